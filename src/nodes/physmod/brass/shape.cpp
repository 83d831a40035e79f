#include "nodes/physmod/brass/shape.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <numbers>

namespace dspatch::nodes::brass {
namespace {

double shareAt(const Piece& piece, double t) {
    switch (piece.curve) {
    case Piece::Curve::cosine:
        return (1 - std::cos(std::numbers::pi * t)) / 2;
    case Piece::Curve::bulge:
        return std::pow(std::sin(std::numbers::pi * t), 2);
    case Piece::Curve::flare:
        return std::pow(t, piece.power);
    default:
        return t;
    }
}

} // namespace

Air::Air(double celsius) {
    const double excess = celsius - 26.85;
    const double rootPrandtl = 0.841 * (1 - 0.0002 * excess), gamma = 1.4017 * (1 - 0.00002 * excess);
    density = 1.1769 * (1 - 0.00335 * excess);
    speed = 347.23 * (1 + 0.00166 * excess);
    viscosity = 1.846e-5 * (1 + 0.0025 * excess);
    conduction =
        (gamma - 1) * std::sqrt(viscosity * std::numbers::pi / density) / (rootPrandtl * stiffness());
}

void Profile::check(double position, double diameter) const {
    const auto require = [&](bool holds, const std::string& message) {
        if (!holds)
            throw ShapeError(ShapeError::Part::profile, count, message);
    };
    require(position >= reach,
            fmt::format("the position {:g} mm comes after {:g} mm, but positions must rise from 0",
                        1e3 * position, 1e3 * reach));
    require(position <= 200,
            fmt::format("the bore would be {:g} m long, and the limit is 200 m; check the units", position));
    require(diameter >= 1e-5 && diameter <= 5,
            fmt::format("the diameter is {:g} mm, but must be from 0.01 mm to 5 m{}", 1e3 * diameter,
                        diameter > 5 ? "; check the units" : ""));
}

void Profile::add(double position, double diameter) {
    check(position, diameter);
    points.push_back({reach = position, diameter / 2});
    ++count;
}

void Profile::add(const Piece& piece) {
    if (!(piece.length >= 0 && piece.power >= 0))
        throw ShapeError(ShapeError::Part::profile, count, "a piece's length and power cannot be negative");
    if (!piece.from && points.empty())
        throw ShapeError(ShapeError::Part::profile, count, R"(the first piece needs the diameter "from")");
    const double from = piece.from ? *piece.from : 2 * points.back().radius;
    check(reach + piece.length, from);
    check(reach + piece.length, piece.to);
    const auto place = [&](double t) {
        points.push_back({reach + t * piece.length, (from + (piece.to - from) * shareAt(piece, t)) / 2});
    };
    if (points.empty() || grid == Grid::exact)
        points.push_back({reach, from / 2});
    constexpr int parts = 1024;
    if (piece.curve == Piece::Curve::line)
        place(1);
    else if (grid == Grid::exact)
        for (int part = 1; part <= parts; ++part)
            place(static_cast<double>(part) / parts);
    else // Whole millimetres only.
        for (int offset = 1; offset <= 1e3 * piece.length + 1e-9; ++offset)
            place(std::min(1e-3 * offset / piece.length, 1.0));
    reach += piece.length;
    ++count;
}

std::vector<Profile::Point>::const_iterator Profile::firstAfter(double position) const {
    return std::ranges::upper_bound(points, position, {}, &Point::position);
}

double Profile::radiusAt(double position) const {
    const auto after = firstAfter(position);
    if (after == points.begin() || after == points.end())
        return after == points.end() ? points.back().radius : after->radius;
    const Point& before = *(after - 1);
    return std::lerp(before.radius, after->radius,
                     (position - before.position) / (after->position - before.position));
}

Profile::Integrals Profile::between(double start, double end) const {
    Integrals sums;
    Point last{start, radiusAt(start)};
    const auto addCone = [&](Point to) {
        const double length = to.position - last.position, a = last.radius, b = to.radius;
        sums.volume += std::numbers::pi * length * (a * a + a * b + b * b) / 3;
        sums.narrowness += length / (std::numbers::pi * a * b);
        last = to;
    };
    std::for_each(firstAfter(start), firstAfter(end), addCone);
    addCone({end, radiusAt(end)});
    return sums;
}

} // namespace dspatch::nodes::brass
