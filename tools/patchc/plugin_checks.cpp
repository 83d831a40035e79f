#include "tools/patchc/plugin_checks.hpp"

#include "base/text.hpp"
#include "runtime/settings.hpp"
#include "tools/common/shell.hpp"
#include "tools/patchc/plugin_rig.hpp"
#include "tools/patchc/watch.hpp"

#include <csignal>
#include <cstring>
#include <sys/wait.h>
#include <unistd.h>

namespace dspatch::tools {
namespace {

using Sound = std::vector<std::vector<double>>;
/// What is wrong; empty if nothing is.
using Finding = std::string;

constexpr unsigned patience = 60; ///< Seconds for one step.

/// An engine on a trial, with its buffers.
struct Run {
    Run(const Patch& patch, const EngineOptions& options)
        : engine(patch, options), in(engine.inputs()),
          out(engine.channels(), std::vector<double>(2 * Trial::pass)), inputs(in.size()),
          outputs(out.size()) {
        for (std::size_t channel = 0; channel < in.size(); ++channel)
            in[channel] = stimulus(channel);
    }

    /// Allocates nothing.
    void advance(std::size_t frames) {
        for (std::size_t channel = 0; channel < in.size(); ++channel)
            inputs[channel] = in[channel].data() + engine.now();
        for (std::size_t channel = 0; channel < out.size(); ++channel)
            outputs[channel] = out[channel].data() + engine.now();
        engine.render(outputs, frames, inputs);
    }

    Engine engine;
    Sound in, out;
    std::vector<const double*> inputs;
    std::vector<double*> outputs;
};

Run play(const Patch& patch, const Registry& registry, std::size_t block, std::size_t frames = Trial::pass) {
    Run run(patch, {.maxBlock = block, .registry = &registry, .offline = true});
    run.advance(frames);
    return run;
}

/// The rig stops on that frame, and resumes from reset for the second pass.
Patch interrupted(Patch patch, std::size_t frame) {
    patch.score.push_back({static_cast<double>(frame) / patch.rate, "rig", Cue::Action::suspend});
    patch.score.push_back({static_cast<double>(Trial::pass) / patch.rate, "rig", Cue::Action::resume});
    return patch;
}

Finding difference(const Trial& trial, const Sound& got, const Sound& wanted, std::size_t start = 0) {
    for (std::size_t frame = start; frame < start + Trial::pass; ++frame)
        for (std::size_t channel = 0; channel < got.size(); ++channel)
            if (got[channel][frame] != wanted[channel][frame])
                return fmt::format("{} is {} on frame {}, not {}", trial.channels[channel],
                                   got[channel][frame], frame - start, wanted[channel][frame]);
    return {};
}

Finding checkAllocation(const Trial& trial, const Registry& registry) {
    constexpr std::size_t stretch = 500;
    Run run(interrupted(trial.patch, Trial::pass - 1), {.registry = &registry});
    for (std::size_t frame = 0; frame < 2 * Trial::pass; frame += stretch) {
        const Offences found = offencesOf([&] {
            run.advance(stretch);
            run.engine.tail();
        });
        if (found.allocations + found.locks > 0)
            return fmt::format(
                "it {} on the audio thread, between frames {} and {}; do that in prepare, or in a job",
                found.allocations > 0 ? "allocates or frees memory" : "takes a lock", frame, frame + stretch);
        run.engine.dispatch();
    }
    return {};
}

Finding checkBlocks(const Trial& trial, const Registry& registry) {
    if (trial.isExtreme)
        return {};
    const Sound wanted = play(trial.patch, registry, 1).out;
    if (const Finding found = difference(trial, play(trial.patch, registry, 1).out, wanted); !found.empty())
        return "two runs differ: " + found + "; look for state that is static, or never set";
    for (const std::size_t block : {7, 64, 1000})
        if (const Finding found = difference(trial, play(trial.patch, registry, block).out, wanted);
            !found.empty())
            return fmt::format("in blocks of {}, {} as in blocks of 1; count samples, never blocks", block,
                               found);
    return {};
}

/// Against a node that has never run, at the same time and in the same blocks.
Finding checkReset(const Trial& trial, const Registry& registry) {
    if (trial.isExtreme)
        return {};
    const auto secondPass = [&](std::size_t stop) {
        return play(interrupted(trial.patch, stop), registry, 250, 2 * Trial::pass).out;
    };
    const Finding found = difference(trial, secondPass(Trial::pass - 1), secondPass(0), Trial::pass);
    return found.empty() ? found
                         : "after a reset, " + found + " as when it is new; let reset clear all its state";
}

Finding checkNumbers(const Trial& trial, const Registry& registry) {
    const std::optional<Fault> fault = play(trial.patch, registry, 64).engine.fault();
    return fault
               ? fmt::format("it gives NaN or infinity on frame {}; guard the arithmetic, or narrow a range",
                             fault->frame)
               : "";
}

struct Check {
    const char* name;
    Finding (*run)(const Trial&, const Registry&);
};

constexpr std::array checks{Check{"allocation", checkAllocation}, Check{"block size", checkBlocks},
                            Check{"reset", checkReset}, Check{"NaN", checkNumbers}};

void report(const char* check, const std::string& verdict) {
    fmt::print("  {:11} {}\n", check, verdict);
    std::fflush(stdout);
}

/// In a process of its own, so that a crash or a hang is a verdict too.
int apart(const char* check, const std::function<int()>& action) {
    std::fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
        alarm(patience);
        const int status = guarded("patchc", action);
        std::fflush(stdout);
        _exit(status);
    }
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) != child)
        throw std::system_error(errno, std::generic_category(), "cannot start a process");
    if (WIFEXITED(status))
        return WEXITSTATUS(status);
    report(check, WTERMSIG(status) == SIGALRM
                      ? fmt::format("FAILED: it hangs, or takes over {} s", patience)
                      : fmt::format("FAILED: it crashes ({})", strsignal(WTERMSIG(status))));
    return failedRun;
}

int runCheck(const Check& check, const std::vector<Trial>& trials, const Registry& registry) {
    for (const Trial& trial : trials) {
        alarm(patience);
        if (const Finding found = check.run(trial, registry); !found.empty()) {
            report(check.name,
                   fmt::format("FAILED{}{}: {}", trial.title.empty() ? "" : " ", trial.title, found));
            return failedRun;
        }
    }
    report(check.name, "ok");
    return success;
}

bool isSilent(const Trial& trial, const Registry& registry) {
    return std::ranges::all_of(play(trial.patch, registry, 64).out, [](const std::vector<double>& channel) {
        return std::ranges::all_of(channel, [](double sample) { return sample == 0; });
    });
}

int testType(const dspatch_descriptor& type, const Data& settings, const Registry& registry) {
    std::vector<Trial> trials;
    try {
        trials = trialsFor(type, settings, registry);
    } catch (const PatchError& error) {
        report("prepare",
               fmt::format("FAILED: {}; --set NAME=VALUE gives it settings", error.faults()[0].message));
        return failedRun;
    }
    alarm(0);
    report("prepare", fmt::format("ok, in {} ways", trials.size()));
    const bool hasValues = std::ranges::any_of(runtime::entriesOf(type), [](const dspatch_entry& entry) {
        return entry.kind == DSPATCH_VALUE_IN || entry.kind == DSPATCH_VALUE_OUT;
    });
    int status = success;
    for (const Check& check : checks)
        if (hasValues && (check.run == checkAllocation || check.run == checkBlocks))
            report(check.name, "not checked: it has value ports");
        else if (check.run == checkAllocation && !canWatch())
            report(check.name, "not checked: this build of patchc cannot see it");
        else
            status = std::max(status, apart(check.name, [&] { return runCheck(check, trials, registry); }));
    alarm(patience);
    if (status == success && isSilent(trials[0], registry))
        report("note", "it made no sound, so little was checked; --set NAME=VALUE gives it settings");
    return status;
}

} // namespace

int testPlugin(const std::filesystem::path& plugin, const std::vector<std::string>& types,
               const Data& settings) {
    const Location where = locationOfFile(plugin.string());
    const Registry builtIn;
    Registry registry;
    registry.load(plugin);
    std::vector<std::string> names, parameters;
    for (const dspatch_descriptor* type : registry.types())
        if (builtIn.find(type->name) == nullptr)
            names.emplace_back(type->name);
    if (names.empty())
        fail(where, "the plugin has no node types");
    for (const std::string& name : types)
        if (std::ranges::count(names, name) == 0)
            fail(where, "the plugin has no node type {}{}", quote(name), suggest(name, names));
    names = types.empty() ? names : types;

    std::vector<Data> own(names.size(), Data::map());
    for (std::size_t index = 0; index < names.size(); ++index)
        for (const dspatch_entry& entry : runtime::entriesOf(*registry.find(names[index]))) {
            parameters.emplace_back(entry.name);
            if (const Data* given = settings.find(entry.name))
                own[index].add(entry.name, *given);
        }
    for (const Data& item : settings.items)
        if (std::ranges::count(parameters, item.key) == 0)
            fail(where, "none of its types has a parameter {}{}", quote(item.key),
                 suggest(item.key, parameters));

    std::size_t failed = 0;
    for (std::size_t index = 0; index < names.size(); ++index) {
        fmt::print("{}\n", names[index]);
        const auto test = [&] { return testType(*registry.find(names[index]), own[index], registry); };
        failed += apart("prepare", test) == success ? 0 : 1;
    }
    fmt::print("{}: {} passed, {} failed\n", plugin.string(), names.size() - failed, failed);
    return failed == 0 ? success : failedRun;
}

} // namespace dspatch::tools
