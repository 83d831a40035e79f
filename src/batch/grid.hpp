// The points of a sweep, and the names of their files.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace dspatch::batch {

struct Axis {
    std::string name;
    std::vector<std::string> values;
    std::vector<std::string> labels; ///< The values as parts of a file's name: harmless, and all different.
};

/// Every combination of the axes' values. The last axis changes fastest.
class Grid {
public:
    static constexpr std::size_t mostPoints = 1'000'000;

    /// Each is NAME=A,B,…. Throws PatchError.
    explicit Grid(const std::vector<std::string>& sweeps);

    std::size_t size() const { return points; }
    const std::vector<Axis>& axes() const { return all; }
    /// Which of an axis's values a point has.
    std::size_t place(std::size_t point, std::size_t axis) const;
    const std::string& value(std::size_t point, std::size_t axis) const;

private:
    std::vector<Axis> all;
    std::size_t points = 1;
};

/// A file's name with `{param}` for a value and `{#}` for the point's number. One with neither gets every
/// value before its extension.
class NameTemplate {
public:
    /// Throws PatchError. It keeps the grid.
    NameTemplate(const std::string& text, const Grid& points);

    std::string nameOf(std::size_t point) const;
    /// What comes before the first field.
    const std::string& prefix() const { return parts[0].text; }

    /// Throws PatchError if two points would share a file, also on a disk that ignores letter case.
    void requireDistinct() const;

private:
    struct Part {
        std::string text;
        std::optional<std::size_t> field; ///< After the text: an axis, or one past them for the number.
    };

    const Grid& grid;
    std::vector<Part> parts;
};

/// From 1, with as many digits as the last of `count` has.
std::string paddedNumber(std::size_t index, std::size_t count);

} // namespace dspatch::batch
