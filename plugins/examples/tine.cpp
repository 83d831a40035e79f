// A body. It says how it moves and how it yields; strikes, bows, springs and pickups then work on it.
#include <dspatch/plugin.hpp>

#include <cmath>
#include <numbers>

using namespace dspatch;

namespace {

/// The roots of cos(x) cosh(x) = -1. A mode's frequency goes as the square of its root.
constexpr std::array roots{1.8751040687,  4.6940911330,  7.8547574382,
                           10.9955407349, 14.1371683910, 17.2787595321};
using ByMode = std::array<double, roots.size()>;

double dot(const ByMode& one, const ByMode& other) {
    double sum = 0;
    for (std::size_t mode = 0; mode < one.size(); ++mode)
        sum += one[mode] * other[mode];
    return sum;
}

class Tine final : public Node<Tine> {
public:
    static constexpr Table table{"tine", "A bar that is clamped at 0 and free at 1, a body.",
                                 Param{.name = "freq",
                                       .unit = Unit::hertz,
                                       .range = {1, 20000},
                                       .initial = 220,
                                       .change = Change::fixed,
                                       .help = "Its lowest partial."},
                                 Param{.name = "mass",
                                       .unit = Unit::kilograms,
                                       .range = {1e-6, 1e3},
                                       .initial = 0.01,
                                       .change = Change::fixed,
                                       .help = "Of the whole bar."},
                                 Param{.name = "t60",
                                       .unit = Unit::seconds,
                                       .range = {0.001, 1e6},
                                       .initial = 3,
                                       .change = Change::fixed,
                                       .help = "The time that it takes to fall 60 dB."}};

    /// A point is the height of each mode's shape there.
    using Weights = ByMode;

    void prepare(Setup setup) {
        k = 1 / setup.rate();
        mass = setup.number<"mass">();
        const double decay = std::pow(1e-3, k / setup.number<"t60">());
        const double lowest = 2 * std::numbers::pi * setup.number<"freq">() * k;
        for (; modes < roots.size(); ++modes) {
            const double angle = lowest * std::pow(roots[modes] / roots[0], 2);
            if (angle >= std::numbers::pi)
                break;
            turn[modes] = 2 * decay * std::cos(angle);
        }
        if (modes == 0)
            setup.fail<"freq">("its frequency must be below half the rate");
        keep = decay * decay;
        setup.describe({.dimensions = 1, .impedance = mass / 2e-3}); // A free mass, pushed for 2 ms.
        setup.costs(10);
    }

    void reset() { next = now = before = {}; }

    /// Each shape has a mean square of 1, so each mode's mass is the bar's.
    void locate(const Place& place, Weights& point) const {
        point = {};
        for (std::size_t mode = 0; mode < modes; ++mode) {
            const double root = roots[mode], x = root * place.at[0];
            const double ratio = (std::cosh(root) + std::cos(root)) / (std::sinh(root) + std::sin(root));
            point[mode] = std::cosh(x) - std::cos(x) - ratio * (std::sinh(x) - std::sin(x));
        }
    }

    /// One step with no force: q+ = 2 r cos(w k) q - r^2 q-.
    Yields predict(Block, std::size_t) noexcept {
        before = now;
        now = next;
        for (std::size_t mode = 0; mode < modes; ++mode)
            next[mode] = turn[mode] * now[mode] - keep * before[mode];
        return Yields::same;
    }

    Motion read(const Weights& point) const {
        return {dot(point, next), dot(point, now), dot(point, before)};
    }

    void push(const Weights& point, double newtons) {
        for (std::size_t mode = 0; mode < modes; ++mode)
            next[mode] += k * k / mass * newtons * point[mode];
    }

    /// How far `push` moves one point, for a newton at another.
    double yield(const Weights& one, const Weights& other) const { return k * k / mass * dot(one, other); }

    double energy() const {
        double sum = 0;
        for (std::size_t mode = 0; mode < modes; ++mode)
            sum += next[mode] * (next[mode] - turn[mode] * now[mode]) + keep * now[mode] * now[mode];
        return mass * sum / (2 * k * k);
    }

    /// Lets its island sleep, at no cost, until the next force.
    bool isQuiet() const { return energy() < 1e-24; }

private:
    std::size_t modes = 0; ///< Those below half the rate.
    double k = 0, mass = 0, keep = 0;
    ByMode turn{}, next{}, now{}, before{};
};

} // namespace

DSPATCH_PLUGIN(Tine)
