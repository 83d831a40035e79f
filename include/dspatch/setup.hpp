// What a node sees while it is prepared.
#pragma once

#include <dspatch/body.hpp>
#include <dspatch/host.hpp>
#include <dspatch/table.hpp>

#include <exception>
#include <span>
#include <stdexcept>
#include <string>

namespace dspatch {

/// A fault in a node's settings. Any other exception from `prepare` is blamed on the node as a whole.
struct SetupError : std::runtime_error {
    SetupError(std::size_t blamed, const std::string& message, const dspatch_data* within = nullptr)
        : runtime_error(message), entry(blamed), item(within) {}
    std::size_t entry;
    const dspatch_data* item; ///< Of a tree, or null for the whole entry.
};

/// [user thread] Lasts for the call. Settings have been checked against the table.
template <typename T>
class SetupOf {
public:
    explicit SetupOf(dspatch_setup* setup) : raw(setup) {}

    double rate() const { return raw->rate; }
    std::size_t maxFrames() const { return raw->max_frames; }
    Host host() const { return Host(raw->host); }

    template <Name Entry>
    bool isGiven() const {
        return setting<Entry>().given != 0;
    }

    /// A movable number gives the value that it starts with.
    template <Name Entry>
    double number() const {
        return setting<Entry, DSPATCH_NUMBER>().value.number;
    }

    template <Name Entry>
    std::size_t whole() const {
        return static_cast<std::size_t>(number<Entry>());
    }

    /// The highest value that the patch gives it at any time; infinite when it is wired.
    template <Name Entry>
    double most() const {
        return setting<Entry, DSPATCH_NUMBER, DSPATCH_LIST>().most;
    }

    template <Name Entry>
    std::vector<double> list() const {
        const dspatch_data& value = setting<Entry, DSPATCH_LIST>().value;
        std::vector<double> numbers(value.count);
        for (std::size_t i = 0; i < value.count; ++i)
            numbers[i] = value.items[i].number;
        return numbers;
    }

    template <Name Entry>
    bool isOn() const {
        return setting<Entry, DSPATCH_SWITCH>().value.number != 0;
    }

    /// `Enum` lists the options in the table's order.
    template <Name Entry, typename Enum>
    Enum choice() const {
        return static_cast<Enum>(static_cast<int>(setting<Entry, DSPATCH_CHOICE>().value.number));
    }

    template <Name Entry>
    std::string text() const {
        return setting<Entry, DSPATCH_TEXT, DSPATCH_PATH, DSPATCH_CHOICE>().value.text;
    }

    template <Name Entry>
    const dspatch_data& tree() const {
        return setting<Entry, DSPATCH_TREE>().value;
    }

    /// The message is shown at the entry's line, after the node's type and name.
    template <Name Entry>
    [[noreturn]] void fail(const std::string& message) const {
        throw SetupError(entryIndex<T, Entry>(), message);
    }

    /// The same, at the line of one item within a tree.
    template <Name Entry>
    [[noreturn]] void fail(const dspatch_data& item, const std::string& message) const {
        throw SetupError(entryIndex<T, Entry, DSPATCH_TREE>(), message, &item);
    }

    template <Name Entry>
    void warn(const std::string& message) const {
        raw->warn(raw, entryIndex<T, Entry>(), message.c_str());
    }

    /// Whether anything reads an output. If nothing does, wiring it later makes the node anew.
    template <Name Entry>
    bool isRead() const {
        const bool isWired = setting<Entry, DSPATCH_AUDIO_OUT>().most > 0;
        if (!isWired)
            raw->narrow(raw, entryIndex<T, Entry>(), 0, 0);
        return isWired;
    }

    /// Refuses later values above `high`, for a node that sized its memory by them.
    template <Name Entry>
    void limit(double high) const {
        raw->narrow(raw, entryIndex<T, Entry, DSPATCH_NUMBER>(), high, 0);
    }

    /// Refuses later values of a list that have another length.
    template <Name Entry>
    void expectLength(std::size_t count) const {
        raw->narrow(raw, entryIndex<T, Entry, DSPATCH_LIST>(), infinity, count);
    }

    /// A rough figure, by which work is shared among threads.
    void costs(double nanosecondsAFrame) const { raw->cost = nanosecondsAFrame; }

    /// The node gives at least one frame before it needs its deferred inputs, so it may close a loop.
    void defer() const { raw->defers = 1; }

    /// Within `derivePorts`: `addPort<AudioIn>("left")`.
    template <typename PortType>
    void addPort(const std::string& name) const {
        raw->add_port(raw, PortType::kind, PortType::flags, name.c_str());
    }

    /// Read-only data held in common with the engine's other nodes, for as long as this one lives.
    /// `make` runs only if no living node has shared that key.
    template <typename Make>
    const auto& share(const std::string& key, Make make) const;

    /// Slow work that the node can start while it runs. What `work` throws becomes a warning.
    template <typename Work>
    HostJob addJob(Work work) const {
        return {raw, std::move(work)};
    }

    /// `longest` is the most taps that a later `replace` may bring.
    HostConvolver addConvolver(const dspatch_taps& taps, std::size_t longest = 0) const {
        return {raw, taps, longest};
    }

    /// For an attachment: the bodies that the patch names.
    std::size_t bodyCount() const { return raw->body_count; }
    const dspatch_body& body(std::size_t index = 0) const { return *raw->bodies[index]; }

    /// A force that pushes `plus` up and `minus` down. The points must stay where they are in memory.
    void addLaw(Point& plus, Point* minus = nullptr) const {
        raw->add_law(raw, &plus.raw, minus != nullptr ? &minus->raw : nullptr);
    }

    /// For a body.
    void describe(const BodyShape& shape) const {
        raw->body->point_bytes = sizeof(typename T::Weights) + shape.extraPointBytes;
        raw->body->dimensions = shape.dimensions;
        raw->body->polarisations = shape.polarisations;
        raw->body->impedance = shape.impedance;
    }

private:
    template <Name Entry, dspatch_kind... Kinds>
    const dspatch_setting& setting() const {
        return raw->settings[entryIndex<T, Entry, Kinds...>()];
    }

    dspatch_setup* raw;
};

template <typename T>
template <typename Make>
const auto& SetupOf<T>::share(const std::string& key, Make make) const {
    using Shared = decltype(make());
    // No exception may cross the C call, so it is carried round it.
    struct Attempt {
        Make& make;
        std::exception_ptr failure;
    } attempt{make, nullptr};
    const auto create = [](void* context) -> void* {
        auto& pending = *static_cast<Attempt*>(context);
        try {
            return new Shared(pending.make());
        } catch (...) {
            pending.failure = std::current_exception();
            return nullptr;
        }
    };
    const auto destroy = [](void* shared) { delete static_cast<Shared*>(shared); };
    const void* shared = raw->share(raw, key.c_str(), create, &attempt, destroy);
    if (shared == nullptr)
        std::rethrow_exception(attempt.failure);
    return *static_cast<const Shared*>(shared);
}

} // namespace dspatch
