// The linear plate, and the line formats zero and zeroPt1.
#include "import/ness/plates.hpp"

#include "base/text.hpp"
#include "import/ness/family.hpp"

namespace dspatch::ness {
namespace {

constexpr std::array<LineRule, 6> plateRules(std::string_view connection) {
    return {{{"samplerate", "samplerate", "samplerate"},
             {"plate", "plate", "@name $material thickness tension lx ly t60_0 t60_1000 boundaryCondition"},
             {"connection", "connection", connection},
             {"output", "output", "$component x y pan"},
             {"normalise_outs", "normaliseOuts", "normalise_outs"},
             {"normalize_outs", "normaliseOuts", "normalize_outs"}}};
}

constexpr std::array zeroRules =
    plateRules("$component $component x1 y1 x2 y2 linearStiffness nonLinearStiffness t60");
constexpr std::array zeroPt1Rules = plateRules("$component $component x1 y1 x2 y2 k alpha oneSided offset");

constexpr std::array zeroScoreRules = std::to_array<LineRule>({
    {"duration", "duration", "duration"},
    {"highpass", "highpass", "$highpass"},
    {"strike", "strike", "startTime $component x y duration amplitude"},
    {"bow", "bow", "startTime $component x y fAmp vAmp duration friction rampTime"},
    {"audio", "wav", "$filename startTime $component x y gain"},
});

Body bodyOf(const std::string& name, const std::string& node, const nodes::PlateModel& model) {
    const auto indexAt = [model](const Place& place) {
        const nodes::GridNode corner = model.footprint(place).nodes[0];
        return corner[0] * model.nodes(1) + corner[1];
    };
    const auto isHeldAt = [model](const Place& place) {
        const nodes::PlateModel::Footprint footprint = model.footprint(place);
        for (std::size_t corner = 0; corner < footprint.nodes.size(); ++corner)
            if (footprint.weights[corner] != 0 && model.isHeld(footprint.nodes[corner]))
                return true;
        return false;
    };
    return {.name = name,
            .node = node,
            .kind = "plate",
            .indexAt = indexAt,
            .isHeldAt = isHeldAt,
            .bowForce = model.massPerArea, // NESS's force leaves out the plate's mass.
            .writeMatrices = [model](const std::string& stem) { writePlateMatrices(model, stem); }};
}

/// It takes every file that no other family knows.
class Plates : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"zero", "zeroPt1"}; }

    /// NESS takes the file for zeroPt1 only if some character follows a connection's tenth value.
    std::string formatOfInstrument(const Source& source) const override {
        if (source.isMatlab() && source.lineOf("plate") == nullptr)
            fail(source.where,
                 "this Matlab-style file assigns none of string_def, instrument, strings, bore and "
                 "custominstrument, so it is no instrument; is it the score?");
        const bool hasContact = std::ranges::any_of(source.lines, [](const Line& line) {
            return line.words[0].text == "connection" && line.words.size() > 10 &&
                   (line.words.size() > 11 || !line.endsAtWord);
        });
        return hasContact ? "zeroPt1" : "zero";
    }

    Element readInstrument(const Source& source, const std::string& format) override {
        if (format == "zeroPt1")
            return source.readLines(zeroPt1Rules, builder.faults);
        Source springs = source;
        bool hasWarned = false;
        for (Line& line : springs.lines)
            if (line.words[0].text == "connection" && line.words.size() == 11) {
                if (!std::exchange(hasWarned, true))
                    builder.faults.warn(line.words[10].where,
                                        "ten values make a contact, but NESS reads this file's "
                                        "connections as springs and ignores the tenth, so that "
                                        "is what you get; for contacts add --family zeroPt1");
                line.words.pop_back();
            }
        return springs.readLines(zeroRules, builder.faults);
    }

    bool addToInstrument(const Element& element) override {
        return element.tag == "plate" && (addPlate(builder, element), true);
    }

    std::optional<Element> readScore(const Source& source) override {
        if (source.isMatlab() && source.lineOf("duration") == nullptr)
            fail(source.where,
                 "this Matlab-style file is no score for this instrument: a guitar's assigns exc or "
                 "finger_def, a bowed string's bowgest, and brass's T");
        return source.readLines(zeroScoreRules, builder.faults);
    }
};

/// NESS's T60 is the time to fall 120 dB.
nodes::DecayTimes decayTimesOf(Builder& builder, const Element& element, const std::string& name) {
    const Data low = builder.number(element, "t60_0", positive),
               high = builder.number(element, "t60_1000", positive);
    const double mode = std::trunc(
        builder.flags.number("-loss_mode", name, builder.optional(element, "lossMode")).value_or(1));
    if (mode == 0)
        return {};
    if (high.number > low.number)
        fail(high.where,
             "the decay time at 1 kHz, {} s, is longer than that at 0 Hz, {} s, so the sound would grow "
             "without end",
             high.number, low.number);
    if (mode == -1)
        return {infinity, 0.5 / (1 / high.number - 1 / low.number)};
    return {low.number / 2, high.number / 2};
}

} // namespace

std::string addPlate(Builder& builder, const Element& element) {
    const std::string name = builder.nameOf(element);
    const Data lx = builder.number(element, "lx", positive),
               thickness = builder.number(element, "thickness", positive);
    const Data tension = builder.number(element, "tension", notNegative);
    const Element* boundary = element.find("boundaryCondition");
    const auto edges = static_cast<std::size_t>(
        boundary != nullptr
            ? builder.whole(
                  *boundary,
                  {1, 4, "1 (clamped), 2 (simply supported), 3 (free) or 4 (held at the corners)"}) -
                  1
            : 0);
    const nodes::PlateSpec spec{
        materialOf(builder, element),
        thickness.number,
        tension.number,
        {lx.number, builder.number(element, "ly", positive).number},
        decayTimesOf(builder, element, name),
        static_cast<nodes::Boundary>(edges),
        builder.flags.number("-fixpar", name, builder.optional(element, "fixpar")).value_or(1),
        nodes::GridRule::ness};
    if (spec.coarsen < 1)
        fail(element.where, "fixpar is {} for {}, but below 1 the plate blows up", spec.coarsen, quote(name));

    Data settings = Data::map();
    writeMaterial(settings, spec.material);
    settings.add("size", located(Data::list({spec.size[0], spec.size[1]}), lx.where));
    settings.add("thickness", thickness);
    if (spec.tension != 0)
        settings.add("tension", tension);
    settings.add("t60", located(Data::list({spec.t60.at0Hz, spec.t60.at1kHz}), element.where));
    settings.add("boundary", std::array{"clamped", "supported", "free", "corners"}[edges]);
    if (spec.coarsen != 1)
        settings.add("coarsen", located(spec.coarsen, element.where));
    settings.add("grid", "ness");
    settings.add("sleep", false);
    const nodes::PlateModel model(spec, builder.result.rate);
    if (const std::optional<std::string> fault = model.findFault())
        fail(lx.where, "plate {}: {}", quote(name), *fault);
    std::string node = builder.addNode(name, "plate", std::move(settings), element.where);
    builder.addBody(bodyOf(name, node, model));
    return node;
}

std::unique_ptr<Family> plateFamily(Builder& builder) {
    return std::make_unique<Plates>(builder);
}

} // namespace dspatch::ness
