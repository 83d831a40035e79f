#include "base/text.hpp"
#include "import/ness/builder.hpp"
#include "import/ness/formats.hpp"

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

void addInstrument(Builder& builder, const Element& root, const Materials& materials) {
    builder.faults.attempt([&] { readRate(builder, root); });
    for (const char* tag : {"plate", "connection", "output", "normaliseOuts", "normalizeOuts"})
        root.all(tag);
    Connections connections;
    for (const Element& element : root.children) {
        if (isOneOf(element.tag,
                    "membrane airbox bar string fretboard guitarString bowedString modalPlate brass guitar"))
            refuseModel(element.where, "<" + element.tag + ">");
        if (element.tag == "plate" && ((element.find("t60") != nullptr && element.find("sig1") != nullptr) ||
                                       element.find("string") != nullptr))
            refuseModel(element.where, "a non-linear plate or a soundboard");
        if (!element.isUsed || builder.faults.isFull())
            continue;
        builder.faults.attempt([&] {
            if (element.tag == "plate")
                addPlate(builder, element, materials);
            else if (element.tag == "connection")
                connections.add(builder, element);
            else if (element.tag == "output")
                addOutput(builder, element);
            else if (element.tag != "samplerate")
                builder.result.normalisesOutputs = readNormalise(builder, element);
            element.warnOfUnused(builder.faults);
        });
    }
    root.warnOfUnused(builder.faults);
    if (!builder.faults.hasFailed() && builder.result.outputs.empty() &&
        (builder.result.bodies.empty() || !builder.flags.isOn("-energy")))
        builder.faults.error({root.where.file}, "the instrument has no {}, so there is nothing to hear",
                             builder.result.bodies.empty() ? "plate" : "output");
}

void addScore(Builder& builder, const Element& root, const std::filesystem::path& home) {
    Import& result = builder.result;
    builder.faults.attempt([&] {
        const Element* duration = root.find("duration");
        if (duration == nullptr)
            fail({root.where.file}, "the score has no duration");
        result.frames = builder.stepOf(
            builder.number(valueOf(*duration), {1 / result.rate, largest, "at least one sample"}));
    });
    for (const Element* element : root.all("highpass")) {
        result.highpass =
            element->text == "on" || (result.highpass && (element->isXml || element->text != "off"));
        if (!isOneOf(element->text, "on off"))
            builder.faults.warn(element->where, "highpass is on or off, so {} does nothing",
                                quote(element->text));
    }
    for (const char* tag : {"strike", "pluck", "bow", "wav"})
        root.all(tag);
    std::vector<const Element*> inputs;
    for (const Element& element : root.children) {
        if (isOneOf(element.tag, "sine finger lips valve") ||
            (element.tag == "bow" && element.find("w0") != nullptr))
            builder.faults.error(element.where, "<{}> of this kind cannot be played on a plate", element.tag);
        else if (isOneOf(element.tag, "strike pluck bow wav"))
            inputs.push_back(&element);
    }
    root.warnOfUnused(builder.faults);

    const std::optional<std::int64_t> first = addInputs(builder, inputs, home);
    result.firstStep = first.value_or(result.frames);
    if (!builder.faults.hasFailed() && result.firstStep >= result.frames)
        builder.faults.warn({root.where.file}, "nothing is played before the end, so the result is silent");
    for (const Body& body : result.bodies)
        if (first && builder.flags.isOn("-impulse", body.name))
            builder.addCue(*first,
                           builder.addNode(body.node + "_impulse", "displace",
                                           {{"body", body.node},
                                            {"at", Data::list({0.5, 0.5})},
                                            {"height", 0.001},
                                            {"interpolate", false}},
                                           {}),
                           {}, {});
}

} // namespace

Import importFiles(const Flags& flags, const std::filesystem::path& home) {
    Diagnostics faults;
    for (const std::string& warning : flags.warnings)
        faults.warn({}, "{}", warning);
    Builder builder(flags, faults);
    builder.result.normalisesOutputs = flags.isOn("-normalise_outs");
    // What names a body that could not be read would only add noise, so each stage needs the last.
    const auto stage = [&](auto step) {
        faults.attempt(step);
        faults.throwIfFailed();
    };
    Materials materials;
    Document instrument;
    stage([&] {
        materials = readMaterials(flags.materials, faults);
        instrument = readInstrument(flags.instrument, flags.family, faults);
    });
    stage([&] {
        addInstrument(builder, instrument.root, materials);
        addScore(builder, readScore(flags.score, flags.family, faults).root, home);
    });
    for (const std::string& name : flags.namedBodies())
        if (std::ranges::count(builder.result.bodies, name, &Body::name) == 0)
            faults.warn({}, "a flag names {}, but the instrument has no such body", quote(name));
    builder.finish();
    builder.result.format = instrument.format;
    builder.result.warnings = faults.sorted();
    return std::move(builder.result);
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
