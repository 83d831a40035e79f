// Springs and contacts between two points.
#include "nodes/builtin.hpp"
#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/power_law.hpp"

namespace dspatch::nodes {
namespace {

/// f = -(K1 + K3 w^2) (w+ + w-) / 2 - R (w+ - w-) / 2k, which is stable for any constants.
class Spring final : public Connection<Spring> {
public:
    static constexpr Table table{
        "spring",
        "Joins two points with a spring that hardens as it stretches, and a damper.",
        forceOut,
        energyOut,
        twoBodies,
        firstAt,
        secondAt,
        Param{.name = "stiffness",
              .unit = Unit::newtonsPerMetre,
              .range = {0, 1e30},
              .initial = 1e4,
              .help = "The linear term."},
        Param{.name = "cubic", .unit = "N/m^3", .range = {0, 1e30}, .help = "The cubic term."},
        Param{.name = "damping", .unit = "N s/m", .range = {0, 1e30}, .help = "The damper."},
        interpolateParam};

    void prepare(Setup setup) {
        rate = setup.rate();
        attach(setup);
        setup.costs(45);
    }

    void tune(Block block, std::size_t frame) {
        linear = block.read<"stiffness">()[frame];
        cubic = block.read<"cubic">()[frame];
        drag = block.read<"damping">()[frame] * rate / 2;
    }

    Response respond(std::size_t, Motion w, double yield) const {
        const double k = (linear + cubic * w.now * w.now) / 2, relief = 1 / (1 + yield * (k + drag));
        return {-((k + drag) * w.next + (k - drag) * w.before) * relief, -(k + drag) * relief};
    }

    double energy() const {
        const double next = motion.next * motion.next, now = motion.now * motion.now;
        return (linear * (next + now) + cubic * next * now) / 4;
    }

private:
    double rate = 0, linear = 0, cubic = 0, drag = 0;
};

/// With y = (w + w-) / 2 and r = (w+ - w-) / 2, f = -(phi(y + r) - phi(y)) / r, which conserves energy.
class Contact final : public Connection<Contact> {
public:
    static constexpr Table table{
        "contact",
        "Lets two points collide, or rattle in a gap, without loss.",
        forceOut,
        energyOut,
        twoBodies,
        firstAt,
        secondAt,
        Param{.name = "stiffness",
              .unit = "N/m^exponent",
              .range = {0, 1e30},
              .initial = 1e7,
              .help = "The force is this times the overlap to the exponent."},
        Param{.name = "exponent",
              .range = {1, 20},
              .initial = 1.5,
              .help = "1 is a linear spring; 1.5 is two spheres."},
        Param{.name = "gap",
              .unit = Unit::metres,
              .range = {0, 1e6},
              .help = "How far apart the points move before they touch."},
        Param{.name = "one_sided",
              .range = {0, 1},
              .initial = 1,
              .help = "1 pushes only when the first is above the second; 0 on both sides."},
        interpolateParam,
        Choice{"solver", "exact ness",
               "ness takes five Newton steps from a metre away, which can fall far short."}};

    void prepare(Setup setup) {
        isNess = setup.choice<"solver", int>() == 1;
        attach(setup);
        setup.costs(150);
    }

    void tune(Block block, std::size_t frame) {
        above = {block.read<"stiffness">()[frame], block.read<"exponent">()[frame]};
        below = {above.stiffness * (1 - block.read<"one_sided">()[frame]), above.exponent};
        gap = block.read<"gap">()[frame];
    }

    Response respond(std::size_t, Motion w, double yield) const {
        const double y = (w.now + w.before) / 2, free = (w.next - w.before) / 2, m = yield / 2;
        const PowerLaw::Secant law = isNess ? solveAsNess(y, free, m) : solve(y, free, m);
        return {-law.force, -law.slope / (2 + 2 * m * law.slope)};
    }

    double energy() const {
        const double y = isNess ? lastTrial : (motion.next + motion.now) / 2;
        return above.potential(y - gap) + below.potential(-y - gap);
    }

private:
    PowerLaw::Secant solve(double y, double free, double m) const {
        const double pushAbove = above.force(y - gap), pushBelow = below.force(-y - gap);
        return solveContact(free, m,
                            [&](double r) -> PowerLaw::Secant {
                                const PowerLaw::Secant up = above.secant(y - gap, pushAbove, r),
                                                       down = below.secant(-y - gap, pushBelow, -r);
                                return {up.force - down.force, up.slope + down.slope};
                            })
            .law;
    }

    PowerLaw::Secant solveAsNess(double y, double free, double m) const {
        const double p = above.exponent, x = std::abs(y) - gap;
        const double start = above.potential(y - gap) + below.potential(-y - gap);
        PowerLaw::Secant law;
        double r = 1;
        for (int pass = 0; pass < 5; ++pass) {
            lastTrial = y + r;
            if (std::abs(r) > 0x1p-52) {
                const double end = y + r, depth = std::abs(end) - gap,
                             force = (end > 0 ? above : below).force(depth);
                const double inverse = 1 / r;
                law.force = (force * (depth / (p + 1)) - start) * inverse;
                law.slope = (std::copysign(force, end) - law.force) * inverse;
            } else {
                law = {above.force(x), x > 0 ? p * (p + 1) * above.force(x) / (2 * x) : 0};
            }
            const double step = (r + m * law.force - free) / (1 + m * law.slope);
            if (step == 0)
                break;
            r -= step;
        }
        return law;
    }

    bool isNess = false;
    PowerLaw above, below;
    double gap = 0;
    mutable double lastTrial = 0; ///< NESS takes its energy from here, converged or not.
};

} // namespace

void addConnections(Registry& registry) {
    registry.add<Spring, Contact>();
}

} // namespace dspatch::nodes
