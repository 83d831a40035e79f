// The nodes that a player's hands hold: fingers and bows.
#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/string/nodes.hpp"
#include "nodes/physmod/string/presser.hpp"

#include <complex>

namespace dspatch::nodes {
namespace {

constexpr AudioOut contactOut{"contact", "The force with which it bears on the body, in newtons."};
constexpr Param pressParam{.name = "force",
                           .unit = Unit::newtons,
                           .range = {-1e9, 1e9},
                           .help = "How hard it is pressed down. At 0 or less it lifts off."};
constexpr Param sideForceParam{.name = "side_force",
                               .unit = Unit::newtons,
                               .range = {-1e9, 1e9},
                               .help = "How hard it is pushed across."};
constexpr Param dragParam{.name = "drag",
                          .unit = "N s/m",
                          .range = {0, 1e9},
                          .initial = 2,
                          .help = "The hand's damping of its bounce."};
constexpr Param restHeightParam{.name = "height",
                                .unit = Unit::metres,
                                .range = {-1e3, 1e3},
                                .initial = 0.001,
                                .change = Change::fixed,
                                .help = "Where it starts, and waits when it is lifted."};
constexpr List startParam{.name = "start",
                          .count = {3, 3},
                          .initial = {0, 0, 0},
                          .change = Change::fixed,
                          .help = "Its first upward speed, sideways place and sideways speed."};

constexpr Param heldMassParam(double initial) {
    return {.name = "mass",
            .unit = Unit::kilograms,
            .range = {1e-9, 1e9},
            .initial = initial,
            .help = "Its mass."};
}

constexpr Param sideDragParam(double initial, const char* help) {
    return {.name = "side_drag", .unit = "N s/m", .range = {0, 1e9}, .initial = initial, .help = help};
}

template <typename T>
class Held : public Node<T> {
public:
    void reset() { presser.reset(); }
    bool isQuiet() const { return presser.isParked(); }

    /// `isTuned` says that the constants which only T has stay as they are.
    Activity start(BlockOf<T> block, bool isTuned) noexcept {
        const Signal force = block.template read<"force">();
        if (presser.isParked() && force.isConstant() && force[0] <= 0)
            return Activity::idle;
        contacts = givesContact ? block.template write<"contact">().data() : nullptr;
        energies = givesEnergy ? block.template write<"energy">().data() : nullptr;
        isSteady =
            isTuned && areConstant<"mass", "stiffness", "exponent", "loss", "drag", "side_drag">(block);
        const bool settles = surface != nullptr && surface->appointSettler();
        return sparing(
            sparing(Activity::driving, Spared::exciteAfterFirstFrame, isSteady && surface != nullptr),
            Spared::correct, !settles && !givesContact && !givesEnergy);
    }

    Response respond(std::size_t, Motion motion, double yield) const {
        return presser.respond(motion, yield);
    }
    void accept(std::size_t, Motion motion, double force) { presser.accept(motion, force); }

    void correct(BlockOf<T>, std::size_t frame) noexcept {
        if (surface != nullptr)
            surface->settle(frame);
        if (contacts != nullptr)
            contacts[frame] = presser.contactForce();
        if (energies != nullptr)
            energies[frame] = presser.energy();
    }

protected:
    template <Name... Entries>
    static bool areConstant(BlockOf<T> block) {
        return (block.template read<Entries>().isConstant() && ...);
    }

    void attach(SetupOf<T> setup, PresserSpec spec) {
        spot.prepare(setup);
        const bool isBowed = spec.grip == Grip::rosin || spec.technique == Technique::nessBowed;
        surface = isBowed && setup.body().polarisations < 2 ? nullptr : Surface::of(setup.body());
        const bool isOnSurface = surface != nullptr;
        if (!isOnSurface && spec.technique != Technique::exact)
            setup.template fail<"solver">(isBowed ? "this solver needs a string with two polarisations"
                                                  : "this solver needs a string or a bar");
        if (!isOnSurface)
            setup.addLaw(spot.point);
        spec.rate = setup.rate();
        spec.height = setup.template number<"height">();
        spec.exponent = setup.template number<"exponent">();
        spec.place = setup.template list<"at">()[0];
        std::ranges::copy(setup.template list<"start">(), spec.start.begin());
        presser.prepare(spec, surface);
        givesContact = setup.template isRead<"contact">();
        givesEnergy = setup.template isRead<"energy">();
        setup.costs(spec.technique == Technique::nessGuitar ? 700 : 150);
    }

    /// A surface moves it through the block; on any other body it moves itself.
    void play(BlockOf<T> block, std::size_t frame, double sideStiffness) {
        if (surface != nullptr && (frame == 0 || !isSteady))
            frame == 0 ? surface->join(presser, block.frames(), givesContact || givesEnergy)
                       : surface->interrupt();
        if (!isSteady || frame == 0)
            presser.tune(
                {block.template read<"mass">()[frame],
                 {block.template read<"stiffness">()[frame], block.template read<"exponent">()[frame]},
                 block.template read<"loss">()[frame],
                 block.template read<"drag">()[frame],
                 block.template read<"side_drag">()[frame],
                 sideStiffness});
        if (surface != nullptr)
            return;
        if (!presser.isParked() || block.template read<"force">()[frame] > 0)
            spot.follow(block, frame, presser.placeAt(frame) - block.template read<"at">()[frame]);
        presser.press(frame);
    }

    Presser presser;

private:
    Spot<"at"> spot;
    Surface* surface = nullptr;
    bool isSteady = false, givesContact = false, givesEnergy = false;
    double *contacts = nullptr, *energies = nullptr;
};

class Finger final : public Held<Finger> {
public:
    static constexpr Table table{
        "finger",
        "Presses on a body: it stops a string on frets, touches a harmonic, or damps. On a string with two "
        "polarisations it stops the note by its grip.",
        EventIn{"trigger", "Each event starts the vibrato from its phase."},
        contactOut,
        energyOut,
        oneBody,
        placeParam("at", {0.25, 0.41, 0.43}, Change::movable, excitedAt.help),
        pressParam,
        Param{.name = "vibrato",
              .range = {-1, 1},
              .help = "How far it rocks each way, in fractions of the body."},
        Param{.name = "vibrato_freq",
              .unit = Unit::hertz,
              .range = {-1e5, 1e5},
              .initial = 5.5,
              .help = "How fast."},
        Param{.name = "phase", .change = Change::perEvent, .help = "Of the vibrato, in cycles."},
        heldMassParam(0.02),
        contactStiffness(1e7),
        contactExponent(2),
        contactLoss(50),
        dragParam,
        sideForceParam,
        Param{.name = "side_stiffness",
              .unit = Unit::newtonsPerMetre,
              .range = {0, 1e15},
              .initial = 1000,
              .help = "The spring that holds it sideways."},
        sideDragParam(20, "The damper that holds it sideways."),
        restHeightParam,
        startParam,
        Choice{"solver", "exact ness_guitar ness_fretboard ness_bowed",
               "NESS's three fingers, with their quirks."},
        iterationsParam,
        toleranceParam};

    void prepare(Setup setup) {
        rate = setup.rate();
        isNess = setup.choice<"solver", Technique>() != Technique::exact;
        places.resize(setup.maxFrames());
        attach(setup, {Grip::skin, setup.choice<"solver", Technique>(), readIteration(setup)});
    }

    void reset() {
        Held::reset();
        rocker = turn = 1;
        hertz = 0;
    }

    Activity begin(Block block) noexcept {
        const Activity activity = start(block, areConstant<"side_stiffness">(block));
        presser.follow({rock(block, activity), block.read<"force">(), block.read<"side_force">(),
                        Signal({&noSpeed, 0}, block.frames())});
        return activity;
    }

    void excite(Block block, std::size_t frame) noexcept {
        play(block, frame, block.read<"side_stiffness">()[frame]);
    }

private:
    /// Its place with the vibrato, which goes on only while it presses; NESS's always does.
    Signal rock(Block block, Activity activity) {
        const Signal at = block.read<"at">(), depth = block.read<"vibrato">(), force = block.read<"force">(),
                     wanted = block.read<"vibrato_freq">();
        Event event = block.events<"trigger">();
        if (activity == Activity::idle || depth.isSilent()) {
            for (; event; event = event.next())
                rocker = phaseAfter(block, event, rocker);
            return at;
        }
        std::complex<double> now = rocker;
        for (std::size_t frame = 0; frame < block.frames(); ++frame) {
            for (; event.isAt(frame); event = event.next())
                now = phaseAfter(block, event, now);
            places[frame] = at[frame] + depth[frame] * now.imag();
            if (depth[frame] == 0 || !(isNess || force[frame] > 0))
                continue;
            if (hertz != wanted[frame])
                hertz = wanted[frame], turn = std::polar(1.0, 2 * std::numbers::pi * hertz / rate);
            now = {now.real() * turn.real() - now.imag() * turn.imag(),
                   now.real() * turn.imag() + now.imag() * turn.real()};
        }
        rocker = now;
        return {{places.data(), 1}, block.frames()};
    }

    static std::complex<double> phaseAfter(Block block, Event event, std::complex<double> phase) {
        return event.isRelease()
                   ? phase
                   : std::polar(1.0, 2 * std::numbers::pi * std::fmod(block.field<"phase">(event), 1));
    }

    double rate = 0, hertz = 0, noSpeed = 0;
    bool isNess = false;
    std::complex<double> rocker, turn;
    std::vector<double> places;
};

class ViolinBow final : public Held<ViolinBow> {
public:
    static constexpr Table table{"violin_bow",
                                 "A bow with mass and rosin, which sticks and slips on any body. On a string "
                                 "with two polarisations it "
                                 "also bounces.",
                                 contactOut,
                                 energyOut,
                                 oneBody,
                                 placeParam("at", {0.88, 0.41, 0.43}, Change::movable, excitedAt.help),
                                 pressParam,
                                 Param{.name = "speed",
                                       .unit = Unit::metresPerSecond,
                                       .range = {-1e3, 1e3},
                                       .initial = 0.2,
                                       .help = "The speed of the arm."},
                                 heldMassParam(0.1),
                                 contactStiffness(1e6),
                                 contactExponent(2),
                                 contactLoss(20),
                                 dragParam,
                                 sideForceParam,
                                 sideDragParam(100, "How firmly the arm holds it to its speed."),
                                 restHeightParam,
                                 startParam,
                                 Choice{"solver", "exact ness_bowed", "NESS's bow, with its quirks."}};

    void prepare(Setup setup) {
        attach(setup,
               {Grip::rosin, setup.choice<"solver", int>() == 0 ? Technique::exact : Technique::nessBowed});
    }

    Activity begin(Block block) noexcept {
        presser.follow(
            {block.read<"at">(), block.read<"force">(), block.read<"side_force">(), block.read<"speed">()});
        return start(block, true);
    }

    void excite(Block block, std::size_t frame) noexcept { play(block, frame, 0); }
};

} // namespace

void addFingers(Registry& registry) {
    registry.add<Finger, ViolinBow>();
}

} // namespace dspatch::nodes
