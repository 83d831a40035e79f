#include "base/text.hpp"
#include "import/ness/family.hpp"
#include "import/ness/generic.hpp"

namespace dspatch::ness {
namespace {

/// A line's one value is a child, where an XML element's is its text.
const Element& valueOf(const Element& element) {
    return element.isXml ? element : element.children[0];
}

bool isOneOf(const std::string& tag, std::string_view words) {
    return std::ranges::count(split(words), tag) > 0;
}

void readRate(Builder& builder, const Element& root) {
    const std::vector<const Element*> rates = root.all("samplerate");
    for (const Element* element : rates) {
        constexpr Bounds bounds{1, 1e7, "from 1 to 1e7 Hz"};
        const double before = builder.result.rate;
        builder.result.rate = element->isXml ? builder.number(*element, bounds).number
                                             : builder.whole(valueOf(*element), bounds);
        const bool isLate = std::any_of(root.children.data(), element, [](const Element& earlier) {
            return earlier.attribute("name") != nullptr;
        });
        if (isLate && builder.result.rate != before)
            builder.faults.warn(element->where, "samplerate belongs first; here it holds for the whole file, "
                                                "where NESS would transpose the bodies above it");
    }
}

bool readNormalise(Builder& builder, const Element& element) {
    if (!element.isXml)
        return builder.whole(valueOf(element), {}) != 0;
    if (!isOneOf(lowerCase(element.text), "1 0 true false"))
        fail(element.where, "{} must be true or false, not {}", element.tag, quote(element.text));
    return isOneOf(lowerCase(element.text), "1 true");
}

class Importer {
public:
    Importer(const Flags& given, const std::filesystem::path& folder) : flags(given), home(folder) {
        for (const auto add : {addStringFamilies, addAirFamilies, addModalFamilies, addBrassFamilies})
            add(families, builder);
        families.push_back(plateFamily(builder));
    }

    Import run() {
        for (const std::string& warning : flags.warnings)
            faults.warn({}, "{}", warning);
        result.normalisesOutputs = flags.isOn("-normalise_outs");
        // What names a body that could not be read would only add noise, so each stage needs the last.
        const auto stage = [&](auto step) {
            faults.attempt(step);
            faults.throwIfFailed();
        };
        Element instrument;
        stage([&] {
            builder.materials = readMaterials(flags.materials, faults);
            instrument = readInstrument();
        });
        stage([&] {
            addInstrument(instrument);
            if (!instrument.children.empty() ||
                !faults.hasFailed()) // Else the score would take the blame too.
                addScore(readScore());
        });
        for (const std::string& name : flags.namedBodies())
            if (std::ranges::count(result.bodies, name, &Body::name) == 0)
                faults.warn({}, "a flag names {}, but the instrument has no such body", quote(name));
        builder.finish();
        result.warnings = faults.sorted();
        return std::move(result);
    }

private:
    std::optional<Element> readIfXml(const std::string& bytes, const Location& file,
                                     std::string_view root) const {
        const std::string text = decodeText(bytes, file);
        if (!looksLikeXml(text))
            return std::nullopt;
        if (!flags.family.empty())
            fail(file, "this is XML, but only {} files were asked for; run patchrun ness or ness-framework",
                 flags.family);
        return readXml(text, file, root);
    }

    Element readInstrument() {
        const Location file = locationOfFile(flags.instrument);
        const std::string bytes = readBytes(flags.instrument);
        result.format = "XML";
        if (std::optional<Element> xml = readIfXml(bytes, file, "instrument"))
            return std::move(*xml);
        const Source source(bytes, file);
        for (const auto& family : families) {
            result.format = flags.family.empty() ? family->formatOfInstrument(source) : flags.family;
            if (std::ranges::count(family->formats(), result.format) > 0)
                return inFile(family->readInstrument(source, result.format), file);
        }
        fail(file, "no reader knows the format {}", result.format);
    }

    Element readScore() {
        const Location file = locationOfFile(flags.score);
        const std::string bytes = readBytes(flags.score);
        if (std::optional<Element> xml = readIfXml(bytes, file, "score"))
            return std::move(*xml);
        const Source source(bytes, file);
        for (const auto& family : families)
            if (std::optional<Element> root = family->readScore(source))
                return inFile(std::move(*root), file);
        fail(file, "no reader knows this format");
    }

    static Element inFile(Element root, const Location& file) {
        root.where = file;
        return root;
    }

    /// Offers each child to the families, then to `generic`, which also says whether it takes it.
    void offer(const Element& root, bool (Family::*add)(const Element&),
               const std::function<bool(const Element&)>& generic) {
        for (const Element& element : root.children) {
            if (element.isAttribute || faults.isFull())
                continue;
            bool isTaken = true;
            faults.attempt([&] {
                if (std::ranges::any_of(families,
                                        [&](const auto& family) { return (*family.*add)(element); }))
                    element.warnOfUnused(faults);
                else
                    isTaken = generic(element);
            });
            element.isUsed |= isTaken;
        }
        root.warnOfUnused(faults);
    }

    void addInstrument(const Element& root) {
        faults.attempt([&] { readRate(builder, root); });
        for (const std::string_view tag :
             split("plate membrane airbox bar string fretboard guitarString guitar "
                   "bowedString modalPlate brass connection output normaliseOuts"))
            root.sought.emplace_back(tag);
        Connections connections;
        offer(root, &Family::addToInstrument, [&](const Element& element) {
            if (element.tag == "connection")
                connections.add(builder, element);
            else if (element.tag == "output")
                addOutput(builder, element);
            else if (isOneOf(element.tag, "normaliseOuts normalizeOuts"))
                result.normalisesOutputs = readNormalise(builder, element);
            else
                return false;
            element.warnOfUnused(faults);
            return true;
        });
        for (const auto& family : families)
            faults.attempt([&] { family->endInstrument(); });
        if (!faults.hasFailed() && result.outputs.empty() &&
            (result.bodies.empty() || !flags.isOn("-energy")))
            faults.error({root.where.file}, "the instrument has no {}, so there is nothing to hear",
                         result.bodies.empty() ? "plate or other body" : "output");
    }

    void addScore(const Element& root) {
        faults.attempt([&] {
            if (const Element* duration = root.find("duration"))
                builder.setDuration(builder.number(valueOf(*duration)));
            else if (result.frames == 0 && !faults.hasFailed())
                fail({root.where.file}, "the score has no duration");
        });
        for (const Element* element : root.all("highpass")) {
            result.highpass =
                element->text == "on" || (result.highpass && (element->isXml || element->text != "off"));
            if (!isOneOf(element->text, "on off"))
                faults.warn(element->where, "highpass is on or off, so {} does nothing",
                            quote(element->text));
        }
        for (const std::string_view tag : split("strike pluck bow wav sine finger lips valve"))
            root.sought.emplace_back(tag);
        std::vector<const Element*> inputs;
        offer(root, &Family::addToScore, [&](const Element& element) {
            if (isOneOf(element.tag, "sine finger lips valve") ||
                (element.tag == "bow" && element.find("w0") != nullptr)) {
                if (const Body* body = builder.findBody(element.require("component")))
                    fail(element.where, "<{}> of this kind cannot be played on a {}", element.tag,
                         body->kind);
                return true;
            }
            return isOneOf(element.tag, "strike pluck bow wav") && (inputs.push_back(&element), true);
        });
        addInputs(builder, inputs, home);
        if (flags.isOn("-energy"))
            builder.startBy(0);
        for (const auto& family : families)
            faults.attempt([&] { family->endScore(); });

        result.firstStep = builder.firstStep.value_or(result.frames);
        if (!faults.hasFailed() && result.firstStep >= result.frames)
            faults.warn({root.where.file}, "nothing is played before the end, so the result is silent");
        for (const Body& body : result.bodies)
            if (builder.firstStep && flags.isOn("-impulse", body.name))
                addImpulse(body);
    }

    void addImpulse(const Body& body) {
        Data settings = body.impulse;
        if (!settings.isMap())
            settings = {{"at", Data::list(std::vector<Data>(body.dimensions, 0.5))},
                        {"height", 0.001},
                        {"interpolate", false}};
        settings.items.insert(settings.items.begin(), Data(body.node))->key = "body";
        builder.addCue(result.firstStep, builder.addNode(body.node + "_impulse", "displace", settings, {}),
                       {}, {});
    }

    const Flags& flags;
    const std::filesystem::path& home;
    Diagnostics faults;
    Builder builder{flags, faults};
    Import& result = builder.result;
    Families families;
};

} // namespace

Import importFiles(const Flags& flags, const std::filesystem::path& home) {
    return Importer(flags, home).run();
}

std::vector<std::string> Import::comments(const Flags& flags) const {
    const auto nameOf = [](const std::string& file) {
        return std::filesystem::path(file).filename().string();
    };
    std::vector<std::string> pans;
    pans.reserve(outputs.size());
    for (const Output& output : outputs)
        pans.push_back(fmt::format("{}", output.pan));
    return {fmt::format("From the NESS files {} and {}.", nameOf(flags.instrument), nameOf(flags.score)),
            "Each channel is one of NESS's raw outputs, in SI units: add \"normalize: -6dB\" to listen.",
            fmt::format("NESS's mix pans them to {}{}{}.", join(pans),
                        normalisesOutputs ? ", at equal peaks" : "",
                        highpass ? ", and its highpass is like \"quantity: velocity\"" : "")};
}

} // namespace dspatch::ness
