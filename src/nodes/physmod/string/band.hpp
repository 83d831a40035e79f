// Small banded systems of equations, for contacts that are sorted along a string.
//
// Loops go through a shape. That of a few rows unrolls them, so that the whole system stays in registers.
#pragma once

#include <array>
#include <utility>
#include <vector>

namespace dspatch::nodes {

template <std::size_t Size>
struct DenseShape {
    static constexpr std::size_t size = Size;

    template <typename Visit>
    static void forEach(Visit visit) {
        [&]<std::size_t... Index>(std::index_sequence<Index...>) {
            (visit(Index), ...);
        }
        (std::make_index_sequence<Size>{});
    }

    /// The later rows that meet row i.
    template <typename Visit>
    static void forEachAfter(std::size_t i, Visit visit) {
        forEach([&](std::size_t j) { j > i ? visit(j) : void(); });
    }
};

struct BandShape {
    std::size_t size = 0;
    const std::size_t* ends = nullptr; ///< Of each row and column. They never step back.

    template <typename Visit>
    void forEach(Visit visit) const {
        for (std::size_t i = 0; i < size; ++i)
            visit(i);
    }

    template <typename Visit>
    void forEachAfter(std::size_t i, Visit visit) const {
        for (std::size_t j = i + 1; j < ends[i]; ++j)
            visit(j);
    }
};

/// A view of a matrix whose entries lie near its diagonal.
class Band {
public:
    /// Every entry is nearer than this.
    static constexpr std::size_t widest = 16;
    static constexpr std::size_t roomFor(std::size_t rows) { return (rows + 1) * 2 * widest; }

    explicit Band(double* room) : entries(room) {}
    double* operator[](std::size_t row) const { return entries + row * 2 * widest + widest; }

private:
    double* entries;
};

/// Solves a x = values in place, without pivots.
template <typename Shape, typename Matrix, typename Row>
void solveBanded(const Shape& shape, Matrix& a, Row& values) noexcept {
    shape.forEach([&](std::size_t i) {
        const double inverse = a[i][i] = 1 / a[i][i];
        shape.forEachAfter(i, [&](std::size_t row) {
            const double factor = a[row][i] * inverse;
            shape.forEachAfter(i, [&](std::size_t column) { a[row][column] -= factor * a[i][column]; });
            values[row] -= factor * values[i];
        });
    });
    shape.forEach([&](std::size_t fromEnd) {
        const std::size_t i = shape.size - 1 - fromEnd;
        shape.forEachAfter(i, [&](std::size_t column) { values[i] -= a[i][column] * values[column]; });
        values[i] *= a[i][i];
    });
}

} // namespace dspatch::nodes
