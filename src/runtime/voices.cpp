// The `voices` node. It runs as several banks, so that threads can share it. Every bank hears every note,
// and plays those that fall to its own voices.
#include "base/vector_math.hpp"
#include "runtime/structure_nodes.hpp"
#include "runtime/voice.hpp"
#include "runtime/voice_set.hpp"

namespace dspatch::runtime {
namespace {

class Bank final : public Node<Bank> {
public:
    static constexpr Table table{
        "voices",
        "Plays a circuit polyphonically. An event starts a note: \"length\" ends it, and other fields set "
        "the circuit's params.",
        EventIn{"notes",
                "Notes. One with gate: 0 ends the notes that have its \"key\", or all if it has none."},
        Text{.name = "circuit", .help = "The circuit that each voice plays."},
        Param{.name = "max",
              .range = {1, 4096},
              .initial = 16,
              .change = Change::fixedWhole,
              .help = "The number of voices. With none free, a note takes the oldest."},
        Param{.name = "tail",
              .unit = Unit::seconds,
              .range = {0, 3600},
              .change = Change::fixed,
              .help = "How long a voice goes on after its note and envelopes have ended."},
        Tree{"params", "", "Defaults for the circuit's params."},
        Tree{"ranges", "",
             "The lowest and highest value that live notes give each param: {freq: [50, 2000]}."}};

    void prepare(Setup setup) {
        rate = setup.rate();
        extraTail = std::llround(setup.number<"tail">() * rate);
        fadeFrames = std::max<std::int64_t>(std::llround(0.002 * rate), 1);
        allocator = Allocator(setup.whole<"max">());
        commands.reserve(setup.whole<"max">() + 256);
    }

    void fill(Instance& owner, const FlatNode& node, Format format, Diagnostics& faults);

    void reset() {
        allocator.reset();
        for (Slot& slot : slots)
            slot.playing = nullptr;
    }

    void process(Block block) noexcept;

    std::int64_t tail() const {
        std::int64_t frames = 0;
        for (const Slot& slot : slots)
            if (slot.playing != nullptr && slot.end != Note::held)
                frames = std::max(frames, slot.end - now);
        return frames;
    }

    /// "sounding" gives the number of this bank's voices in use.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        if (topic == "sounding" && !values.empty())
            values[0] = static_cast<double>(slots.size()) -
                        static_cast<double>(std::ranges::count(slots, nullptr, &Slot::playing));
        return topic == "sounding" ? 1 : 0;
    }

    /// The level of each voice that could be shed. One that has only just begun may still be rising.
    template <typename Visit>
    void forEachLevel(Visit visit) const noexcept {
        for (std::size_t index = 0; index < slots.size(); ++index)
            if (const Slot& slot = slots[index]; slot.playing != nullptr && !slot.isShed)
                visit(index, now - slot.start < 10 * fadeFrames ? infinity : slot.level);
    }

    void shed(std::size_t index) noexcept {
        slots[index].isShed = slots[index].isReleased = true;
        slots[index].end = now + fadeFrames;
    }

private:
    struct Slot {
        std::map<std::size_t, Voice> variants;
        Voice* playing = nullptr;
        bool isReleased = false;
        std::int64_t start = 0;
        std::int64_t end = 0; ///< Of the note, and after its release of the voice.
        /// For each outlet. A stolen voice's last sample would click, so the step from it is faded out.
        std::vector<double> last, step;
        bool wasStolen = false;
        bool isShed = false; ///< It fades to its `end`.
        double level = 0;    ///< A falling peak of a few samples from each block.
        std::optional<double> key;
    };

    struct Command {
        enum class Kind { start, release } kind;
        std::size_t slot;
        Event event;
    };

    void change(Event event, std::int64_t time) noexcept;
    void playTo(Block block, std::size_t frame) noexcept;
    void obey(Slot& slot, const Command& command, std::int64_t time) noexcept;
    void play(Block block, Slot& slot, std::size_t from, std::size_t to) noexcept;
    void mix(Block block, Slot& slot, std::size_t from, std::size_t frames) noexcept;

    double rate = 0;
    std::int64_t extraTail = 0, fadeFrames = 1;
    std::size_t bank = 0, banks = 1, inlets = 0, outlets = 0;
    std::deque<Recipe> recipes;
    std::vector<Slot> slots;
    Allocator allocator;
    std::vector<Command> commands; ///< Never grows past what was reserved.
    std::size_t played = 0;        ///< Frames of this block.
    std::int64_t now = 0;
    std::uint64_t ticks = 0;
};

void Bank::fill(Instance& owner, const FlatNode& node, Format format, Diagnostics& faults) {
    const VoiceSet& set = *node.voices;
    bank = node.bank;
    banks = set.banks;
    inlets = set.graph().inlets.size();
    outlets = set.graph().outlets.size();
    for (const VoiceSet::Variant& variant : set.variants)
        recipes.emplace_back(*variant.graph);
    const auto workspace = std::make_shared<Workspace>();
    slots = std::vector<Slot>((set.voices - bank + banks - 1) / banks);
    for (std::size_t index = 0; index < slots.size(); ++index) {
        Slot& slot = slots[index];
        slot.last = slot.step = std::vector<double>(outlets);
        for (std::size_t variant = 0; variant < set.variants.size(); ++variant) {
            if (variant > 0 && !set.variants[variant].slots.contains(index * banks + bank))
                continue;
            Voice& voice = slot.variants
                               .try_emplace(variant, *set.variants[variant].graph, recipes[variant], format,
                                            owner.context, workspace, faults)
                               .first->second;
            owner.inner.insert(owner.inner.end(), voice.plan().nodes().begin(), voice.plan().nodes().end());
            owner.cost +=
                variant == 0 ? (voice.cost() + 0.2 * static_cast<double>(outlets)) * node.factor : 0;
        }
    }
}

void Bank::process(Block block) noexcept {
    for (std::size_t outlet = 0; outlet < outlets; ++outlet)
        block.outputDerived(inlets + outlet).hold(0);
    played = 0;
    for (Event event = block.events<"notes">(); event; event = event.next()) {
        const std::int64_t time = block.time() + static_cast<std::int64_t>(event.frame());
        if (commands.size() + slots.size() > commands.capacity() || event.find(Note::setKey))
            playTo(block, event.frame());
        const auto command = [&](Command::Kind kind, std::size_t slot) {
            if (slot % banks == bank)
                commands.push_back({kind, slot / banks, event});
        };
        if (event.find(Note::setKey)) {
            change(event, time);
        } else if (event.isRelease()) {
            allocator.release(event, time, [&](std::size_t slot) { command(Command::Kind::release, slot); });
        } else {
            command(Command::Kind::start, allocator.start(event, time, rate));
        }
    }
    playTo(block, block.frames());
    now = block.time() + static_cast<std::int64_t>(block.frames());
}

void Bank::change(Event event, std::int64_t time) noexcept {
    const bool isForAll = event.find(Note::setKey) != Note::forOneKey;
    if (isForAll)
        for (Recipe& recipe : recipes)
            recipe.change(event);
    for (const Slot& slot : slots) {
        if (slot.playing == nullptr || !(isForAll || slot.key == event.find(fieldKey("key"))))
            continue;
        if (!isForAll)
            slot.playing->adopt(event);
        slot.playing->follow(event, time);
    }
}

// Voice by voice, so that on every sample they are added in the same order.
void Bank::playTo(Block block, std::size_t frame) noexcept {
    for (std::size_t index = 0; index < slots.size(); ++index) {
        std::size_t from = played;
        for (const Command& command : commands)
            if (command.slot == index) {
                play(block, slots[index], from, command.event.frame());
                from = command.event.frame();
                obey(slots[index], command, block.time() + static_cast<std::int64_t>(from));
            }
        play(block, slots[index], from, frame);
    }
    commands.clear();
    played = frame;
}

void Bank::obey(Slot& slot, const Command& command, std::int64_t time) noexcept {
    if (command.kind == Command::Kind::release) {
        slot.end = slot.isReleased ? slot.end : time;
        return;
    }
    const auto variant =
        slot.variants.find(static_cast<std::size_t>(command.event.find(Note::variantKey).value_or(0)));
    slot.wasStolen = slot.playing != nullptr && (slot.start < time || slot.wasStolen);
    slot.playing = &(variant != slot.variants.end() ? variant : slot.variants.begin())->second;
    slot.isReleased = slot.isShed = false;
    slot.level = 0;
    slot.key = command.event.find(fieldKey("key"));
    slot.start = time;
    slot.end = Note::endOf(command.event, time, rate);
    slot.playing->start(command.event, time);
}

void Bank::play(Block block, Slot& slot, std::size_t from, std::size_t to) noexcept {
    while (slot.playing != nullptr) {
        const std::int64_t time = block.time() + static_cast<std::int64_t>(from);
        if (time >= slot.end && slot.isReleased) {
            slot.playing = nullptr;
        } else if (time >= slot.end) {
            slot.isReleased = true;
            slot.end = time + slot.playing->release(time) + extraTail;
        } else if (from < to) {
            const auto frames =
                static_cast<std::size_t>(std::min(static_cast<std::int64_t>(to - from), slot.end - time));
            Plan& plan = slot.playing->plan();
            for (std::size_t inlet = 0; inlet < inlets; ++inlet) {
                const Signal in = block.readDerived(inlet);
                const std::size_t step = in.isConstant() ? 0 : 1;
                *plan.inlets()[inlet] = {const_cast<double*>(in.data()) + from * step, step};
            }
            plan.run({frames, time, ++ticks});
            mix(block, slot, from, frames);
            from += frames;
        } else {
            return;
        }
    }
}

void Bank::mix(Block block, Slot& slot, std::size_t from, std::size_t frames) noexcept {
    const std::int64_t age = block.time() + static_cast<std::int64_t>(from) - slot.start;
    slot.level /= 1 + 20 * static_cast<double>(frames) / rate;
    for (std::size_t outlet = 0; outlet < outlets; ++outlet) {
        const Signal voice(*slot.playing->plan().outlets()[outlet], frames);
        if (age == 0)
            slot.step[outlet] = slot.wasStolen ? slot.last[outlet] - voice[0] : 0;
        slot.last[outlet] = voice[frames - 1];
        slot.level = std::max({slot.level, std::abs(voice[0]), std::abs(voice[frames / 5]),
                               std::abs(voice[frames * 3 / 7]), std::abs(voice[frames * 8 / 11])});
        const bool fades = age < fadeFrames && slot.step[outlet] != 0;
        if (voice.isSilent() && !fades)
            continue;

        const bool isFirst = block.readDerived(inlets + outlet).isConstant();
        const std::span<double> whole = block.outputDerived(inlets + outlet).write();
        if (isFirst)
            std::ranges::fill(whole, 0);
        const std::span<double> out = whole.subspan(from, frames);
        if (slot.isShed) {
            const auto left = static_cast<std::size_t>(slot.end - slot.start - age);
            for (std::size_t i = 0; i < frames; ++i)
                out[i] += voice[i] * static_cast<double>(left - i) / static_cast<double>(fadeFrames);
        } else {
            vec::accumulate(voice, out);
        }
        for (std::int64_t i = 0; fades && i < std::min(std::ssize(out), fadeFrames - age); ++i) {
            const double rest = slot.step[outlet] * static_cast<double>(fadeFrames - age - i) /
                                static_cast<double>(fadeFrames);
            out[static_cast<std::size_t>(i)] += rest;
            slot.last[outlet] += i + 1 == std::ssize(out) ? rest : 0;
        }
    }
}

} // namespace

const dspatch_descriptor& voicesType = descriptorOf<Bank>;

std::size_t voicesEntry(std::string_view name) {
    return Bank::table.find(name);
}

std::size_t shedVoices(const Instances& nodes, double share) noexcept {
    constexpr std::size_t mostAtOnce = 32;
    for (std::size_t shed = 0, wanted = 1;; ++shed) {
        Bank* owner = nullptr;
        std::size_t quietest = 0, sounding = 0;
        double least = infinity;
        for (const auto& node : nodes) {
            if (&node->type != &voicesType || !node->isRunning)
                continue;
            auto* bank = static_cast<Bank*>(node->self);
            bank->forEachLevel([&](std::size_t slot, double level) {
                if (sounding++ == 0 || level < least)
                    owner = bank, quietest = slot, least = level;
            });
        }
        if (shed == 0)
            wanted = std::min(static_cast<std::size_t>(
                                  std::ceil(std::clamp(share, 0.0, 1.0) * static_cast<double>(sounding))),
                              mostAtOnce);
        if (shed == wanted || sounding < 2)
            return shed;
        owner->shed(quietest);
    }
}

void fillBank(Instance& bank, const FlatNode& node, Format format, Diagnostics& faults) {
    static_cast<Bank*>(bank.self)->fill(bank, node, format, faults);
}

} // namespace dspatch::runtime
