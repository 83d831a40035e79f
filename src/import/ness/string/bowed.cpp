// Strings with two polarisations, and the bows and fingers on them.
#include "base/text.hpp"
#include "import/ness/string/bowed_files.hpp"
#include "import/ness/string/gestures.hpp"

namespace dspatch::ness {
namespace {

struct Gauge {
    double diameter, linearDensity, young;
};

struct StringSet {
    std::string_view type;
    double length;
    std::array<double, 4> pitches;
    std::array<Gauge, 4> gauges;
};

constexpr std::array violinPitches{659.3, 440.0, 293.7, 196.0}, violaPitches{440.0, 293.7, 196.0, 130.8},
    celloPitches{220.0, 146.8, 98.0, 65.41};

/// NESS's instruments, highest string first. It credits the measurements to Percival's thesis of 2013.
constexpr std::array stringSets = std::to_array<StringSet>({
    {"violin",
     0.32,
     violinPitches,
     {{{0.33e-3, 0.41e-3, 62.5e9},
       {0.6e-3, 0.72e-3, 19.5e9},
       {0.88e-3, 1.6e-3, 4.56e9},
       {0.85e-3, 2.8e-3, 4.79e9}}}},
    {"violin",
     0.32,
     violinPitches,
     {{{0.29e-3, 0.5e-3, 134e9},
       {0.61e-3, 0.88e-3, 22.2e9},
       {0.78e-3, 0.99e-3, 6.87e9},
       {0.78e-3, 3.2e-3, 5.51e9}}}},
    {"violin",
     0.32,
     violinPitches,
     {{{0.28e-3, 0.57e-3, 186e9},
       {0.75e-3, 0.58e-3, 4.92e9},
       {0.74e-3, 1.4e-3, 12.9e9},
       {0.65e-3, 3.7e-3, 19e9}}}},
    {"violin",
     0.32,
     violinPitches,
     {{{0.32e-3, 0.41e-3, 75.1e9},
       {0.63e-3, 0.86e-3, 23.1e9},
       {0.62e-3, 0.97e-3, 18.3e9},
       {0.98e-3, 3.6e-3, 2.84e9}}}},
    {"violin",
     0.32,
     violinPitches,
     {{{0.24e-3, 0.36e-3, 186e9},
       {0.65e-3, 0.86e-3, 18.4e9},
       {0.78e-3, 1.8e-3, 16.3e9},
       {0.73e-3, 1.9e-3, 8.91e9}}}},
    {"viola",
     0.38,
     violaPitches,
     {{{0.36e-3, 0.82e-3, 81.3e9},
       {0.44e-3, 1.26e-3, 55.3e9},
       {0.67e-3, 2.17e-3, 8.01e9},
       {0.72e-3, 4.87e-3, 18.1e9}}}},
    {"viola",
     0.38,
     violaPitches,
     {{{0.35e-3, 0.58e-3, 114e9},
       {0.32e-3, 1.22e-3, 95e9},
       {0.65e-3, 3.35e-3, 18.2e9},
       {0.75e-3, 4.42e-3, 6.54e9}}}},
    {"cello",
     0.69,
     celloPitches,
     {{{0.75e-3, 1.7e-3, 25e9},
       {0.88e-3, 2.5e-3, 25e9},
       {1.2e-3, 6.2e-3, 8.6e9},
       {1.4e-3, 21.2e-3, 22.4e9}}}},
    {"cello",
     0.69,
     celloPitches,
     {{{0.77e-3, 1.6e-3, 21.2e9},
       {1e-3, 2.5e-3, 21.3e9},
       {1.1e-3, 6.2e-3, 16.2e9},
       {1.5e-3, 17.5e-3, 13.4e9}}}},
    {"cello",
     0.69,
     celloPitches,
     {{{0.77e-3, 1.5e-3, 22.5e9},
       {0.91e-3, 3.6e-3, 25e9},
       {1.1e-3, 7.9e-3, 22.2e9},
       {1.4e-3, 19.2e-3, 23.8e9}}}},
});

class BowedStrings : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"bowedstring"}; }
    std::string formatOfInstrument(const Source& source) const override {
        // Another family's file may use those names for something else.
        const bool isOther =
            source.assigns("string_def") || source.assigns("bore") || source.assigns("custominstrument");
        const bool isMarked = isOther ? source.assigns("instr_numb") || source.assigns("Nstrings") : true;
        return isMarked && (source.assigns("instrument") || source.assigns("strings")) ? "bowedstring" : "";
    }
    Element readInstrument(const Source& source, const std::string&) override {
        return readBowedInstrument(builder, source);
    }

    bool addToInstrument(const Element& element) override {
        if (element.tag != "bowedString")
            return false;
        const String constants{{},
                               readConstants(element.find("bowParameters"), true),
                               readConstants(element.find("fingerParameters"), false)};
        if (element.find("instrumentType") != nullptr) {
            addSet(element, constants);
            return true;
        }
        const std::string name = builder.nameOf(element);
        const Data low = builder.number(element, "T60_0", positive),
                   high = builder.number(element, "T60_1000", positive);
        checkDecayTimes(low, high);
        addString(name, builder.number(element, "length", positive).number,
                  builder.number(element, "frequency", positive).number,
                  {2 * builder.number(element, "radius", positive).number,
                   builder.number(element, "density", positive).number,
                   builder.number(element, "youngsModulus", notNegative).number},
                  {low.number, high.number}, constants, element.where);
        return true;
    }

    std::optional<Element> readScore(const Source& source) override {
        if (source.assigns("bowgest") || source.assigns("finggest"))
            return readBowedScore(builder, source);
        return std::nullopt;
    }

    bool addToScore(const Element& element) override {
        const auto named = std::ranges::find(element.children, "component", &Element::tag);
        const auto string = named != element.children.end() ? strings.find(named->text) : strings.end();
        if (string == strings.end())
            return false;
        element.find("component");
        if (element.tag == "bow" || element.tag == "finger") {
            readObject(element, string->second);
            return true;
        }
        if (element.tag != "strike" && element.tag != "pluck" && element.tag != "wav")
            return false;
        builder.faults.warn(element.where,
                            "a {} does nothing to a bowed string, as in NESS; in a patch it would",
                            element.tag);
        for (const Element& child : element.children)
            child.isUsed = true;
        return true;
    }

    void endScore() override {
        for (const Object& object : objects) {
            const std::string node = gestures.addNode(object.wish, object.type, object.settings, object.times,
                                                      object.tracks, object.where);
            gestures.addVibratos(node, object.vibratos);
            builder.energyPorts.push_back(node + ".energy");
        }
    }

private:
    struct String {
        Wire wire;
        Data bow, finger;
    };

    struct Object {
        std::string wish, type;
        Data settings;
        std::vector<double> times;
        std::vector<Track> tracks;
        std::vector<Vibrato> vibratos;
        Location where;
    };

    Data readConstants(const Element* given, bool isBow) {
        Data settings = Data::map();
        for (const ObjectConstant& constant :
             std::span(objectConstants).first(objectConstants.size() - (isBow ? 1 : 0))) {
            const bool isStiffer =
                isBow && given != nullptr && given->isXml && std::string_view(constant.name) == "Kw";
            const double usual = isStiffer ? 1e6 : isBow ? constant.ofBow : constant.ofFinger;
            const Element* own = given != nullptr ? given->find(constant.name) : nullptr;
            settings.add(constant.parameter,
                         own != nullptr ? builder.number(*own, constant.bounds) : Data(usual));
        }
        if (given != nullptr)
            given->warnOfUnused(builder.faults);
        return settings;
    }

    void addSet(const Element& element, const String& constants) {
        const Element &type = element.require("instrumentType"), &index = element.require("instrumentIndex");
        const auto* first = std::ranges::find(stringSets, type.text, &StringSet::type);
        if (first == stringSets.end())
            fail(type.where, "the instrument is violin, viola or cello, not {}{}", quote(type.text),
                 suggest(type.text, {"violin", "viola", "cello"}));
        const double number = builder.whole(index, {});
        const auto count = std::ranges::count(stringSets, type.text, &StringSet::type);
        if (number < 1 || number > static_cast<double>(count))
            fail(index.where, "{} is {}, but a {} has the numbers 1 to {}",
                 element.isXml ? index.tag : "instr_numb", number, type.text, count);
        const Element* stem = element.attribute("name");
        if (stem == nullptr)
            builder.nameOf(element);
        const StringSet& set = first[static_cast<std::size_t>(number) - 1];
        for (std::size_t i = 0; i < 4 && stem != nullptr; ++i) {
            const Element named = parentElement(
                element.tag, element.where,
                {attributeElement("name", fmt::format("{}{}", stem->text, i + 1), stem->where)});
            addString(builder.nameOf(named), set.length, set.pitches[i], set.gauges[i], {10, 5}, constants,
                      element.where);
        }
    }

    void addString(const std::string& name, double length, double pitch, Gauge gauge,
                   nodes::DecayTimes nominal, String string, const Location& where) {
        const double radius = gauge.diameter / 2, c = 2 * length * pitch, g = 4 * pitch * pitch;
        const double kappaSquared =
            gauge.young * std::numbers::pi * std::pow(radius, 4) / (4 * gauge.linearDensity);
        // NESS's wavenumber at 1 kHz has 1000 for 2 pi 1000 and c / L for c. Find the times that give its
        // losses.
        const double wrong = 2e6 / (g + std::sqrt(g * g + 4e6 * kappaSquared));
        const double right = 3 * std::numbers::ln10 / nodes::Loss({infinity, 1}, c * c, kappaSquared).s1;
        const double low = 2 / nominal.at0Hz,
                     high = low + 2 * (1 / nominal.at1kHz - 1 / nominal.at0Hz) * right / wrong;
        string.wire = addWire(builder, name,
                              {.kind = "bowed string",
                               .length = length,
                               .tension = c * c * gauge.linearDensity,
                               .young = gauge.young,
                               .radius = radius,
                               .linearDensity = gauge.linearDensity,
                               .t60 = {1 / low, 1 / high},
                               .polarisations = 2},
                              where);
        strings.try_emplace(name, std::move(string));
    }

    std::vector<Vibrato> readVibratos(const Element& finger) {
        std::vector<Vibrato> vibratos;
        for (const Element* element : finger.all("vibrato")) {
            const std::array parts{element->all("beginTime"), element->all("endTime"),
                                   element->all("rampTime"), element->all("amplitude"),
                                   element->all("frequency")};
            if (std::ranges::any_of(parts, [&](const auto& part) { return part.size() != parts[0].size(); }))
                fail(element->where,
                     "<vibrato> needs equally many of beginTime, endTime, rampTime, amplitude and frequency");
            for (std::size_t i = 0; i < parts[0].size(); ++i)
                vibratos.push_back({builder.number(*parts[0][i], notNegative),
                                    builder.number(*parts[1][i], notNegative),
                                    builder.number(*parts[2][i], notNegative),
                                    builder.number(*parts[3][i], {-1, 1, "from -1 to 1"}).number,
                                    builder.number(*parts[4][i]).number});
            element->warnOfUnused(builder.faults);
        }
        return vibratos;
    }

    void readObject(const Element& element, const String& string) {
        const bool isBow = element.tag == "bow";
        Data settings = isBow ? string.bow : string.finger;
        settings.items.insert(settings.items.begin(), Data(string.wire.node))->key = "body";
        settings.add("drag", 0);
        if (isBow)
            settings.add("speed", 0);
        settings.add("height", builder.number(element, "w0"));
        settings.add("start", Data::list({builder.number(element, "vw0"), builder.number(element, "u0"),
                                          builder.number(element, "vu0")}));
        settings.add("solver", "ness_bowed");

        const Element& gesture = element.require("gesture");
        const std::vector<double> places = gestures.valuesOf(gesture, "position", fraction);
        std::vector<double> forces = gestures.valuesOf(gesture, "force_w");
        for (double& force : forces)
            force = 0 - force;
        const auto cells = static_cast<double>(string.wire.cells);
        if (std::ranges::any_of(places, [&](double x) { return x * cells < 1 || x * cells >= cells - 3; }))
            builder.faults.warn(element.where,
                                "this {} leaves the part of {} from {:.3f} to {:.3f}, beyond which NESS "
                                "reads outside the string",
                                element.tag, quote(string.wire.name), 1 / cells, 1 - 3 / cells);
        objects.push_back(
            {string.wire.node + "_" + element.tag,
             isBow ? "violin_bow" : "finger",
             std::move(settings),
             gestures.timesOf(gesture),
             {{"at", places}, {"force", forces}, {"side_force", gestures.valuesOf(gesture, "force_u")}},
             isBow ? std::vector<Vibrato>{} : readVibratos(element),
             element.where});
        gesture.warnOfUnused(builder.faults);
        builder.startBy(2);
    }

    std::map<std::string, String> strings;
    std::vector<Object> objects;
    Gestures gestures{builder};
};

} // namespace

std::unique_ptr<Family> bowedFamily(Builder& builder) {
    return std::make_unique<BowedStrings>(builder);
}

} // namespace dspatch::ness
