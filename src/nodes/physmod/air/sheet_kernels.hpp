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

/// Each kernel works on whole fields, and writes zero where the sheet is held. Outputs may be inputs, unless
/// a stencil reads them.
template <typename Real>
struct Brackets {
    /// out = M(u, u). Gives -u.Lap u.
    double (*curvature)(const SheetGrid&, const Real* u, Real* out);
    /// out = M(u, f) + pull Lap u
    void (*bracket)(const SheetGrid&, const Real* u, const Real* f, double pull, Real* out);
    /// out = base + scale x
    void (*addScaled)(const SheetGrid&, const double* base, double scale, const Real* x, double* out);
    /// out = g, with its sums.
    GradientSums (*keepGradient)(const SheetGrid&, const Levels&, const Real* g, double* out);
};

struct SheetKernels {
    static SheetKernels best();

    void (*stepLinear)(const SheetGrid&, const LinearStep&, const Levels&);
    Brackets<double> exact;
    Brackets<float> quick;
    /// out = base + scale M(u, f)
    void (*addBracket)(const SheetGrid&, const double* u, const double* f, double scale, const double* base,
                       double* out);
    /// out = Lap u, for u = levels.now, with its sums.
    GradientSums (*laplacian)(const SheetGrid&, const Levels&, double* out);

    void (*narrow)(const SheetGrid&, const double* x, float* out);
    /// out = a x + b y. Gives out.out.
    double (*mix)(const SheetGrid&, double a, const double* x, double b, const double* y, double* out);
    double (*dot)(const SheetGrid&, const double* x, const double* y);
};

} // namespace dspatch::nodes::air
