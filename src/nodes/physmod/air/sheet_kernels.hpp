// The passes over a sheet's fields. With dx and dy the second differences, and X the twist of a cell:
//
//     M(u, f) = dy(u) dx(f) + dx(u) dy(f) - (1/2) sum over the node's four cells of X(u) X(f)
#pragma once

#include "nodes/physmod/air/sheet_grid.hpp"

namespace dspatch::nodes::air {

/// Y = bend weight Lap u + pull u - smooth u-, and then u+ = Lap Y + present u + past u-.
struct LinearStep {
    double bend = 0, pull = 0, smooth = 0, present = 0, past = 0;
};

/// A gradient's sums with itself, u-, u and u+.
struct GradientSums {
    double itself = 0, before = 0, now = 0, next = 0;
};

struct Levels {
    double *before = nullptr, *now = nullptr, *next = nullptr;
};

/// Each works on whole fields, and writes zero where the sheet is held. Outputs may be inputs, unless a
/// stencil reads them.
struct SheetKernels {
    static SheetKernels best();

    void (*stepLinear)(const SheetGrid&, const LinearStep&, const Levels&, double* scratch);
    /// out = M(u, u). Gives -u.Lap u.
    double (*curvature)(const SheetGrid&, const double* u, double* out);
    /// -u.Lap u alone.
    double (*slopeSquared)(const SheetGrid&, const double* u);
    /// out = M(u, f)
    void (*bracket)(const SheetGrid&, const double* u, const double* f, double* out);
    /// out = base + scale M(u, f)
    void (*addBracket)(const SheetGrid&, const double* u, const double* f, double scale, const double* base,
                       double* out);
    /// out = M(u, stress) + pull Lap u, for u = levels.now. The stress may be null.
    GradientSums (*gradient)(const SheetGrid&, const Levels&, const double* stress, double pull, double* out);

    /// out = a x + b y. Gives out.out.
    double (*mix)(const SheetGrid&, double a, const double* x, double b, const double* y, double* out);
    double (*dot)(const SheetGrid&, const double* x, const double* y);
};

} // namespace dspatch::nodes::air
