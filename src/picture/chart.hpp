// Axes and their labels.
#pragma once

#include "picture/canvas.hpp"

#include <functional>

namespace dspatch::picture {

struct Tick {
    double part = 0; ///< Of the axis, from its left or lower end.
    std::string label;
};

using Ticks = std::vector<Tick>;

/// At most that many steps, each of 1, 2 or 5 times a power of ten.
Ticks evenTicks(double low, double high, int most);
/// For frequencies on a logarithmic axis: 50, 100, 200, 500, 1k.
Ticks decadeTicks(double low, double high);
/// Three digits and an SI prefix: "1.25 mm".
std::string withPrefix(double value, std::string_view unit);

void drawFrame(Canvas& canvas, Box box, const Ticks& below, const Ticks& left);
/// A key with its ticks on the right. `colourAt` is given 0 at the bottom and 1 at the top.
void drawKey(Canvas& canvas, Box box, const std::function<Colour(double)>& colourAt, const Ticks& ticks);
/// Paints a column between two heights, which are parts of the box from its bottom, and at least as thick as
/// a pen.
void drawSpan(Canvas& canvas, Box box, int column, double low, double high, Colour colour);

} // namespace dspatch::picture
