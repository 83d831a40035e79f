// A node type is one class with one table. `descriptorOf` turns it into the C form that the engine runs.
//
//     class Invert final : public Node<Invert> {
//     public:
//         static constexpr Table table{"invert", "Turns a signal over.",
//                                      AudioIn{"in", "The signal."}, AudioOut{"out", "Its negative."}};
//
//         void process(Block block) noexcept {
//             std::ranges::transform(block.read<"in">(), block.write<"out">().begin(), std::negate{});
//         }
//     };
//
// All other members are optional. On the user thread, where they may allocate and throw:
//     static void derivePorts(Setup);      adds ports that depend on the settings
//     void prepare(Setup);
//     void service();                      after Host::requestService, while the node runs
// On the audio thread, where they may not:
//     void reset();                        back to the start; it also follows `prepare`
//     std::int64_t tail() const;           frames of sound that it owes, were its inputs and note to end now
//     std::size_t inspect(std::string_view topic, std::span<double>) const;     gives the full count
// A node that closes loops calls Setup::defer, and has these; `process` is then optional:
//     std::size_t ahead(Block) const;      frames that it can emit before it must absorb
//     void emit(Block);
//     void absorb(Block);
// `static constexpr auto traits` holds dspatch_trait flags. body.hpp describes bodies and what sits on them,
// and host.hpp what the engine lends a node.
#pragma once

#include <dspatch/block.hpp>
#include <dspatch/setup.hpp>

#include <memory>

namespace dspatch {

template <typename T>
struct Node {
    using Block = BlockOf<T>;
    using Setup = SetupOf<T>;
};

namespace detail {

template <typename T>
T& as(void* self) {
    return *static_cast<T*>(self);
}

template <typename T>
const T& as(const void* self) {
    return *static_cast<const T*>(self);
}

/// No exception may cross the C boundary.
template <typename Action>
void reportFailure(dspatch_setup* setup, Action action) noexcept {
    constexpr auto wholeNode = static_cast<std::size_t>(-1);
    try {
        action();
    } catch (const SetupError& error) {
        setup->fail_at(setup, error.entry, error.item, error.what());
    } catch (const std::bad_alloc&) {
        setup->fail(setup, wholeNode, "there is not enough memory for it");
    } catch (const std::exception& error) {
        setup->fail(setup, wholeNode, error.what());
    } catch (...) {
        setup->fail(setup, wholeNode, "it threw an exception while being prepared");
    }
}

template <typename T>
void reset(void* self) noexcept {
    if constexpr (requires(T node) { node.reset(); })
        as<T>(self).reset();
}

template <typename T>
void* create(dspatch_setup* setup) noexcept {
    void* made = nullptr;
    reportFailure(setup, [&] {
        auto node = std::make_unique<T>();
        if constexpr (requires { &T::prepare; })
            node->prepare(SetupOf<T>(setup));
        reset<T>(node.get());
        made = node.release();
    });
    return made;
}

template <typename T, auto Member>
auto onBlock(void* self, const dspatch_tick* tick, void* const* ports) noexcept {
    return (as<T>(self).*Member)(BlockOf<T>(tick, ports));
}

template <typename T, auto Member>
auto askBlock(const void* self, const dspatch_tick* tick, void* const* ports) noexcept {
    return (as<T>(self).*Member)(BlockOf<T>(tick, ports));
}

template <typename T, auto Member>
auto onFrame(void* self, const dspatch_tick* tick, void* const* ports, std::size_t frame) noexcept {
    return (as<T>(self).*Member)(BlockOf<T>(tick, ports), frame);
}

template <typename T>
constexpr dspatch_body_calls describeBody() {
    using Weights = typename T::Weights;
    static_assert(std::is_trivially_copyable_v<Weights>);
    dspatch_body_calls calls{};
    calls.locate = [](const void* self, const Place* place, void* at) {
        as<T>(self).locate(*place, *new (at) Weights);
    };
    calls.predict = [](void* self, const dspatch_tick* tick, void* const* ports, std::size_t frame) {
        return static_cast<int>(onFrame<T, &T::predict>(self, tick, ports, frame));
    };
    calls.read = [](const void* self, const void* at) { return as<T>(self).read(as<Weights>(at)); };
    calls.push = [](void* self, const void* at, double force) { as<T>(self).push(as<Weights>(at), force); };
    calls.yield = [](const void* self, const void* one, const void* other) {
        return as<T>(self).yield(as<Weights>(one), as<Weights>(other));
    };
    calls.energy = [](const void* self) { return as<T>(self).energy(); };
    if constexpr (requires { &T::displace; })
        calls.displace = [](void* self, const void* at, double metres) {
            as<T>(self).displace(as<Weights>(at), metres);
        };
    if constexpr (requires { &T::commit; })
        calls.commit = [](void* self) { as<T>(self).commit(); };
    if constexpr (requires { &T::extension; })
        calls.extension = [](void* self, const char* name) { return as<T>(self).extension(name); };
    return calls;
}

template <typename T>
constexpr dspatch_attachment_calls describeAttachment() {
    dspatch_attachment_calls calls{};
    calls.begin = [](void* self, const dspatch_tick* tick, void* const* ports) {
        return static_cast<int>(onBlock<T, &T::begin>(self, tick, ports));
    };
    if constexpr (requires { &T::lead; })
        calls.lead = onFrame<T, &T::lead>;
    if constexpr (requires { &T::excite; })
        calls.excite = onFrame<T, &T::excite>;
    if constexpr (requires { &T::respond; })
        calls.respond = [](const void* self, std::size_t law, Motion motion, double yield) {
            return as<T>(self).respond(law, motion, yield);
        };
    if constexpr (requires { &T::accept; })
        calls.accept = [](void* self, std::size_t law, Motion motion, double force) {
            as<T>(self).accept(law, motion, force);
        };
    if constexpr (requires { &T::correct; })
        calls.correct = onFrame<T, &T::correct>;
    if constexpr (requires { &T::listen; })
        calls.listen = onFrame<T, &T::listen>;
    return calls;
}

template <typename T>
inline constexpr dspatch_body_calls bodyCalls = describeBody<T>();

template <typename T>
inline constexpr dspatch_attachment_calls attachmentCalls = describeAttachment<T>();

template <typename T>
constexpr void describeRunning(dspatch_descriptor& made) {
    if constexpr (requires { &T::emit; }) {
        made.ahead = askBlock<T, &T::ahead>;
        made.emit = onBlock<T, &T::emit>;
        made.absorb = onBlock<T, &T::absorb>;
    }
    if constexpr (requires { &T::predict; })
        made.body = &bodyCalls<T>;
    else if constexpr (requires { &T::begin; })
        made.attachment = &attachmentCalls<T>;
    else if constexpr (requires { &T::process; })
        made.process = onBlock<T, &T::process>;
    else
        static_assert(
            requires { &T::emit; }, "a node needs process, emit, predict or begin");
}

template <typename T>
constexpr dspatch_descriptor describe() {
    dspatch_descriptor made{};
    made.abi = DSPATCH_ABI;
    made.size = sizeof made;
    made.name = T::table.name;
    made.help = T::table.help;
    made.entries = T::table.entries.data();
    made.entry_count = T::table.entries.size();
    made.create = create<T>;
    made.destroy = [](void* self) { delete static_cast<T*>(self); };
    made.reset = reset<T>;
    describeRunning<T>(made);
    if constexpr (requires { T::traits; })
        made.traits = T::traits;
    if constexpr (requires { &T::derivePorts; })
        made.derive_ports = [](dspatch_setup* setup) {
            reportFailure(setup, [&] { T::derivePorts(SetupOf<T>(setup)); });
        };
    if constexpr (requires { &T::isQuiet; })
        made.is_quiet = [](void* self) { return static_cast<int>(as<T>(self).isQuiet()); };
    if constexpr (requires { &T::tail; })
        made.tail = [](const void* self) { return as<T>(self).tail(); };
    if constexpr (requires { &T::inspect; })
        made.inspect = [](const void* self, const char* topic, double* values, std::size_t capacity) {
            return as<T>(self).inspect(topic, std::span(values, capacity));
        };
    if constexpr (requires { &T::service; })
        made.service = [](void* self) { as<T>(self).service(); };
    if constexpr (requires { &T::actTogether; })
        made.act_together = [](void* const* selves, std::size_t count) {
            T::actTogether(std::span(selves, count));
        };
    return made;
}

} // namespace detail

template <typename T>
inline constexpr dspatch_descriptor descriptorOf = detail::describe<T>();

} // namespace dspatch
