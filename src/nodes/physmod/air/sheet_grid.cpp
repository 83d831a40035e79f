#include "nodes/physmod/air/sheet_grid.hpp"

namespace dspatch::nodes::air {
namespace {

/// Two held columns lie between rows, one for each. The solver's stores reach a line back from a short row.
std::size_t strideFor(std::size_t columns) {
    return std::max(padded(columns + 2), 2 * lineDoubles);
}

/// The stress solver's work grows with the square of a row's length, and padding is work too. Rows that lie
/// as the air's do need no turning.
std::size_t cheaperRowAxis(const SheetModel& model) {
    const auto work = [&](std::size_t axis) {
        const std::size_t rows = model.lastNode(axis) - 1, columns = model.lastNode(1 - axis) - 1;
        return rows * (50 * strideFor(columns) + (columns + 20) * padded((columns + 1) / 2));
    };
    return 7 * work(0) <= 8 * work(1) ? 0 : 1;
}

} // namespace

SheetGrid::SheetGrid(const SheetModel& model)
    : rowAxis(cheaperRowAxis(model)), rows(model.lastNode(rowAxis) - 1),
      columns(model.lastNode(1 - rowAxis) - 1), stride(strideFor(columns)), spacing(model.spacing[rowAxis]),
      aspect(std::pow(spacing / model.spacing[1 - rowAxis], 2)), rimWeight(model.rimWeight()),
      isRectangle(model.spec.outline == Outline::rectangle), liveRows(padded(columns) / lineDoubles),
      weightField(fieldSize(), rimWeight) {
    Buffer liveField(fieldSize());
    for (std::size_t i = 1; i < model.lastNode(0); ++i)
        for (std::size_t j = 1; j < model.lastNode(1); ++j)
            if (model.isLive({i, j})) {
                const std::size_t index = indexOf({i, j});
                liveField[origin() + index] = weightField[origin() + index] = 1;
                liveRows[index % stride / lineDoubles].include(index / stride);
            }
    liveFields = {liveField, {liveField.begin(), liveField.end()}};
}

} // namespace dspatch::nodes::air
