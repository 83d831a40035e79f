#include "picture/motion.hpp"

#include "base/vector_math.hpp"
#include "picture/chart.hpp"

#include <cmath>
#include <fmt/core.h>

namespace dspatch::picture {
namespace {

constexpr int header = 64, leftOfView = 56, aboveView = 34, belowView = 34, scaleWidth = 130;

/// The axes that each view shows, across and up.
constexpr std::array<std::array<std::size_t, 2>, 3> planes{{{0, 1}, {0, 2}, {1, 2}}};

/// Between points, at a part of the way along.
double valueAlong(std::span<const double> line, double part) {
    const double place = part * static_cast<double>(line.size() - 1);
    const std::size_t below = std::min(static_cast<std::size_t>(place), line.size() - 2);
    return std::lerp(line[below], line[below + 1], place - static_cast<double>(below));
}

class Painter {
public:
    /// The longest side of the body gets that many pixels.
    Painter(const Snapshots& all, int longest) : shots(all) {
        const double greatest = std::ranges::max(std::span(shots.size).first(shots.dimensions));
        const auto pixelsOf = [&](std::size_t axis) {
            return std::max(static_cast<int>(longest * shots.size[axis] / greatest), 72);
        };
        for (std::size_t view = 0; view < (isLine() ? 1 : shots.views); ++view) {
            const Box& box =
                boxes.emplace_back(isLine() ? Box{leftOfView, aboveView, longest * 3 / 2, longest / 2}
                                            : Box{width + leftOfView, aboveView, pixelsOf(planes[view][0]),
                                                  pixelsOf(planes[view][1])});
            width = box.right();
            height = std::max(height, box.bottom() + belowView);
        }
        width = std::max(width, leftOfView + 250) + 10; // Room for the caption.
    }

    /// With its heading and key, and room for a table of snapshots. Video encoders want even sides.
    Canvas page(int columns, int rows, const std::string& fullScale) const {
        Canvas canvas((std::max(columns * width + scaleWidth, 760) + 1) / 2 * 2,
                      (header + rows * height + 9) / 2 * 2);
        canvas.write(leftOfView, 20,
                     fmt::format("{}: {}", shots.body, shots.isPressure ? "pressure" : "displacement"),
                     Align::left, orange);
        canvas.write(leftOfView, 46,
                     shots.dimensions == 3   ? "the planes x-y, x-z and y-z through the middle, in fractions"
                     : shots.dimensions == 2 ? "x across and y up, in fractions of the body"
                     : shots.views > 1       ? "by fraction of the length; polarisation 2 is orange"
                                             : "by fraction of the length");
        const Box key{columns * width + 8, header + aboveView, isLine() ? 0 : 14, boxes[0].height};
        drawKey(canvas, key, [](double part) { return swing(2 * part - 1); },
                {{0, "-" + fullScale}, {0.5, "0"}, {1, fullScale}});
        return canvas;
    }

    void draw(Canvas& canvas, int column, int row, std::size_t shot, double fullScale) const {
        const Ticks fractions{{0, "0"}, {0.5, "0.5"}, {1, "1"}};
        const int left = column * width, top = header + row * height;
        const double scale = fullScale > 0 ? 1 / fullScale : 0, peak = vec::peak(shots.at(shot));
        for (std::size_t view = 0; view < shots.views; ++view) {
            Box box = boxes[isLine() ? 0 : view];
            box.left += left;
            box.top += top;
            const auto values = shots.at(shot).subspan(view * shots.viewSize(), shots.viewSize());
            isLine() ? drawLine(canvas, box, values, scale, view) : drawSurface(canvas, box, values, scale);
            drawFrame(canvas, box, fractions, isLine() ? Ticks{{0.5, "0"}} : fractions);
        }
        const double time = shots.times[shot];
        canvas.write(left + leftOfView, top + aboveView - 16,
                     time < 1 ? fmt::format("{:.6g} ms", 1e3 * time) : fmt::format("{:.8g} s", time));
        canvas.write(left + width - 10, top + aboveView - 16, peak > 0 ? measure(peak) : "at rest",
                     Align::right, blue);
    }

    std::string measure(double value) const { return withPrefix(value, shots.isPressure ? "Pa" : "m"); }

    int width = 0, height = 0; ///< Of one snapshot, with its labels.

private:
    bool isLine() const { return shots.dimensions == 1; }

    static void drawLine(Canvas& canvas, Box box, std::span<const double> values, double scale,
                         std::size_t polarisation) {
        if (polarisation == 0) {
            canvas.fill(box, panel);
            canvas.fill({box.left, box.top + box.height / 2, box.width, 1}, rule);
        }
        const auto heightAt = [&](double x) {
            return 0.5 + 0.49 * scale * valueAlong(values, x / box.width);
        };
        for (int x = 0; x < box.width; ++x) {
            const double from = heightAt(x), to = heightAt(x + 1);
            drawSpan(canvas, box, x, std::min(from, to), std::max(from, to),
                     polarisation == 0 ? blue : orange);
        }
    }

    void drawSurface(Canvas& canvas, Box box, std::span<const double> values, double scale) const {
        std::vector<double> upright(shots.side);
        for (int x = 0; x < box.width; ++x) {
            for (std::size_t row = 0; row < shots.side; ++row)
                upright[row] =
                    valueAlong(values.subspan(row * shots.side, shots.side), (x + 0.5) / box.width);
            for (int y = 0; y < box.height; ++y) {
                const double level = scale * valueAlong(upright, (y + 0.5) / box.height);
                canvas.paint(box.left + x, box.bottom() - 1 - y, swing(std::round(48 * level) / 48));
            }
        }
    }

    const Snapshots& shots;
    std::vector<Box> boxes;
};

} // namespace

Canvas drawSheet(const Snapshots& shots) {
    const Painter painter(shots, shots.dimensions == 3 ? 160 : 256);
    const int count = static_cast<int>(shots.times.size());
    const int columns = std::clamp(1400 / painter.width, 1, std::max(count, 1));
    Canvas canvas = painter.page(columns, std::max((count + columns - 1) / columns, 1), "peak");
    for (std::size_t shot = 0; shot < shots.times.size(); ++shot)
        painter.draw(canvas, static_cast<int>(shot) % columns, static_cast<int>(shot) / columns, shot,
                     vec::peak(shots.at(shot)));
    return canvas;
}

Canvas drawStill(const Snapshots& shots, std::size_t shot, double peak) {
    const Painter painter(shots, shots.dimensions == 3 ? 320 : 560);
    Canvas canvas = painter.page(1, 1, painter.measure(peak));
    painter.draw(canvas, 0, 0, shot, peak);
    return canvas;
}

} // namespace dspatch::picture
