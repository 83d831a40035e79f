// The air's grid in memory, and the orders in which a sweep may cross it. Every order gives the same bits.
#pragma once

#include "nodes/physmod/air/box_scheme.hpp"

#include <functional>
#include <memory>
#include <utility>

namespace dspatch::nodes::air {

class Sweeper {
public:
    /// Takes some rows of a layer through one step of a sweep, counted from 0.
    using StepRows =
        std::function<void(const LayerView&, std::size_t layer, Interval rows, std::size_t step)>;

    /// One step a sweep, in slabs of layers, so that a sheet need wait only for its own.
    static std::unique_ptr<Sweeper> inSlabs(const BoxScheme& scheme, std::size_t threads, StepRows stepRows);
    /// Several steps a sweep, in bands of rows that stay in the cache meanwhile. Null if that would not gain.
    static std::unique_ptr<Sweeper> inBands(const BoxScheme& scheme, std::size_t threads, StepRows stepRows);

    static constexpr std::size_t mostSteps = 6;

    virtual ~Sweeper() = default;

    /// The most steps that it takes in a sweep, whatever the number of threads.
    virtual std::size_t depth() const = 0;
    /// Nanoseconds for each part of such a sweep.
    virtual std::vector<double> partCosts() const = 0;

    /// From here `y` is the level that the sweep makes, but a layer is ready only after `finishLayer`.
    virtual void begin(std::size_t steps) noexcept = 0;
    virtual void runPart(std::size_t part) noexcept = 0;
    virtual void finishLayer(std::size_t layer) noexcept = 0;

    void clear() noexcept { std::fill_n(memory.get(), memorySize, 0); }

    std::vector<double*> v, y; ///< By layer.

protected:
    Sweeper(const BoxScheme& of, std::size_t spareLayers, StepRows action);

    double* takeLayer() { return std::exchange(unused, unused + pitch); }
    void step(const std::vector<double*>& from, const std::vector<double*>& to, std::size_t layer,
              Interval rows, std::size_t number, const double* soon) const noexcept;

    const BoxScheme& scheme;

private:
    struct Release {
        std::size_t alignment;
        void operator()(double* doubles) const { ::operator delete (doubles, std::align_val_t{alignment}); }
    };

    StepRows stepRows;
    std::size_t pitch, memorySize;
    std::unique_ptr<double, Release> memory{nullptr, {}};
    double* unused = nullptr;
};

/// Nanoseconds for a step in slabs.
double sweepCost(const BoxScheme& scheme);

} // namespace dspatch::nodes::air
