#include "picture/chart.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <fmt/core.h>

namespace dspatch::picture {
namespace {

constexpr int tickLength = 5;

int rowOf(Box box, const Tick& tick) {
    return box.bottom() - 1 - static_cast<int>(std::lround(tick.part * (box.height - 1)));
}

} // namespace

Ticks evenTicks(double low, double high, int most) {
    const double least = (high - low) / most, decade = std::pow(10, std::floor(std::log10(least)));
    const double ratio = least / decade * (1 - 1e-9);
    const double step = decade * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
    Ticks ticks;
    for (int index = 0; index <= most; ++index)
        if (const double value = (std::ceil(low / step - 1e-9) + index) * step; value <= high + 1e-9 * step)
            ticks.push_back({(value - low) / (high - low), fmt::format("{:.6g}", value)});
    return ticks;
}

Ticks decadeTicks(double low, double high) {
    Ticks ticks;
    for (int power = -4; power < 8; ++power)
        for (const double digit : {1, 2, 5})
            if (const double value = digit * std::pow(10, power); value >= low && value <= high)
                ticks.push_back({std::log(value / low) / std::log(high / low),
                                 power < 3 ? fmt::format("{:g}", value) : fmt::format("{:g}k", value / 1e3)});
    return ticks;
}

std::string withPrefix(double value, std::string_view unit) {
    constexpr std::array prefixes{"p", "n", "u", "m", "", "k", "M"};
    const double power =
        value == 0 ? 0 : std::clamp(std::floor(std::log10(std::abs(value) * 1.0005) / 3), -4.0, 2.0);
    return fmt::format("{:.3g} {}{}", value / std::pow(1e3, power),
                       prefixes[static_cast<std::size_t>(power + 4)], unit);
}

void drawFrame(Canvas& canvas, Box box, const Ticks& below, const Ticks& left) {
    for (const int y : {box.top - 1, box.bottom()})
        canvas.fill({box.left - 1, y, box.width + 2, 1}, rule);
    for (const int x : {box.left - 1, box.right()})
        canvas.fill({x, box.top, 1, box.height}, rule);
    for (const Tick& tick : below) {
        const int x = box.left + static_cast<int>(std::lround(tick.part * (box.width - 1)));
        canvas.fill({x, box.bottom(), 1, tickLength}, ink);
        canvas.write(x, box.bottom() + 17, tick.label, Align::centre);
    }
    for (const Tick& tick : left) {
        canvas.fill({box.left - tickLength, rowOf(box, tick), tickLength, 1}, ink);
        canvas.write(box.left - 8, rowOf(box, tick), tick.label, Align::right);
    }
}

void drawKey(Canvas& canvas, Box box, const std::function<Colour(double)>& colourAt, const Ticks& ticks) {
    for (int row = 0; row < box.height; ++row)
        canvas.fill({box.left, box.bottom() - 1 - row, box.width, 1}, colourAt((row + 0.5) / box.height));
    drawFrame(canvas, box, {}, {});
    for (const Tick& tick : ticks) {
        canvas.fill({box.right(), rowOf(box, tick), tickLength, 1}, ink);
        canvas.write(box.right() + 9, rowOf(box, tick), tick.label);
    }
}

void drawSpan(Canvas& canvas, Box box, int column, double low, double high, Colour colour) {
    constexpr double halfPen = 0.75;
    const double from = std::clamp(low, 0.0, 1.0) * box.height - halfPen,
                 to = std::clamp(high, 0.0, 1.0) * box.height + halfPen;
    for (int row = std::max(static_cast<int>(from), 0); row < to && row < box.height; ++row)
        canvas.paint(box.left + column, box.bottom() - 1 - row, colour,
                     std::min(to, row + 1.0) - std::max<double>(from, row));
}

} // namespace dspatch::picture
