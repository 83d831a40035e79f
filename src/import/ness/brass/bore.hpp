// NESS's brass instrument, from either kind of file, as the settings of a `bore`.
#pragma once

#include "import/ness/builder.hpp"
#include "import/ness/matlab/value.hpp"
#include "nodes/physmod/brass/tubes.hpp"

namespace dspatch::ness {

/// Lengths are in millimetres, and keep their places. All here throws PatchError.
struct BoreFile {
    struct Section {
        Data length, from, to, type;
    };

    struct Custom {
        Data cupLength, cupDiameter, length, bellDiameter, flarePower;
        std::vector<Section> sections = {};
    };

    static BoreFile fromMatlab(Builder& builder, const matlab::Value& file);
    static BoreFile fromXml(Builder& builder, const Element& element);

    /// Checks the shape, so that a fault is shown at its own line.
    nodes::brass::Tubes write(Data& settings, double rate) const;

    Location where;
    Data temperature = 20;
    std::vector<std::array<Data, 2>> points = {}; ///< Position and diameter.
    std::optional<Custom> custom = {};
    std::vector<std::array<Data, 3>> valves = {}; ///< Position, default length and bypass length.
};

inline constexpr Bounds airTemperature{-100, 200, "from -100 to 200 degrees Celsius"};

/// An array's numbers, row by row, as groups of `width`.
std::vector<std::vector<Data>> groupsOf(const matlab::Value& array, std::size_t width,
                                        std::string_view legend, Diagnostics& faults);

/// Children that alternate between two tags.
std::vector<std::array<Data, 2>> alternating(Builder& builder, const Element& parent, std::string_view first,
                                             std::string_view second);

} // namespace dspatch::ness
