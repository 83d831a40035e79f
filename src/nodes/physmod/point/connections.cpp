// Springs and contacts between two points.
#include "nodes/builtin.hpp"
#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/point/laws.hpp"

namespace dspatch::nodes {
namespace {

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
        law = {block.read<"stiffness">()[frame], block.read<"cubic">()[frame],
               block.read<"damping">()[frame] * rate / 2};
    }

    Response respond(std::size_t, Motion w, double yield) const { return law.respond(w, yield); }

    double energy() const {
        const double next = motion.next * motion.next, now = motion.now * motion.now;
        return (law.linear * (next + now) + law.cubic * next * now) / 4;
    }

    SpringLaw law;

private:
    double rate = 0;
};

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
        law.isNess = setup.choice<"solver", int>() == 1;
        attach(setup);
        setup.costs(150);
    }

    void tune(Block block, std::size_t frame) {
        law.above = {block.read<"stiffness">()[frame], block.read<"exponent">()[frame]};
        law.below = {law.above.stiffness * (1 - block.read<"one_sided">()[frame]), law.above.exponent};
        law.gap = block.read<"gap">()[frame];
    }

    Response respond(std::size_t, Motion w, double yield) const { return law.respond(w, yield, lastTrial); }
    double energy() const { return law.potential(law.isNess ? lastTrial : (motion.next + motion.now) / 2); }

    ContactLaw law;

private:
    mutable double lastTrial = 0;
};

} // namespace

SpringLaw* springLawOf(const dspatch_descriptor& type, void* self) {
    return &type == &descriptorOf<Spring> ? &static_cast<Spring*>(self)->law : nullptr;
}

ContactLaw* contactLawOf(const dspatch_descriptor& type, void* self) {
    return &type == &descriptorOf<Contact> ? &static_cast<Contact*>(self)->law : nullptr;
}

void addConnections(Registry& registry) {
    registry.add<Spring, Contact>();
}

} // namespace dspatch::nodes
