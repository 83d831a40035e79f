#include "base/diagnostics.hpp"
#include "base/output_file.hpp"
#include "base/text.hpp"
#include "batch/manifest.hpp"
#include "batch/share.hpp"
#include "batch/workers.hpp"
#include "tools/patchrun/commands.hpp"
#include "tools/patchrun/progress.hpp"

#include <algorithm>
#include <cstring>
#include <set>

namespace dspatch::tools {
namespace {

namespace fs = std::filesystem;

using FileOption = std::string RenderArguments::*;
constexpr std::array fileOptions{&RenderArguments::output, &RenderArguments::plot, &RenderArguments::stats};

void makeFolder(const fs::path& folder) {
    if (std::error_code error; !folder.empty() && !create_directories(folder, error) && error)
        fail(locationOfFile(folder.string()), "cannot make this folder: {}", error.message());
}

/// Faults that every point would have are told once, before any is rendered.
void checkPatch(const RenderArguments& arguments, const batch::Grid& grid) {
    if (std::error_code error; is_fifo(fs::path(arguments.file), error))
        fail(locationOfFile(arguments.file), "a sweep reads its patch many times, so it cannot be a pipe");
    const Patch patch = arguments.read();
    Diagnostics faults;
    faults.add(patch.diagnostics);
    std::vector<std::string> known;
    for (const Data& param : patch.main.params.items)
        known.push_back(param.key);
    for (const batch::Axis& axis : grid.axes()) {
        if (patch.main.params.find(axis.name) == nullptr)
            faults.error(patch.main.where, "the patch has no param {} to sweep{}", quote(axis.name),
                         suggest(axis.name, known));
        for (const std::string& setting : arguments.settings)
            if (trim(setting.substr(0, setting.find('='))) == axis.name)
                faults.error({}, "{} has both --set and --sweep", quote(axis.name));
    }
    faults.throwIfFailed();
}

class Sweep {
public:
    explicit Sweep(const RenderArguments& arguments)
        : common(arguments), grid(arguments.sweeps),
          share(arguments.share.empty() ? batch::shareFromLauncher() : batch::readShare(arguments.share)) {
        for (const FileOption option : fileOptions)
            if (!(common.*option).empty())
                names.emplace_back(option, batch::NameTemplate(common.*option, grid))
                    .second.requireDistinct();
        manifest = !common.manifest.empty() || names.empty() ? common.manifest
                                                             : names[0].second.prefix() + "manifest.csv";
        if (!manifest.empty())
            emptyManifest.emplace(manifest, grid);
        checkPatch(common, grid);
        common.sweeps.clear(); // They may be long, and each point takes a copy.
        if (!manifest.empty()) {
            const fs::path home =
                fs::path(names.empty() ? manifest.string() : names[0].second.prefix()).parent_path();
            makeFolder(manifest.parent_path());
            makeFolder(home / ".patchrun");
            ledger = batch::Ledger(home / ".patchrun");
        }
        // Blocks and threads do not change the sound. A point's values and files are added to this.
        recipe = {DSPATCH_VERSION,
                  ledger.digestOfFile("/proc/self/exe"),
                  common.file,
                  common.duration,
                  common.rate,
                  common.midiFile,
                  common.gpu,
                  std::to_string(common.bits),
                  join(common.plugins, separator)};
    }

    int run() {
        std::vector<std::size_t> due;
        std::size_t skipped = 0;
        for (std::size_t point = 0; point < grid.size(); ++point) {
            if (!share.has(point))
                continue;
            const std::optional<batch::Record> record = recordOf(argumentsAt(point));
            record&& ledger.isCurrent(*record) ? void(++skipped) : due.push_back(point);
        }
        const std::size_t cores = std::max<std::size_t>(
            common.areThreadsGiven ? common.threads : batch::coresFromLauncher(common.threads), 1);
        common.threads = cores / std::clamp<std::size_t>(due.size(), 1, cores);
        waiting = {due.begin(), due.end()};
        total = due.size();

        batch::runJobs(due, cores,
                       {[&](std::size_t point) { return guarded("patchrun", [&] { return render(point); }); },
                        [&](std::size_t point, const batch::Exit& exit) { report(point, exit); },
                        [] { return !StopSignals::isAsked(); }});

        const std::optional<batch::Manifest> table = manifest.empty() ? std::nullopt : writeManifest();
        fmt::print(stderr, "{}{} rendered, {} up to date, {} failed{}{}{}\n",
                   share.size > 1 ? fmt::format("share {} of {}: ", share.rank + 1, share.size) : "",
                   total - waiting.size() - failed, skipped, failed,
                   waiting.empty() ? "" : fmt::format(", {} stopped", waiting.size()),
                   table              ? "; see "
                   : manifest.empty() ? ""
                                      : "; the last share to end writes ",
                   manifest.string());
        // Where a failure would end the other ranks, the last one answers for all.
        const bool hasFailed = launch.empty() || share.size == 1 ? failed > 0 : table && table->hasFailures();
        return refused == grid.size() ? badInput : hasFailed || !waiting.empty() ? failedRun : success;
    }

private:
    static constexpr std::string_view separator{"\0", 1};

    RenderArguments argumentsAt(std::size_t point) const {
        RenderArguments own = common;
        for (std::size_t axis = 0; axis < grid.axes().size(); ++axis)
            own.settings.push_back(grid.axes()[axis].name + "=" + grid.value(point, axis));
        for (const auto& [option, name] : names)
            own.*option = name.nameOf(point);
        return own;
    }

    /// Its first file, or with none its settings.
    std::string titleOf(const RenderArguments& own) const {
        return names.empty() ? join(own.settings, " ") : own.*names[0].first;
    }

    std::string recipeOf(const RenderArguments& own) const {
        return batch::digestOf(
            join({join(recipe, separator), join(own.settings, separator), own.output, own.plot, own.stats},
                 separator));
    }

    std::optional<batch::Record> recordOf(const RenderArguments& own) const {
        return ledger.find(titleOf(own), recipeOf(own));
    }

    /// In a process of its own.
    int render(std::size_t point) {
        const RenderArguments own = argumentsAt(point);
        batch::Record record{recipeOf(own)};
        Observer observer{[&](const fs::path& file) {
            record.inputs[file.string()] = ledger.digestOfFile(file);
            for (const auto& name : names)
                if (std::error_code error; equivalent(file, own.*name.first, error))
                    fail(locationOfFile(file.string()),
                         "the patch reads this file; give the output another name");
        }};
        std::ranges::for_each(own.plugins, observer.onFile);
        for (const auto& name : names)
            makeFolder(fs::path(own.*name.first).parent_path());
        if (const int status = renderPatch(own, &observer); status != success)
            return status;
        for (const auto& name : names)
            record.outputs[own.*name.first] = batch::stampOf(own.*name.first);
        record.levels = observer.levels;
        ledger.keep(titleOf(own), record);
        return success;
    }

    void report(std::size_t point, const batch::Exit& exit) {
        if (exit.status != success && StopSignals::isAsked())
            return;
        waiting.erase(point);
        const RenderArguments own = argumentsAt(point);
        std::vector<std::string_view> lines = split(exit.messages, "\n");
        std::string text = fmt::format("[{}/{}] ", total - waiting.size(), total);
        if (exit.status == success && !lines.empty()) {
            const std::string_view closing = lines.back();
            text += own.output.empty() ? titleOf(own) + std::string(closing.substr(closing.rfind(':')))
                                       : std::string(closing);
            lines.pop_back();
        } else {
            const std::string cause =
                exit.signal != 0 ? fmt::format("ended by signal {} ({})", exit.signal,
                                               ::strsignal(exit.signal)) // NOLINT(concurrency-mt-unsafe)
                : lines.empty()  ? "stopped"
                                 : join({lines.begin(), lines.end()}, "; ");
            text += titleOf(own) + ": failed" + (exit.signal != 0 || lines.empty() ? ": " + cause : "");
            ++failed;
            refused += exit.status == badInput ? 1 : 0;
            // On a full disk the sweep still goes on.
            guarded("patchrun", [&] {
                return ledger.keep(titleOf(own), {.recipe = recipeOf(own), .error = cause, .launch = launch}),
                       0;
            });
        }
        for (const std::string_view line : lines)
            if (told.emplace(line).second || exit.status != success)
                text += fmt::format("\n    {}", line);
        fmt::print(stderr, "{}\n", text);
    }

    bool isTried(std::size_t point) {
        const std::optional<batch::Record> record = recordOf(argumentsAt(point));
        return record && (record->error.empty() ? ledger.isCurrent(*record) : record->launch == launch);
    }

    /// Nothing while another share has points to try. Those are likeliest at the end.
    std::optional<batch::Manifest> gather() {
        for (std::size_t point = grid.size(); point-- > 0;)
            if (!share.has(point) && !isTried(point))
                return std::nullopt;
        batch::Manifest table = *emptyManifest;
        for (std::size_t point = 0; point < grid.size(); ++point) {
            const RenderArguments own = argumentsAt(point);
            table.add(point, names.empty() ? "" : titleOf(own),
                      waiting.contains(point) ? std::nullopt : recordOf(own));
        }
        return table;
    }

    /// Shares may end together. Each looks again after writing, so the last to write has the last word.
    std::optional<batch::Manifest> writeManifest() {
        std::optional<batch::Manifest> table = gather();
        for (std::string written; table && table->text() != written;
             table = share.size > 1 ? gather() : table)
            writeTextFile(manifest, written = table->text());
        return table;
    }

    StopSignals signals;
    RenderArguments common;
    batch::Grid grid;
    batch::Share share;
    std::string launch = batch::impatientLaunch();
    std::vector<std::pair<FileOption, batch::NameTemplate>> names;
    fs::path manifest;
    std::optional<batch::Manifest> emptyManifest;
    batch::Ledger ledger{fs::path()};
    std::vector<std::string> recipe;

    std::set<std::size_t> waiting;
    std::set<std::string, std::less<>> told; ///< A warning is shown once.
    std::size_t total = 0, failed = 0, refused = 0;
};

} // namespace

int sweepPatch(const RenderArguments& arguments) {
    return Sweep(arguments).run();
}

} // namespace dspatch::tools
