// The shape of a bore and its valves, in metres, and the air in it.
#pragma once

#include <optional>
#include <stdexcept>
#include <vector>

namespace dspatch::nodes::brass {

enum class Grid { exact, ness };

struct Air {
    explicit Air(double celsius);

    double density, speed, viscosity;
    /// theta, in the thermal loss theta / sqrt(area).
    double conduction;

    double stiffness() const { return density * speed * speed; }
};

/// A shape that cannot be built. `item` counts the entries of the profile, or the valves, from 0.
struct ShapeError : std::runtime_error {
    enum class Part { profile, valves };

    ShapeError(Part blamed, std::size_t index, const std::string& message)
        : runtime_error(message), part(blamed), item(index) {}

    Part part;
    std::size_t item;
};

/// A stretch whose diameter goes from a to b, as t goes from 0 to 1.
struct Piece {
    enum class Curve {
        line,
        cosine, ///< (1 - cos(pi t)) / 2
        bulge,  ///< sin^2(pi t), so it ends at a
        flare   ///< t^power
    };

    Curve curve = Curve::line;
    double length = 0;
    std::optional<double> from; ///< Without it, where the last one ended.
    double to = 0;
    double power = 4;
};

/// Diameters by position, straight between them and constant outside. What adds to it throws ShapeError.
class Profile {
public:
    explicit Profile(Grid rule) : grid(rule) {}

    void add(double position, double diameter);
    void add(const Piece& piece);

    double length() const { return points.empty() ? 0 : points.back().position; }
    std::size_t entries() const { return count; }
    double radiusAt(double position) const;

    /// The integrals of the area, and of its inverse.
    struct Integrals {
        double volume = 0, narrowness = 0;
    };
    Integrals between(double start, double end) const;

private:
    struct Point {
        double position, radius;
    };

    void check(double position, double diameter) const;
    std::vector<Point>::const_iterator firstAfter(double position) const;

    Grid grid;
    std::vector<Point> points;
    double reach = 0; ///< Where the next piece starts. NESS's points may stop short of it.
    std::size_t count = 0;
};

/// From `at` the air takes the next `length` of the bore, or a bypass that is longer by `adds`.
struct ValveShape {
    double at = 0, length = 0, adds = 0;
};

} // namespace dspatch::nodes::brass
