#include "tools/patchc/plugin_rig.hpp"

#include "base/text.hpp"
#include "runtime/flat.hpp"

#include <dspatch/engine.hpp>

#include <cmath>
#include <random>

namespace dspatch::tools {
namespace {

using namespace runtime;

constexpr std::size_t silenceFrom = 3000, clickAt = 7001, toneFrom = 8000;

double lowEnd(const dspatch_entry& entry, double value) {
    return entry.low > -largest ? entry.low : std::min(-10 * std::abs(value), -1.0);
}

double highEnd(const dspatch_entry& entry, double value) {
    return entry.high < largest ? entry.high
                                : std::max(10 * std::abs(value), entry.low > 0 ? 10 * entry.low : 1);
}

Data dataOf(const std::vector<double>& numbers, const dspatch_entry& entry) {
    return entry.kind == DSPATCH_LIST ? Data::list({numbers.begin(), numbers.end()}) : Data(numbers[0]);
}

class Rig {
public:
    Rig(const dspatch_descriptor& tested, Data given, const Registry& types)
        : type(tested), registry(types), settings(std::move(given)) {
        for (const dspatch_entry& entry : entriesOf(type))
            if ((entry.flags & DSPATCH_REQUIRED) != 0 && settings.find(entry.name) == nullptr)
                guess(entry);
    }

    std::vector<Trial> trials() {
        findBodyType();
        all.push_back(make("", settings));
        for (std::size_t index = 0; index < type.entry_count; ++index)
            vary(type.entries[index], flat.settings[index]);
        for (const double rate : {22050.0, 96000.0})
            offer(make(fmt::format("at {:g} Hz", rate), settings, rate));
        if (type.body != nullptr) {
            Trial tied = make("with a spring on it", settings);
            tied.patch.circuits["rig"].add("tether", "spring", {{"bodies", "node"}});
            offer(std::move(tied));
        }
        if (type.emit != nullptr)
            offerLoop();
        return std::move(all);
    }

private:
    void guess(const dspatch_entry& entry) {
        if (entry.kind == DSPATCH_BODIES) {
            bodyCount = std::max(entry.fewest, 1U);
            Data& names = settings.add(entry.name, Data::list());
            for (std::size_t body = 1; body <= bodyCount; ++body)
                names.items.emplace_back(fmt::format("body{}", body));
        } else if (entry.kind == DSPATCH_NUMBER || entry.kind == DSPATCH_LIST) {
            const double value =
                std::clamp(std::string_view(entry.unit) == Unit::hertz ? 220.0 : 1.0, entry.low, entry.high);
            settings.add(entry.name, dataOf(std::vector(std::max(entry.fewest, 1U), value), entry));
        }
    }

    /// An attachment gets the first kind of body that it will sit on. Its derived ports are learnt here too.
    void findBodyType() {
        std::vector<std::string> kinds{"plate", "string"};
        for (const dspatch_descriptor* other : registry.types())
            if (other->body != nullptr)
                kinds.emplace_back(other->name);
        std::exception_ptr refusal;
        for (const std::string& kind : std::span(kinds).first(bodyCount > 0 ? kinds.size() : 1)) {
            try {
                bodyType = kind;
                const Patch bare{.main = nodes(settings)};
                const Engine prepared(bare, {.registry = &registry});
                Diagnostics faults;
                flat = flatten(bare.main, {}, "", {&bare, &registry, bare.rate}, faults)->nodes[0];
                return;
            } catch (const PatchError&) {
                refusal = refusal ? refusal : std::current_exception();
            }
        }
        std::rethrow_exception(refusal);
    }

    Circuit nodes(const Data& own) const {
        Circuit circuit;
        circuit.add("node", type.name, own);
        const Data shape = bodyType == "plate"    ? Data{{"size", Data::list({0.2, 0.15})}}
                           : bodyType == "string" ? Data{{"pitch", 220}}
                                                  : Data::map();
        for (std::size_t body = 1; body <= bodyCount; ++body)
            circuit.add(fmt::format("body{}", body), bodyType, shape);
        return circuit;
    }

    static void cue(Patch& patch, std::size_t frame, const std::string& to, const Data& fields = {},
                    Cue::Action action = Cue::Action::send, std::size_t ramp = 0) {
        for (const std::size_t start : {std::size_t{0}, Trial::pass})
            patch.score.push_back({static_cast<double>(start + frame) / patch.rate, to, action, fields,
                                   static_cast<double>(ramp) / patch.rate});
    }

    static void listen(Trial& trial, const std::string& from, std::string what) {
        trial.channels.push_back(std::move(what));
        trial.patch.circuits["rig"].wire(fmt::format("{} -> out.{}", from, trial.channels.size()));
        trial.patch.main.wire(fmt::format("rig.{0} -> out.{0}", trial.channels.size()));
    }

    static void strikeAndListen(Trial& trial, const std::string& body) {
        trial.patch.circuits["rig"]
            .add("strike_" + body, "strike", {{"body", body}})
            .add("pickup_" + body, "pickup", {{"body", body}});
        listen(trial, "pickup_" + body, "the body's motion");
        for (const std::size_t frame : {50, 9000})
            cue(trial.patch, frame, "rig.strike_" + body);
    }

    Trial make(std::string title, const Data& own, double rate = 48000) const {
        Trial trial{std::move(title), {.rate = rate, .circuits = {{"rig", nodes(own)}}}, {}};
        Patch& patch = trial.patch;
        Circuit& rig = patch.circuits["rig"];
        // While the host's input is silent, this makes blocks that are flagged constant.
        patch.main.add("rig", "rig").add("level", "constant");
        cue(patch, 5003, "level", {{"value", 0.5}});
        cue(patch, 6007, "level", {{"value", 0}});
        std::size_t inputs = 0;
        bool takesEvents = false;
        for (std::uint32_t port = 0; port < flat.portCount(); ++port) {
            const std::string name(flat.nameOf(port));
            if (name.starts_with('#'))
                continue;
            takesEvents |= flat.kindOf(port) == DSPATCH_EVENT_IN;
            if (flat.kindOf(port) == DSPATCH_AUDIO_IN) {
                rig.wire(fmt::format("in.{} -> node.{}", ++inputs, name));
                patch.main.wire(fmt::format("in.{0} -> rig.{0}", inputs))
                    .wire(fmt::format("level -> rig.{}", inputs));
            } else if (flat.kindOf(port) == DSPATCH_AUDIO_OUT) {
                listen(trial, "node." + name, "output " + quote(name));
            } else if (flat.kindOf(port) == DSPATCH_EVENT_OUT) {
                rig.add("click_" + name, "impulse").wire(fmt::format("node.{0} -> click_{0}", name));
                listen(trial, "click_" + name, "output " + quote(name));
            }
        }
        if (takesEvents) {
            for (const std::size_t frame : {100, 2531, 2532, 9001})
                cue(patch, frame, "rig.node");
            cue(patch, 6000, "rig.node", {{"gate", 0}});
        }
        if (type.body != nullptr)
            strikeAndListen(trial, "node");
        for (std::size_t body = 1; body <= bodyCount; ++body)
            strikeAndListen(trial, fmt::format("body{}", body));
        return trial;
    }

    void offer(Trial trial) {
        try {
            const Engine prepared(trial.patch, {.registry = &registry});
            all.push_back(std::move(trial));
        } catch (
            const PatchError&) { // NOLINT(bugprone-empty-catch): a node may refuse what does not suit it.
        }
    }

    void offerWith(const dspatch_entry& entry, const Data& value, const std::string& shown, bool isExtreme) {
        Data changed = settings;
        changed.set(entry.name, value);
        Trial trial = make(fmt::format("with {} at {}", quote(entry.name), shown), changed);
        trial.isExtreme = isExtreme;
        offer(std::move(trial));
    }

    /// Fixed numbers keep their values: at their ends they may ask for any amount of memory and time.
    void vary(const dspatch_entry& entry, const Setting& setting) {
        if (entry.kind == DSPATCH_SWITCH || entry.kind == DSPATCH_CHOICE) {
            const auto options = split(entry.kind == DSPATCH_SWITCH ? "false true" : entry.text);
            for (std::size_t option = 0; option < options.size(); ++option)
                if (const std::string word(options[option]);
                    static_cast<double>(option) != setting.numbers[0])
                    offerWith(entry, word, word, false);
        }
        if (!isMovable(entry) || setting.numbers.empty())
            return;
        const double first = setting.numbers[0], low = lowEnd(entry, first), high = highEnd(entry, first);
        for (const double end : {low, high})
            offerWith(entry, dataOf(std::vector(setting.numbers.size(), end), entry),
                      fmt::format("{:g}", end), true);

        std::vector<double> moved = setting.numbers;
        for (double& value : moved) {
            const double nearer = std::clamp(0.7 * value, entry.low, entry.high);
            value = nearer != value ? nearer : std::min(value + 0.3, high);
        }
        Trial trial = make(fmt::format("with {} moving", quote(entry.name)), settings);
        cue(trial.patch, 1013, "rig.node", {{entry.name, dataOf(moved, entry)}}, Cue::Action::set, 1201);
        cue(trial.patch, 9533, "rig.node", {{entry.name, dataOf(setting.numbers, entry)}}, Cue::Action::set);
        offer(std::move(trial));
    }

    void offerLoop() {
        Trial trial = make("in a loop", settings);
        Circuit& rig = trial.patch.circuits["rig"];
        for (std::uint32_t port = 0; port < flat.portCount(); ++port) {
            const std::string input = "node." + std::string(flat.nameOf(port));
            const auto feed = std::ranges::find(rig.wires, input, &Wire::to);
            if ((flat.flagsOf(port) & DSPATCH_DEFERRED) == 0 || feed == rig.wires.end())
                continue;
            feed->to = "sum";
            rig.add("sum", "mix")
                .add("back", "gain", {{"gain", 0.1}})
                .wire("node -> back -> sum -> " + input);
            return offer(std::move(trial));
        }
    }

    const dspatch_descriptor& type;
    Registry registry;
    Data settings;
    std::size_t bodyCount = 0;
    std::string bodyType;
    FlatNode flat;
    std::vector<Trial> all;
};

} // namespace

std::vector<Trial> trialsFor(const dspatch_descriptor& type, const Data& settings, const Registry& registry) {
    return Rig(type, settings, registry).trials();
}

std::vector<double> stimulus(std::size_t channel) {
    std::mt19937 random(static_cast<unsigned>(channel));
    std::vector<double> samples(2 * Trial::pass);
    for (std::size_t frame = 0; frame < samples.size(); ++frame) {
        const std::size_t within = frame % Trial::pass;
        if (within < silenceFrom)
            samples[frame] = std::uniform_real_distribution(-1.0, 1.0)(random);
        else if (within >= toneFrom)
            samples[frame] = 0.7 * std::sin(0.03 * static_cast<double>((channel + 1) * within));
        else if (within == clickAt)
            samples[frame] = 1;
    }
    return samples;
}

} // namespace dspatch::tools
