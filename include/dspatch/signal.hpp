// Views of what audio and event ports carry. They last for one block.
#pragma once

#include <dspatch/descriptor.h>

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <optional>
#include <span>
#include <string_view>

namespace dspatch {

/// A block of samples. A reader may ignore `isConstant` and still be right.
class Signal {
public:
    class Iterator {
    public:
        using value_type = double;
        using difference_type = std::ptrdiff_t;

        Iterator() = default;
        Iterator(const double* first, std::size_t stride, std::size_t at)
            : samples(first), step(stride), frame(at) {}
        double operator*() const { return samples[frame * step]; }
        Iterator& operator++() { return ++frame, *this; }
        Iterator operator++(int) { return {samples, step, frame++}; }
        bool operator==(const Iterator& other) const { return frame == other.frame; }

    private:
        const double* samples = nullptr;
        std::size_t step = 0;
        std::size_t frame = 0;
    };

    Signal(const dspatch_signal& raw, std::size_t frames)
        : samples(raw.samples), step(raw.step), count(frames) {}

    double operator[](std::size_t frame) const { return samples[frame * step]; }
    std::size_t size() const { return count; }
    Iterator begin() const { return {samples, step, 0}; }
    Iterator end() const { return {samples, step, count}; }

    /// The rest of it, from a frame on.
    Signal from(std::size_t frame) const {
        return {{const_cast<double*>(samples) + frame * step, step}, count - frame};
    }

    /// Hints for skipping work. Where blocks are cut decides them, so the samples must not depend on them.
    bool isConstant() const { return step == 0; }
    bool isSilent() const { return step == 0 && samples[0] == 0; }

    /// `size()` samples, or one if constant.
    const double* data() const { return samples; }

    void copyTo(std::span<double> out) const {
        if (isConstant())
            std::fill(out.begin(), out.end(), samples[0]);
        else
            std::copy_n(samples, out.size(), out.begin());
    }

private:
    const double* samples;
    std::size_t step;
    std::size_t count;
};

class Output {
public:
    Output(dspatch_signal& signal, std::size_t frames) : raw(&signal), count(frames) {}

    /// The caller fills every sample.
    std::span<double> write() const {
        raw->step = 1;
        return {raw->samples, count};
    }

    void hold(double value) const {
        raw->step = 0;
        raw->samples[0] = value;
    }

    void copy(Signal from) const { from.isConstant() ? hold(from[0]) : from.copyTo(write()); }

private:
    dspatch_signal* raw;
    std::size_t count;
};

/// Names a field of an event, or one element of a field that is a list.
constexpr std::uint64_t fieldKey(std::string_view name, std::size_t element = 0) {
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const char letter : name)
        hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3;
    return hash + element;
}

/// A place in a block's events, which are sorted by frame. It is false past the last.
class Event {
public:
    Event() = default;
    Event(const dspatch_event* event, std::int64_t blockTime) : raw(event), start(blockTime) {}

    explicit operator bool() const { return raw != nullptr; }
    Event next() const { return {raw->next, start}; }
    std::size_t frame() const { return static_cast<std::size_t>(raw->time - start); }
    bool isAt(std::size_t wanted) const { return raw != nullptr && frame() == wanted; }
    std::span<const dspatch_field> fields() const { return {raw->fields, raw->count}; }

    std::optional<double> find(std::uint64_t key) const {
        for (const dspatch_field& field : fields())
            if (field.key == key)
                return field.value;
        return std::nullopt;
    }

    /// The end of a note: the field `gate` is 0.
    bool isRelease() const { return find(fieldKey("gate")) == 0.0; }

private:
    const dspatch_event* raw = nullptr;
    std::int64_t start = 0;
};

} // namespace dspatch
