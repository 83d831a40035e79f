#include "picture/canvas.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#pragma GCC diagnostic ignored "-Wunused-function"
#define STB_IMAGE_WRITE_IMPLEMENTATION
#define STB_IMAGE_WRITE_STATIC
#define STBI_WRITE_NO_STDIO
#include <stb_easy_font.h>
#include <stb_image_write.h>

namespace dspatch::picture {
namespace {

Colour along(std::span<const Colour> stops, double part) {
    const double place = (part > 0 ? std::min(part, 1.0) : 0) * static_cast<double>(stops.size() - 1);
    const std::size_t below = std::min(static_cast<std::size_t>(place), stops.size() - 2);
    return blend(stops[below], stops[below + 1], place - static_cast<double>(below));
}

} // namespace

Colour blend(Colour from, Colour to, double part) {
    const auto mix = [&](int one, int other) {
        return static_cast<std::uint8_t>(std::lround(one + part * (other - one)));
    };
    return {mix(from.red, to.red), mix(from.green, to.green), mix(from.blue, to.blue)};
}

Colour heat(double level) {
    constexpr auto stops = std::to_array<Colour>(
        {panel, {30, 18, 72}, {92, 26, 116}, {166, 48, 110}, {232, 96, 72}, {252, 178, 80}, {255, 250, 208}});
    return along(stops, level);
}

Colour swing(double level) {
    constexpr auto stops = std::to_array<Colour>({{208, 240, 255},
                                                  {72, 156, 240},
                                                  {28, 72, 150},
                                                  panel,
                                                  {150, 58, 24},
                                                  {244, 140, 48},
                                                  {255, 238, 190}});
    return along(stops, (level + 1) / 2);
}

Canvas::Canvas(int columns, int rows)
    : width(columns), height(rows), pixels(static_cast<std::size_t>(columns * rows), paper) {}

void Canvas::paint(int x, int y, Colour colour, double cover) {
    if (x < 0 || x >= width || y < 0 || y >= height)
        return;
    Colour& pixel = pixels[static_cast<std::size_t>(y) * width + x];
    pixel = cover >= 1 ? colour : blend(pixel, colour, cover);
}

void Canvas::fill(Box box, Colour colour) {
    for (int y = box.top; y < box.bottom(); ++y)
        for (int x = box.left; x < box.right(); ++x)
            paint(x, y, colour);
}

void Canvas::write(int x, int y, std::string_view text, Align align, Colour colour) {
    constexpr int scale = 2, capitals = 7;
    std::string plain;
    for (const char letter : text.substr(0, 256))
        if ((letter & 0xc0) != 0x80)
            plain += letter >= ' ' && letter <= '~' ? letter : '?';
    const int length = scale * stb_easy_font_width(plain.data());
    x -= align == Align::right ? length : align == Align::centre ? length / 2 : 0;
    y -= scale * capitals / 2;

    struct Corner {
        float x, y, z, colour;
    };
    std::vector<std::array<Corner, 4>> strokes(16 * plain.size());
    strokes.resize(static_cast<std::size_t>(stb_easy_font_print(
        0, 0, plain.data(), nullptr, strokes.data(), static_cast<int>(std::span(strokes).size_bytes()))));
    const auto scaled = [](float units) { return scale * static_cast<int>(units); };
    for (const auto& corners : strokes)
        fill({x + scaled(corners[0].x), y + scaled(corners[0].y), scaled(corners[2].x - corners[0].x),
              scaled(corners[2].y - corners[0].y)},
             colour);
}

std::string Canvas::png() const {
    std::string bytes;
    const auto append = [](void* to, void* data, int size) {
        static_cast<std::string*>(to)->append(static_cast<const char*>(data), static_cast<std::size_t>(size));
    };
    if (stbi_write_png_to_func(append, &bytes, width, height, sizeof(Colour), pixels.data(), 0) == 0)
        throw std::bad_alloc();
    return bytes;
}

void requirePng(const std::filesystem::path& name) {
    if (lowerCase(name.extension().string()) != ".png")
        fail(locationOfFile(name.string()), "the name of a picture must end in .png");
}

} // namespace dspatch::picture
