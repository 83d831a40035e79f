// Small banded systems of equations, for contacts that are sorted along a string.
#pragma once

#include <array>
#include <vector>

/// A loop of a few rounds that are known when compiling becomes straight code, with its values in registers.
#define DSPATCH_UNROLL _Pragma("GCC unroll 4")

namespace dspatch::nodes {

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

/// Solves a x = values in place, without pivots. Row and column i end before endOf(i), which never steps back.
template <typename Matrix, typename Size, typename EndOf, typename Row>
[[gnu::always_inline]] inline void solveBanded(Matrix& a, Size size, EndOf endOf, Row& values) noexcept {
    DSPATCH_UNROLL
    for (std::size_t i = 0; i < size; ++i) {
        const std::size_t end = endOf(i);
        const double inverse = a[i][i] = 1 / a[i][i];
        DSPATCH_UNROLL
        for (std::size_t row = i + 1; row < end; ++row) {
            const double factor = a[row][i] * inverse;
            DSPATCH_UNROLL
            for (std::size_t column = i + 1; column < end; ++column)
                a[row][column] -= factor * a[i][column];
            values[row] -= factor * values[i];
        }
    }
    DSPATCH_UNROLL
    for (std::size_t left = 0; left < size; ++left) {
        const std::size_t i = size - 1 - left, end = endOf(i);
        DSPATCH_UNROLL
        for (std::size_t column = i + 1; column < end; ++column)
            values[i] -= a[i][column] * values[column];
        values[i] *= a[i][i];
    }
}

} // namespace dspatch::nodes
