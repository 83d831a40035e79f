// Von Karman's force on the modes q, evaluated on quadrature nodes, where it is separable and exact:
//
//     alpha = sum m^2 q sin sin       beta = sum n^2 q sin sin       chi = sum m n q cos cos
//     B_ab  = integral 2 (alpha beta - chi^2) X_a X_b                Phi = sum (R B)_ab X_a X_b
//     V     = gamma B' R B / 4
//     G     = grad V = gamma integral Phi (beta grad alpha + alpha grad beta - 2 chi grad chi)
//
// Every function is even or odd about the middle of its side. So each side's functions fall in two groups,
// and only half of its nodes are visited. Lanes run along one side, v, whose nodes are taken a vector at a
// time: a strip.
//
//     coefficients [row][group][column]    a row for each function of u, the first group first; a column
//                                          for each function of a group of v
//     lines [row][field]                   half way: at the nodes of v, but still by function of u
//     fields [strip][field][group][node]   the part from each group of u, at each node of u
//
// Lines and fields hold pairs of vectors: the nodes of a strip, and their mirror images.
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

/// Products f_i(u) g_j(v), for one field or several, with the tables that take them to the nodes and back.
struct Functions {
    std::array<std::size_t, 2> rows{}; ///< Of each group.
    std::size_t columns = 0;           ///< Of a group, in whole vectors.
    std::vector<std::size_t> used;     ///< How many columns hold a function, for each row.
    Buffer uByRow, uByNode;            ///< [field][row][node], [field][node][row]
    Buffer vByColumn;                  ///< [strip][column][field][group], lanes along nodes
    Buffer vByNode;                    ///< [strip][field][node][vector][group], lanes along columns

    std::size_t rowCount() const { return rows[0] + rows[1]; }
    std::size_t size() const { return rowCount() * 2 * columns; }
};

struct Stretching {
    Stretching() = default;
    Stretching(const Sheet& sheet, const std::vector<Order>& modes,
               const std::vector<ComplianceBlock>& blocks, std::size_t width);

    /// Where a mode lies among the `size` coefficients. The rest are padding, and stay zero.
    std::size_t slotOf(Order mode) const { return slotOf(curvatures, {mode[0] - 1, mode[1] - 1}); }

    struct Compliance {
        std::vector<std::size_t> slots;
        Buffer matrix; ///< [pair of vectors of results][term]
    };

    std::size_t lanes = 0, size = 0;
    std::size_t nodes = 0, strips = 0;
    Functions curvatures; ///< For alpha, beta and chi.
    Functions stresses;   ///< With the quadrature's weights.
    std::vector<Compliance> compliance;

    // Room to work in.
    Buffer lines, fields, field, strain, stress;

private:
    std::size_t slotOf(const Functions& functions, Order index) const;
    template <typename Value>
    Functions tabulate(const std::vector<Order>& indices, std::size_t fieldCount, Value value) const;

    std::size_t uAxis = 0, vAxis = 1;
};

} // namespace dspatch::nodes::modal
