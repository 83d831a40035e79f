// How a sheet's fields lie in memory: padded rows, with zeros at every node that is not live and all around.
#pragma once

#include "base/buffer.hpp"
#include "nodes/physmod/air/sheet_model.hpp"

#include <tuple>

namespace dspatch::nodes::air {

/// Rows and counts are padded to this, which every vector unit's width divides.
inline constexpr std::size_t lineDoubles = 8;

constexpr std::size_t padded(std::size_t count) {
    return (count + lineDoubles - 1) / lineDoubles * lineDoubles;
}

template <typename Real>
using Lines = std::vector<Real, LineAllocator<Real>>;

struct Interval {
    std::size_t first = 0, end = 0;

    void include(std::size_t index) {
        first = first == end ? index : std::min(first, index);
        end = std::max(end, index + 1);
    }
};

/// Rows that start on cache lines. Their count is padded too.
template <typename Real>
struct Rows {
    Real* first = nullptr;
    std::size_t stride = 0;

    Real* operator[](std::size_t row) const { return first + row * stride; }
    Rows from(std::size_t row, std::size_t column) const { return {first + row * stride + column, stride}; }
};

/// Differences are in units of the spacing of the rows: Lap = dx + aspect dy.
struct SheetGrid {
    explicit SheetGrid(const SheetModel& model);

    std::size_t rowAxis;       ///< The sheet's axis along which the row number rises.
    std::size_t rows, columns; ///< Of the box that holds the live nodes.
    std::size_t stride;
    double spacing, aspect, rimWeight;
    bool isRectangle;
    std::vector<Interval> liveRows; ///< For each line of columns.

    /// A field is a pointer to its first row's first node, `origin` doubles into `fieldSize`.
    std::size_t origin() const { return 2 * stride + lineDoubles; }
    std::size_t fieldSize() const { return 2 * origin() + padded(rows) * stride; }
    std::size_t count() const { return rows * stride; }
    std::size_t indexOf(GridNode node) const { return (node[rowAxis] - 1) * stride + node[1 - rowAxis] - 1; }

    /// 1 at live nodes, and 0 or the rim's weight at others.
    template <typename Real = double>
    const Real* live() const {
        return std::get<Lines<Real>>(liveFields).data() + origin();
    }
    const double* weight() const { return weightField.data() + origin(); }
    /// The distance between rows of `live` for a kernel that keeps to `liveRows`; 0 saves loads.
    std::size_t liveStride() const { return isRectangle ? 0 : stride; }

    double laplacian(const double* at) const {
        return *(at - stride) + at[stride] - 2 * at[0] + aspect * (at[-1] + at[1] - 2 * at[0]);
    }

private:
    std::tuple<Lines<double>, Lines<float>> liveFields;
    Buffer weightField;
};

/// Fields in one block of memory.
template <typename Real>
class FieldStore {
public:
    FieldStore(const SheetGrid& grid, std::size_t count)
        : origin(grid.origin()), pitch((grid.fieldSize() + 511) / 512 * 512 + 40), memory(count * pitch) {}

    Real* operator[](std::size_t field) { return memory.data() + field * pitch + origin; }
    void clear() { std::fill(memory.begin(), memory.end(), 0); }

private:
    std::size_t origin;
    std::size_t pitch; ///< Fields a multiple of 4 KiB apart would stall loads behind unrelated stores.
    Lines<Real> memory;
};

} // namespace dspatch::nodes::air
