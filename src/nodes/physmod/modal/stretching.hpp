// Von Karman's force on the modes q, evaluated on quadrature nodes, where it is separable and exact:
//
//     alpha = sum m^2 q sin sin       beta = sum n^2 q sin sin       chi = sum m n q cos cos
//     B_ab  = integral 2 (alpha beta - chi^2) X_a X_b                Phi = sum (R B)_ab X_a X_b
//     G_mn  = gamma integral (-alpha Phi_vv - beta Phi_uu - 2 chi Phi_uv) sin sin / pi^2
//     V     = gamma B' R B / 4, of which G is the gradient
//
// Every function is even or odd about the middle of its side. So each side's functions fall in two groups,
// and only half of its nodes are visited. All data are pairs of vectors, whose lanes run along one side, v:
//
//     coefficients [block][row]     a row for each function of u, the first group first; a lane for each
//                                   function of v, with a group in each vector of the pair
//     fields [strip][group][node]   the part from each group of u, at each node of u; a lane for each node of
//                                   v, with its mirror image in the second vector
#pragma once

#include "base/buffer.hpp"
#include "nodes/physmod/modal/stress.hpp"

namespace dspatch::nodes::modal {

struct Stretching;

/// The inner loops, on one vector unit. Sizes are whole pairs of vectors.
struct Kernels {
    std::size_t lanes;
    /// Writes G and gives V, both times `strength`.
    double (*stretch)(Stretching&, const double* q, double strength, double* force);
    /// next = a now - b before
    void (*advance)(const double* a, const double* now, const double* b, const double* before, double* next,
                    std::size_t size);
    /// The products of `weights` with three levels.
    Motion (*project)(const double* weights, const double* next, const double* now, const double* before,
                      std::size_t size);
    /// The sum of x y z.
    double (*weigh)(const double* x, const double* y, const double* z, std::size_t size);
    /// sum += scale x y
    void (*addProduct)(double scale, const double* x, const double* y, double* sum, std::size_t size);

    static Kernels best();
};

/// Products f_i(u) g_j(v), with the tables that take them to the nodes and back.
struct Functions {
    std::array<std::size_t, 2> rows{}; ///< Of each group.
    std::size_t columns = 0;           ///< Of the first group, which is no smaller.
    std::size_t blocks = 0;
    Buffer uByRow, uByNode; ///< [row][node], [node][row]
    Buffer vByColumn;       ///< [strip][column], lanes along nodes
    Buffer vByNode;         ///< [strip][block][node], lanes along columns

    std::size_t rowCount() const { return rows[0] + rows[1]; }
};

struct Stretching {
    Stretching() = default;
    Stretching(const Sheet& sheet, Order reach, const std::vector<ComplianceBlock>& blocks,
               std::size_t width);

    /// Where a mode lies among the `size` coefficients. The rest are padding, and stay zero.
    std::size_t slotOf(Order mode) const { return slotOf(sines, {mode[0] - 1, mode[1] - 1}); }

    struct Compliance {
        std::vector<std::size_t> slots;
        Buffer matrix; ///< [vector of results][term]
    };

    std::size_t lanes = 0, size = 0;
    std::size_t nodes = 0, strips = 0;
    Functions sines, cosines, stresses;
    std::array<Functions, 3>
        partners; ///< The derivatives of the stresses that meet alpha, beta and chi in G.
    std::vector<Compliance> compliance;
    Buffer m, n; ///< Of each slot, along u and v.

    // Room to work in.
    std::array<Buffer, 3> terms, fields; ///< For alpha, beta and chi.
    Buffer strain, stress, field, lines;

private:
    std::size_t slotOf(const Functions& functions, Order index) const;
    template <typename Value>
    Functions tabulate(Order counts, Value value) const;

    std::size_t uAxis = 0, vAxis = 1;
};

} // namespace dspatch::nodes::modal
