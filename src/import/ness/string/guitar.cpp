// The guitar's strings, frets and fingers; the networks that are made of those strings; and bars.
#include "base/text.hpp"
#include "import/ness/string/gestures.hpp"
#include "import/ness/string/guitar_files.hpp"
#include "import/ness/string/net.hpp"

namespace dspatch::ness {
namespace {

/// What the strings of a guitar have in common, with NESS's defaults.
struct Neck {
    std::vector<Data> board, positions, heights;
    double stiffness = 1e10, exponent = 1.3, loss = 10, iterations = 20, tolerance = 1e-12;
    double fingerMass = 0.005, fingerStiffness = 1e7, fingerExponent = 3.3, fingerLoss = 100;
    bool hasConstants = false;
};

class Guitars : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"guitar"}; }
    std::string formatOfInstrument(const Source& source) const override {
        return source.assigns("string_def") ? "guitar" : "";
    }
    Element readInstrument(const Source& source, const std::string&) override {
        return readGuitarInstrument(builder, source);
    }

    bool addToInstrument(const Element& element) override {
        if (element.tag == "guitar")
            addGuitar(element);
        else if (element.tag == "guitarString")
            addString(element, {});
        else if (element.tag == "bar")
            addBar(builder, element);
        else
            return false;
        return true;
    }

    std::optional<Element> readScore(const Source& source) override {
        if (source.assigns("exc") || source.assigns("finger_def") ||
            (source.assigns("Tf") && !strings.empty()))
            return readGuitarScore(builder, source);
        return std::nullopt;
    }

    bool addToScore(const Element& element) override {
        const Element* name = element.tag == "finger" ? element.find("component") : nullptr;
        const auto string = name != nullptr ? strings.find(name->text) : strings.end();
        if (string == strings.end())
            return false;
        for (const char* ignored : {"mass", "K", "alpha", "beta"})
            element.find(ignored);
        const Element& gesture = element.require("gesture");
        const Bounds bounds = element.isXml ? notNegative : Bounds{};
        fingers.push_back({&string->second, builder.number(element, "initialPosition", bounds),
                           builder.number(element, "initialVelocity", bounds), gestures.timesOf(gesture),
                           gestures.valuesOf(gesture, "position", fraction),
                           gestures.valuesOf(gesture, "force"), element.where});
        gesture.warnOfUnused(builder.faults);
        ++string->second.fingers;
        builder.startBy(0);
        return true;
    }

    void endScore() override {
        for (const Finger& finger : fingers)
            addFinger(finger);
    }

private:
    struct String {
        Wire wire;
        Neck neck;
        int fingers = 0;
    };

    struct Finger {
        const String* string;
        Data height, speed;
        std::vector<double> times, positions, forces;
        Location where;
    };

    bool checksEnergy() const { return builder.flags.isOn("-energy"); }

    Neck readNeck(const Element& guitar) {
        Neck neck;
        const auto read = [&](const Element* parent, const char* tag, double& value, Bounds bounds) {
            value = parent != nullptr ? builder.optional(*parent, tag, bounds).value_or(value) : value;
        };
        read(&guitar, "Kb", neck.stiffness, notNegative);
        read(&guitar, "alphab", neck.exponent, exponentRange);
        read(&guitar, "betab", neck.loss, notNegative);
        if (!guitar.isXml) {
            read(&guitar, "iterations", neck.iterations, notNegative);
            read(&guitar, "tolerance", neck.tolerance, notNegative);
        }
        const Element* finger = guitar.find("finger");
        read(finger, "Mf", neck.fingerMass, positive);
        read(finger, "Kf", neck.fingerStiffness, notNegative);
        read(finger, "alphaf", neck.fingerExponent, exponentRange);
        read(finger, "betaf", neck.fingerLoss, notNegative);
        for (const Element* fret : guitar.all("fret")) {
            neck.positions.push_back(builder.number(*fret, "pos", fraction));
            neck.heights.push_back(builder.number(*fret, "height", guitar.isXml ? notPositive : Bounds{}));
        }
        const Element* board = guitar.find("backboard");
        const auto has = [&](const char* tag) { return guitar.find(tag) != nullptr; };
        neck.hasConstants =
            guitar.isXml
                ? std::ranges::any_of(std::array{"backboard", "fret", "finger", "Kb", "alphab", "betab"}, has)
                : has("Kb");
        if (board != nullptr || (guitar.isXml && neck.hasConstants)) {
            std::array terms{-0.002, -0.001, -0.0002};
            read(board, "b0", terms[0], {});
            read(board, "b1", terms[1], {});
            read(board, "b2", terms[2], {});
            neck.board.assign(terms.begin(), terms.end());
        }
        for (const Element* part : {finger, board})
            if (part != nullptr)
                part->warnOfUnused(builder.faults);
        if (checksEnergy())
            neck.loss = neck.fingerLoss = neck.tolerance = 0, neck.iterations = 50;
        return neck;
    }

    void addGuitar(const Element& guitar) {
        const Neck neck = readNeck(guitar);
        for (const char* tag : {"guitarString", "string", "connection"})
            guitar.all(tag);
        for (const bool takesConnections : {false, true})
            for (const Element& child : guitar.children)
                if (takesConnections ? child.tag == "connection"
                                     : child.tag == "guitarString" || child.tag == "string")
                    builder.faults.attempt([&] {
                        takesConnections ? rattles.add(builder, child) : addString(child, neck);
                        child.warnOfUnused(builder.faults);
                    });
    }

    static void addSolver(Data& settings, const Neck& neck) {
        settings.add("solver", "ness_guitar");
        settings.add("iterations", std::min(std::trunc(neck.iterations), 10000.0));
        settings.add("tolerance", neck.tolerance);
    }

    void warnOfConstants(const Neck& neck, const Location& where) {
        if (!neck.hasConstants && !std::exchange(hasWarnedOfConstants, true))
            builder.faults.warn(
                where,
                "the instrument has no {}, without which NESS's contacts do not work; they get the "
                "defaults of its XML format",
                builder.result.format == "XML" ? "barrier for this string" : "barrier_params_def");
    }

    void addString(const Element& element, const Neck& neck) {
        const std::string name = builder.nameOf(element);
        const Wire wire = addWire(builder, name, readWire(builder, element, name, "T60"), element.where);
        strings.try_emplace(name, String{wire, neck});
        if (neck.board.empty() && neck.positions.empty())
            return;
        warnOfConstants(neck, element.where);
        Data settings{{"body", wire.node}, {"positions", Data::list(neck.positions)}};
        const auto isLevel = [&](const Data& height) { return height.number == neck.heights[0].number; };
        if (!neck.heights.empty())
            settings.add("height", std::ranges::all_of(neck.heights, isLevel) ? neck.heights[0]
                                                                              : Data::list(neck.heights));
        if (!neck.board.empty())
            settings.add("board", Data::list(neck.board));
        settings.add("stiffness", neck.stiffness);
        settings.add("exponent", neck.exponent);
        settings.add("loss", neck.loss);
        addSolver(settings, neck);
        builder.energyPorts.push_back(
            builder.addNode(wire.node + "_frets", "frets", std::move(settings), element.where));
    }

    /// NESS multiplies the first speed by a count of matrix entries, where it means the time step.
    double firstSpeedOf(const Finger& finger) {
        constexpr double fastest = 1000;
        const double given = finger.speed.number;
        const auto count = static_cast<double>(3 * finger.string->wire.cells - 5 + finger.string->fingers);
        const double scaled = given * count * builder.result.rate;
        if (scaled < -fastest)
            builder.faults.warn(finger.speed.where,
                                "NESS would make this finger's speed {:.3g} m/s and blow up; it "
                                "starts at {} m/s, as written",
                                scaled, given);
        else if (given != 0)
            builder.faults.warn(finger.speed.where, "this finger starts at {:.3g} m/s, not {}, as in NESS",
                                scaled, given);
        return scaled < -fastest ? given : scaled;
    }

    void addFinger(const Finger& finger) {
        const Neck& neck = finger.string->neck;
        warnOfConstants(neck, finger.where);
        Data settings{{"body", finger.string->wire.node},
                      {"mass", neck.fingerMass},
                      {"stiffness", neck.fingerStiffness},
                      {"exponent", neck.fingerExponent},
                      {"loss", neck.fingerLoss},
                      {"drag", 0},
                      {"height", finger.height}};
        if (const double speed = firstSpeedOf(finger); speed != 0)
            settings.add("start", Data::list({speed, 0, 0}));
        addSolver(settings, neck);
        std::vector<Track> tracks{{"at", finger.positions}, {"force", finger.forces}};
        if (checksEnergy()) { // NESS then takes the height for the place.
            tracks.clear();
            settings.add("at", std::clamp(finger.height.number, 0.0, 1.0));
        }
        builder.energyPorts.push_back(gestures.addNode(finger.string->wire.node + "_finger", "finger",
                                                       std::move(settings), finger.times, tracks,
                                                       finger.where) +
                                      ".energy");
    }

    std::map<std::string, String> strings;
    std::vector<Finger> fingers;
    Rattles rattles;
    Gestures gestures{builder};
    bool hasWarnedOfConstants = false;
};

} // namespace

std::unique_ptr<Family> guitarFamily(Builder& builder) {
    return std::make_unique<Guitars>(builder);
}

} // namespace dspatch::ness
