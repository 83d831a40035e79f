// A point on a body that follows a parameter.
#pragma once

#include <dspatch/node.hpp>

#include <fmt/core.h>
#include <utility>

namespace dspatch::nodes {

inline constexpr Bodies oneBody{.name = "body", .help = "The body that it sits on."};
inline constexpr Switch interpolateParam{"interpolate", true,
                                         "Sits between grid nodes; false takes one node."};
inline constexpr Param polarisationParam{.name = "polarisation",
                                         .range = {1, 2},
                                         .initial = 1,
                                         .change = Change::fixedWhole,
                                         .help = "The direction, on a body that moves in two."};

constexpr List placeParam(const char* name, Numbers initial, Change change, const char* help) {
    return {
        .name = name, .range = {0, 1}, .count = {1, 3}, .initial = initial, .change = change, .help = help};
}

/// Off every line of symmetry, so that few modes are missed.
inline constexpr List excitedAt =
    placeParam("at", {0.37, 0.41, 0.43}, Change::perEvent, "Where, in fractions of the body.");

template <Name At>
class Spot {
public:
    template <typename T>
    void prepare(SetupOf<T> setup, std::size_t bodyIndex = 0) {
        const dspatch_body& body = setup.body(bodyIndex);
        const std::vector<double> at = setup.template list<At>();
        dimensions = body.dimensions;
        if (setup.template isGiven<At>() && at.size() != dimensions)
            setup.template fail<At>(fmt::format(
                "\"{}\" needs {} for this body, not {}", At.view(),
                dimensions == 1 ? "one number" : fmt::format("{} numbers", dimensions), at.size()));
        setup.template expectLength<At>(dimensions);
        point = Point(body);
        if constexpr (T::table.find("interpolate") < T::table.entries.size())
            place.interpolate = setup.template isOn<"interpolate">();
        if constexpr (T::table.find("polarisation") < T::table.entries.size()) {
            place.polarisation = static_cast<std::uint32_t>(setup.template whole<"polarisation">() - 1);
            if (place.polarisation >= body.polarisations)
                setup.template fail<"polarisation">("this body has only one polarisation");
        }
        std::copy_n(at.begin(), dimensions, place.at);
        point.moveTo(place);
    }

    template <typename T>
    void follow(BlockOf<T> block, std::size_t frame) {
        moveTo([&](std::size_t axis) { return block.template read<At>(axis)[frame]; });
    }

    /// With a shift along the first axis.
    template <typename T>
    void follow(BlockOf<T> block, std::size_t frame, double offset) {
        moveTo([&](std::size_t axis) {
            return std::clamp(block.template read<At>(axis)[frame] + (axis == 0 ? offset : 0), 0.0, 1.0);
        });
    }

    /// To the event's place, or else the parameter's.
    template <typename T>
    void follow(BlockOf<T> block, Event event) {
        moveTo([&](std::size_t axis) { return block.template field<At>(event, axis); });
    }

    template <typename T>
    bool isSteady(BlockOf<T> block) const {
        bool isConstant = true;
        for (std::size_t axis = 0; axis < dimensions; ++axis)
            isConstant = isConstant && block.template read<At>(axis).isConstant();
        return isConstant;
    }

    /// Whether it has moved since this was last asked.
    bool takeMove() { return std::exchange(isFresh, false); }

    const Place& where() const { return place; }

    Point point;

private:
    template <typename Coordinate>
    void moveTo(Coordinate along) {
        bool hasMoved = false;
        for (std::size_t axis = 0; axis < dimensions; ++axis) {
            const double wanted = along(axis);
            hasMoved |= std::exchange(place.at[axis], wanted) != wanted;
        }
        isFresh |= hasMoved;
        if (hasMoved)
            point.moveTo(place);
    }

    Place place{{}, 1, 0};
    std::size_t dimensions = 0;
    bool isFresh = true;
};

} // namespace dspatch::nodes
