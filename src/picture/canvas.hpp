// Pixels, lettering and PNG.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace dspatch::picture {

struct Colour {
    std::uint8_t red = 0, green = 0, blue = 0;
};

inline constexpr Colour paper{20, 22, 28}, panel{8, 9, 13}, rule{58, 62, 74}, ink{214, 218, 226},
    blue{96, 182, 255}, orange{255, 168, 72}, red{255, 72, 72};

Colour blend(Colour from, Colour to, double part);
/// From 0 to 1, ever lighter.
Colour heat(double level);
/// From -1 to 1: blue, dark at rest, orange.
Colour swing(double level);

/// Rows count from the top.
struct Box {
    int left = 0, top = 0, width = 0, height = 0;

    int right() const { return left + width; }
    int bottom() const { return top + height; }
};

enum class Align { left, centre, right };

/// What falls outside it is left out.
class Canvas {
public:
    Canvas(int columns, int rows);

    void paint(int x, int y, Colour colour, double cover = 1);
    void fill(Box box, Colour colour);
    /// `y` is the middle of the line. A character beyond ASCII shows as `?`.
    void write(int x, int y, std::string_view text, Align align = Align::left, Colour colour = ink);

    std::string png() const;

private:
    int width, height;
    std::vector<Colour> pixels;
};

/// Throws PatchError unless it ends in .png.
void requirePng(const std::filesystem::path& name);

} // namespace dspatch::picture
