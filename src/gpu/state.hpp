// What a body keeps in the device's memory. Every pointer here is the device's.
#pragma once

#include "nodes/physmod/modal/step.hpp"
#include "nodes/physmod/plate/taps.hpp"

#include <cstdint>

namespace dspatch::gpu {

using Index = std::uint32_t;

/// Of every kernel.
inline constexpr Index blockThreads = 128;

DSPATCH_PORTABLE constexpr Index partsOf(Index count, Index size) {
    return (count + size - 1) / size;
}

/// 0 inside, 1 on the lower edge and 2 on the upper.
DSPATCH_PORTABLE constexpr Index sideOf(Index index, Index count) {
    return index == 0 ? 1 : index + 1 == count ? 2 : 0;
}

/// A node that lies on that side.
constexpr Index nodeOnSide(Index side, Index count) {
    return side == 0 ? 1 : side == 1 ? 0 : count - 1;
}

/// Neighbours, mirrored at the edges.
DSPATCH_PORTABLE constexpr Index lower(Index index) {
    return index == 0 ? 1 : index - 1;
}
DSPATCH_PORTABLE constexpr Index upper(Index index, Index count) {
    return index + 1 == count ? index - 1 : index + 1;
}

struct Levels {
    double *next, *now, *before;
};

struct PlateState {
    static constexpr Index tileRows = 16, tileColumns = 32;

    struct Tuning {
        std::array<nodes::NodeTaps, 9> taps; ///< By the side of the row, then of the column.
        double gain;
    };

    Index rows, columns;
    bool hasFreeEdges;
    Tuning tuning;

    DSPATCH_PORTABLE Index tiles() const { return partsOf(rows, tileRows) * partsOf(columns, tileColumns); }
};

/// Modes fill a table by their orders m and n, with gaps. Fields are on the quadrature nodes u and v.
struct ModalState {
    static constexpr Index mostOrders = 256, stretchingPhases = 9;

    /// Along one side, by function and then by node.
    struct Side {
        Index orders, nodes;
        const double *sines, *cosines;
        const double* stresses; ///< The quadrature's weights, then those of two derivatives.
    };

    /// A gap has orders of 0.
    struct Mode {
        Index m, n;
        double omegaSquared, sigma;
    };

    Side u, v;
    Index terms; ///< Stress functions along each side.
    Index lowest;
    double mass, rate;
    bool isStable;
    const Mode* modes;
    const double* compliance;
    nodes::modal::ModeFactors* factors;
    double *force, *lines, *curvatures, *field, *strain, *stress;

    double strength, mostPotential;
    bool isSlack;
    nodes::modal::Auxiliary auxiliary;

    DSPATCH_PORTABLE Index size() const { return u.orders * v.orders; }
    DSPATCH_PORTABLE bool stretches() const { return strength > 0 && !isSlack; }

    /// How many numbers a phase of the stretching step makes.
    DSPATCH_PORTABLE Index resultsOf(Index phase) const {
        if (phase == 0 || phase == 7)
            return u.orders * v.nodes;
        if (phase == 1 || phase == 6)
            return u.nodes * v.nodes;
        return phase == 2 || phase == 5 ? terms * v.nodes : phase < 5 ? terms * terms : size();
    }
};

struct AirState {
    static constexpr Index tileColumns = 32, tileRows = blockThreads / tileColumns, tileLayers = 8;

    struct Tuning {
        struct Factors {
            double keep, gain, source;
        };
        std::array<Factors, 27> factors; ///< By the side of the layer, then of the row, then of the column.
        Index firstCut, endCut;          ///< The layers that have cuts.
    };

    Index rows, columns, layers;
    Index stride, pitch; ///< Of a row and of a layer.
    std::array<double, 3> pull;
    double tau;
    double displacement; ///< P for a unit of a point's.
    bool readsOneStep;   ///< A point's oldest level is its middle one.
    double *y, *v;
    /// The Y that the next sweep writes. Until then, a marked node holds there what sources have added.
    double* spare;
    std::uint8_t *marks, *cuts;
    Tuning tuning;

    double strongestDeposit;
    bool hasDeposits;

    DSPATCH_PORTABLE Index tiles() const {
        return partsOf(layers, tileLayers) * partsOf(rows, tileRows) * partsOf(columns, tileColumns);
    }
};

enum class Kind : Index { plate, modal, air };

/// Only the part of its kind is in use.
struct State {
    Kind kind;
    bool isDue;     ///< In this step.
    double* fields; ///< All that is zero at rest.
    std::size_t fieldCount;
    Levels levels;
    PlateState plate;
    ModalState modal;
    AirState air;

    /// A step is some phases, each of which needs all of the one before. A phase is items for a block each.
    DSPATCH_PORTABLE Index mostPhases() const {
        return kind == Kind::modal ? ModalState::stretchingPhases : 1;
    }
    DSPATCH_PORTABLE Index itemsOf(Index phase) const {
        if (kind == Kind::modal)
            return partsOf(modal.resultsOf(phase), blockThreads);
        return kind == Kind::plate ? plate.tiles() : air.tiles();
    }
};

} // namespace dspatch::gpu
