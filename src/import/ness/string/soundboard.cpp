// Free-ended strings with frets, the soundboard that they are tied to, and the older fretboard.
#include "base/text.hpp"
#include "import/ness/plates.hpp"
#include "import/ness/string/gestures.hpp"
#include "import/ness/string/lines.hpp"
#include "import/ness/string/net.hpp"

namespace dspatch::ness {
namespace {

constexpr std::array soundboardRules = std::to_array<LineRule>({
    {"samplerate", "samplerate", "samplerate"},
    {"string", "string",
     "@name length density tension youngsModulus radius t60_0 t60_1000 x1 y1 x2 y2 numFrets fretHeight "
     "backboardHeight backboardVariation"},
    {"plate", "plate", "density thickness youngsModulus poissonsRatio tension lx ly t60_0 t60_1000"},
    {"collision", "collision", "k alpha iterations"},
    {"string_out", "output", "$component x pan"},
    {"plate_out", "output", "x y pan"},
});

constexpr std::array soundboardScoreRules = std::to_array<LineRule>({
    {"duration", "duration", "duration"},
    {"strike", "strike", "$component startTime duration amplitude x"},
    {"pluck", "pluck", "$component startTime duration amplitude x"},
});

/// NESS ties a string to the grid at least one cell in from the edge. Gives the position that lands there.
double bridgePosition(double x, std::size_t storedNodes) {
    const auto count = static_cast<double>(storedNodes);
    double position = std::clamp(x * (count - 1), 1.0, count - 2) / count;
    while (position * count > count - 2)
        position = std::nextafter(position, 0);
    while (position * count < 1)
        position = std::nextafter(position, 1);
    return position;
}

class Soundboards : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"soundboard"}; }
    std::string formatOfInstrument(const Source& source) const override {
        const bool isMarked = source.lineOf("string") != nullptr || source.lineOf("collision") != nullptr;
        return isMarked && !source.isMatlab() ? "soundboard" : "";
    }

    /// Each line acts on the strings above it.
    Element readInstrument(const Source& source, const std::string&) override {
        Element lines = source.readLines(soundboardRules, builder.faults);
        for (auto line = lines.children.begin(); line != lines.children.end(); ++line)
            for (auto above = lines.children.begin(); line->tag == "collision" && above != line; ++above)
                if (above->tag == "string")
                    above->children.insert(above->children.end(), line->children.begin(),
                                           line->children.end());
        Element root = parentElement("", source.where);
        std::vector<Element> strings, outputs;
        bool hasPlate = false;
        for (Element& line : lines.children) {
            if (line.tag == "string" && line.find("k") == nullptr && !builder.faults.hasFailed())
                fail(line.where,
                     "no collision line follows this string, so its frets and backboard have no stiffness");
            if (line.tag == "output" && line.find("component") == nullptr)
                line.children.push_back(wordElement("component", "soundboard", line.where));
            if (line.tag == "plate") {
                if (std::exchange(hasPlate, true))
                    fail(line.where, "this format has only one plate; XML may have more");
                line.children.push_back(attributeElement("name", "soundboard", line.where));
                line.children.insert(line.children.end(), strings.begin(), strings.end());
                strings.clear();
            }
            if (line.tag != "collision")
                (line.tag == "string"   ? strings
                 : line.tag == "output" ? outputs
                                        : root.children)
                    .push_back(std::move(line));
        }
        for (const Element& string : strings)
            builder.faults.warn(string.where,
                                "no plate line follows this string, so its ends are free, as in NESS");
        root.children.insert(root.children.end(), strings.begin(), strings.end());
        root.children.insert(root.children.end(), outputs.begin(), outputs.end());
        return root;
    }

    bool addToInstrument(const Element& element) override {
        if (element.tag == "string")
            addString(element);
        else if (element.tag == "fretboard")
            addFretboard(element);
        else if (element.tag == "plate" && std::ranges::count(element.children, "string", &Element::tag) > 0)
            addSoundboard(element);
        else
            return false;
        return true;
    }

    /// Its events name the body first, where a plate's start with the time.
    std::optional<Element> readScore(const Source& source) override {
        const bool isOwn = std::ranges::any_of(source.lines, [&](const Line& line) {
            const std::string& keyword = line.words[0].text;
            return keyword == "pluck" ||
                   (keyword == "strike" && line.words.size() > 2 && leadingNumber(line.words[2].text) &&
                    std::ranges::count(builder.result.bodies, line.words[1].text, &Body::name) > 0);
        });
        return isOwn && !source.isMatlab()
                   ? std::optional(source.readLines(soundboardScoreRules, builder.faults))
                   : std::nullopt;
    }

    bool addToScore(const Element& element) override {
        const Element* name = element.tag == "finger" ? element.find("component") : nullptr;
        const auto board = name != nullptr ? fretboards.find(name->text) : fretboards.end();
        if (board == fretboards.end())
            return false;
        const Element& gesture = element.require("gesture");
        Finger finger{{{"body", board->second.node},
                       {"mass", builder.number(element, "mass", positive)},
                       {"stiffness", builder.number(element, "K", notNegative)},
                       {"exponent", builder.number(element, "alpha", exponentRange)},
                       {"loss", builder.number(element, "beta", notNegative)},
                       {"drag", 0},
                       {"height", builder.number(element, "initialPosition", notNegative)},
                       {"start", Data::list({builder.number(element, "initialVelocity", notNegative), 0, 0})},
                       {"solver", "ness_fretboard"}},
                      gestures.timesOf(gesture),
                      {{"at", gestures.valuesOf(gesture, "position", fraction), 1},
                       {"force", gestures.valuesOf(gesture, "force")}},
                      element.where};
        gesture.warnOfUnused(builder.faults);
        if (!fingers.insert_or_assign(board->second.node, std::move(finger)).second)
            builder.faults.warn(element.where,
                                "a fretboard has one finger, so this replaces the earlier one, as in NESS");
        return true;
    }

    void endScore() override {
        for (const auto& [node, finger] : fingers)
            gestures.addNode(node + "_finger", "finger", finger.settings, finger.times, finger.tracks,
                             finger.where);
    }

private:
    struct Finger {
        Data settings;
        std::vector<double> times;
        std::vector<Track> tracks;
        Location where;
    };

    /// `curvature` is by the square of the distance in metres.
    void addFrets(const Element& element, const Wire& wire, double count, double boardHeight,
                  double curvature, const Data& stiffness, const Data& loss) {
        const Bounds heights = element.isXml ? notPositive : Bounds{};
        builder.addNode(wire.node + "_frets", "frets",
                        {{"body", wire.node},
                         {"count", count},
                         {"height", builder.number(element, "fretHeight", heights)},
                         {"board", Data::list({boardHeight, 0, curvature * wire.length * wire.length})},
                         {"stiffness", stiffness},
                         {"exponent", builder.number(element, "alpha", exponentRange)},
                         {"loss", loss}},
                        element.where);
        element.find("iterations"); // Contacts are always solved in full.
    }

    double countFrets(const Element* count) {
        return count != nullptr ? builder.whole(*count, {0, 120, "from 0 to 120"}) : 0;
    }

    Wire addString(const Element& element) {
        const std::string name = builder.nameOf(element);
        WireSpec spec = readWire(builder, element, name, "t60");
        spec.linearDensity = spec.density;
        spec.isPinned = spec.hasEnergy = false;
        Wire wire = addWire(builder, name, spec, element.where);
        const double count = countFrets(element.find("numFrets"));
        if (count > 0 || !element.isXml)
            addFrets(
                element, wire, count,
                builder.number(element, "backboardHeight", element.isXml ? notPositive : Bounds{}).number,
                -builder.number(element, "backboardVariation", element.isXml ? notNegative : Bounds{}).number,
                builder.number(element, "k", notNegative), 0);
        for (const std::string_view tag :
             split("x1 y1 x2 y2 fretHeight backboardHeight backboardVariation k alpha iterations"))
            element.find(tag);
        return wire;
    }

    void addSoundboard(const Element& element) {
        std::vector<std::pair<Wire, const Element*>> strings;
        for (const Element* string : element.all("string"))
            builder.faults.attempt([&] {
                strings.emplace_back(addString(*string), string);
                string->warnOfUnused(builder.faults);
            });
        const std::string plate = addPlate(builder, element);
        const std::vector<std::size_t> counts = storedNodesOf(builder.result.bodies.back());
        for (const auto& [wire, string] : strings)
            for (const int end : {0, 1}) {
                Data at = Data::list();
                for (std::size_t axis = 0; axis < 2; ++axis)
                    at.items.emplace_back(bridgePosition(
                        builder.optional(*string, fmt::format("{}{}", "xy"[axis], end + 1)).value_or(0),
                        counts[axis]));
                builder.addNode(wire.node + (end == 0 ? "_nut" : "_bridge"), "bridge",
                                {{"bodies", Data::list({wire.node, plate})},
                                 {"at", end},
                                 {"at2", at},
                                 {"solver", "ness"}},
                                string->where);
            }
    }

    void addFretboard(const Element& element) {
        const std::string name = builder.nameOf(element);
        WireSpec spec = readWire(builder, element, name, "t60", Flagged::no);
        spec.kind = "fretboard";
        spec.hasEnergy = false;
        const Wire wire = addWire(builder, name, spec, element.where);
        addFrets(element, wire, countFrets(&element.require("numFrets")),
                 builder.number(element, "barrierHeight", notPositive).number,
                 builder.number(element, "barrierCurvature", notPositive).number,
                 builder.number(element, "K", notNegative), builder.number(element, "beta", notNegative));
        fretboards.try_emplace(name, wire);
        builder.startBy(0);
    }

    std::map<std::string, Wire> fretboards;
    std::map<std::string, Finger> fingers;
    Gestures gestures{builder};
};

} // namespace

std::unique_ptr<Family> soundboardFamily(Builder& builder) {
    return std::make_unique<Soundboards>(builder);
}

} // namespace dspatch::ness
