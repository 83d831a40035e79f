#include "pattern.hpp"

namespace room {
namespace {

double angleToAxis(Point direction) {
    return std::acos(std::clamp(direction.x, -1.0, 1.0));
}

void addScaled(ByBand& sum, double weight, const ByBand& gains) {
    for (std::size_t band = 0; band < sum.size(); ++band)
        sum[band] += weight * gains[band];
}

/// Straight lines between the rows' angles.
ByBand betweenAngles(const std::vector<Pattern::Row>& rows, Point direction) {
    const auto after =
        std::ranges::find_if(rows, [&](const Pattern::Row& row) { return row.direction.x < direction.x; });
    if (after == rows.begin() || after == rows.end())
        return after == rows.end() ? rows.back().gains : rows.front().gains;
    const double from = angleToAxis((after - 1)->direction);
    const double share = (angleToAxis(direction) - from) / (angleToAxis(after->direction) - from);
    ByBand gains(after->gains.size());
    addScaled(gains, 1 - share, (after - 1)->gains);
    addScaled(gains, share, after->gains);
    return gains;
}

/// A mean of the rows, each weighted by the inverse fourth power of its distance.
ByBand betweenDirections(const std::vector<Pattern::Row>& rows, Point direction) {
    ByBand gains(rows[0].gains.size());
    double total = 0;
    for (const Pattern::Row& row : rows) {
        const double square = dot(row.direction - direction, row.direction - direction) + 1e-12;
        addScaled(gains, 1 / (square * square), row.gains);
        total += 1 / (square * square);
    }
    for (double& gain : gains)
        gain /= total;
    return gains;
}

} // namespace

ByBand Pattern::gains(Point direction, std::size_t bands) const {
    if (!rows.empty())
        return isAxial ? betweenAngles(rows, direction) : betweenDirections(rows, direction);
    ByBand same(bands, 1 - shape + shape * direction.x);
    return same;
}

double Pattern::peak() const {
    double largest = rows.empty() ? 1 : 0;
    for (const Row& row : rows)
        for (const double gain : row.gains)
            largest = std::max(largest, std::abs(gain));
    return largest;
}

} // namespace room
