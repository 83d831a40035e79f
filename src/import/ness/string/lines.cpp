#include "import/ness/string/lines.hpp"

#include "base/text.hpp"

namespace dspatch::ness {
namespace {

double coarseningOf(const Builder& builder, const std::string& name, std::optional<double> own,
                    const Location& where) {
    const double factor = builder.flags.number("-fixpar", name, own).value_or(1);
    if (factor < 1)
        fail(where, "fixpar is {} for {}, but below 1 it blows up", factor, quote(name));
    return factor;
}

Body lineBody(const std::string& name, const std::string& kind, const nodes::StringModel& model,
              const Location& where) {
    if (const std::optional<std::string> fault = model.findFault())
        fail(where, "{} {}: {}", kind, quote(name), *fault);
    return {.name = name, .node = "", .kind = kind, .dimensions = 1, .indexAt = [model](const Place& place) {
                return static_cast<std::size_t>(model.footprint(place).first - model.firstStored());
            }};
}

void addGridSettings(Data& settings, double coarsen) {
    if (coarsen != 1)
        settings.add("coarsen", coarsen);
    settings.add("grid", "ness");
    settings.add("sleep", false);
}

} // namespace

void checkDecayTimes(const Data& at0Hz, const Data& at1kHz) {
    if (at1kHz.number > at0Hz.number)
        fail(at1kHz.where,
             "the decay time at 1 kHz, {} s, is longer than that at 0 Hz, {} s, so the sound would grow "
             "without end",
             at1kHz.number, at0Hz.number);
}

WireSpec readWire(Builder& builder, const Element& element, const std::string& name, const std::string& t60,
                  Flagged flagged) {
    WireSpec spec{.kind = "string",
                  .length = builder.number(element, "length", positive).number,
                  .tension = builder.number(element, "tension", notNegative).number,
                  .young = builder.number(element, "youngsModulus", notNegative).number,
                  .radius = builder.number(element, "radius", positive).number,
                  .density = builder.number(element, "density", positive).number};
    const Data low = builder.number(element, t60 + "_0", positive),
               high = builder.number(element, t60 + "_1000", positive);
    const double mode =
        flagged == Flagged::yes ? std::trunc(builder.flags.number("-loss_mode", name).value_or(1)) : 1;
    if (mode != 0) { // NESS's T60 is the time to fall 120 dB.
        checkDecayTimes(low, high);
        spec.t60 = mode == -1 ? nodes::DecayTimes{infinity, 0.5 / (1 / high.number - 1 / low.number)}
                              : nodes::DecayTimes{low.number / 2, high.number / 2};
    }
    if (flagged == Flagged::yes)
        spec.coarsen = coarseningOf(builder, name, {}, element.where);
    return spec;
}

Wire addWire(Builder& builder, const std::string& name, const WireSpec& spec, const Location& where) {
    const double area = std::numbers::pi * spec.radius * spec.radius;
    const nodes::End end = spec.isPinned ? nodes::End::supported : nodes::End::free;
    const nodes::StringModel model({.length = spec.length,
                                    .tension = spec.tension,
                                    .mass = spec.linearDensity > 0 ? spec.linearDensity : spec.density * area,
                                    .rigidity = spec.young * area * spec.radius * spec.radius / 4,
                                    .t60 = spec.t60,
                                    .ends = {end, end},
                                    .coarsen = spec.coarsen,
                                    .rule = nodes::LineRule::nessString},
                                   builder.result.rate);
    Body body = lineBody(name, spec.kind, model, where);
    Data settings{{"length", spec.length},
                  {"tension", spec.tension},
                  {"diameter", 2 * spec.radius},
                  {"young", spec.young}};
    spec.linearDensity > 0 ? settings.add("linear_density", spec.linearDensity)
                           : settings.add("density", spec.density);
    settings.add("t60", Data::list({spec.t60.at0Hz, spec.t60.at1kHz}));
    if (!spec.isPinned)
        settings.add("boundary", "free");
    if (spec.polarisations > 1)
        settings.add("polarisations", spec.polarisations);
    addGridSettings(settings, spec.coarsen);
    for (Data& setting : settings.items)
        setting.where = setting.keyWhere = where;
    body.node = builder.addNode(name, "string", std::move(settings), where);
    body.hasEnergy = spec.hasEnergy;
    builder.addBody(body);
    return {name, body.node, model.lastNode(), spec.length};
}

void addBar(Builder& builder, const Element& element) {
    const std::string name = builder.nameOf(element);
    const Data length = builder.number(element, "length", positive),
               width = builder.number(element, "width", positive);
    const Element* named = element.find("material");
    const nodes::Material material =
        named != nullptr ? findMaterial(builder.materials, *named)
                         : nodes::Material{builder.number(element, "youngsModulus", positive).number, 0,
                                           builder.number(element, "density", positive).number};
    const Element* boundary = element.find("boundaryCondition");
    const double condition = boundary != nullptr ? builder.whole(*boundary, {}) : 1;
    const std::size_t kind = condition >= 1 && condition <= 3 ? static_cast<std::size_t>(condition) - 1 : 3;
    if (kind == 3 && condition != 4)
        builder.faults.warn(boundary->where,
                            "there is no boundary condition {}, so the ends slide, as in NESS", condition);
    const nodes::End end =
        std::array{nodes::End::clamped, nodes::End::supported, nodes::End::free, nodes::End::sliding}[kind];
    const double area = width.number * width.number;
    const nodes::StringModel model(
        {.length = length.number,
         .mass = material.density * area,
         .rigidity = material.young * area * width.number * width.number / 12,
         .ends = {end, end},
         .coarsen = coarseningOf(builder, name, builder.optional(element, "fixpar"), element.where),
         .rule = nodes::LineRule::nessBar},
        builder.result.rate);
    Body body = lineBody(name, "bar", model, length.where);
    Data settings{{"length", length},
                  {"width", width},
                  {"thickness", width},
                  {"young", material.young},
                  {"density", material.density},
                  {"t60", Data::list({infinity})},
                  {"boundary", std::array{"clamped", "supported", "free", "sliding"}[kind]}};
    addGridSettings(settings, model.spec.coarsen);
    body.node = builder.addNode(name, "bar", std::move(settings), element.where);
    body.isHeldAt = [model](const Place& place) {
        const nodes::Footprint at = model.footprint(place);
        return (at.weights[0] != 0 && model.isHeld(at.first)) ||
               (at.weights[1] != 0 && model.isHeld(at.last));
    };
    body.bowForce = material.density * width.number; // NESS's force leaves out the mass, as for a plate.
    body.hasEnergy = false;
    builder.addBody(std::move(body));
}

Element numberElement(std::string tag, const Data& number) {
    return {std::move(tag), fmt::format("{}", number.number), number.where};
}

Element wordElement(std::string tag, std::string word, const Location& where) {
    return {std::move(tag), std::move(word), where};
}

Element attributeElement(std::string tag, std::string word, const Location& where) {
    return {std::move(tag), std::move(word), where, {}, true};
}

Element parentElement(std::string tag, const Location& where, std::vector<Element> children) {
    return {std::move(tag), "", where, std::move(children)};
}

std::size_t countStrings(const Builder& builder) {
    std::size_t count = 0;
    while (std::ranges::count(builder.result.bodies, fmt::format("string{}", count + 1), &Body::name) > 0)
        ++count;
    return count;
}

Element stringElement(const Builder& builder, const Data& number, const std::string& variable) {
    const std::string name = fmt::format("string{}", std::trunc(number.number));
    if (!builder.faults.hasFailed() && std::ranges::count(builder.result.bodies, name, &Body::name) == 0)
        fail(number.where, "{} names string {}, but the instrument has {}", variable, number.number,
             countStrings(builder) > 0 ? fmt::format("strings 1 to {}", countStrings(builder))
                                       : "no " + quote(name));
    return wordElement("component", name, number.where);
}

void readCommonVariables(Builder& builder, const matlab::Value& file, std::string_view rateName) {
    if (const matlab::Value* rate = file.find(rateName))
        builder.result.rate = rate->scalar(builder.faults, {1, 1e7, "from 1 to 1e7 Hz"}).number;
    for (const char* name : {"normalize_outs", "normalise_outs"})
        if (const matlab::Value* flag = file.find(name))
            builder.result.normalisesOutputs |= std::trunc(flag->scalar(builder.faults).number) != 0;
}

void readDuration(Builder& builder, const matlab::Value& file, bool heedsT) {
    const matlab::Value* other = file.find("T");
    if (!heedsT || other == nullptr || !other->isScalar() || other->hasBrackets || other->numbers[0] <= 0)
        return builder.setDuration(file.require("Tf").scalar(builder.faults, positive));
    const matlab::Value* own = file.find("Tf");
    if (own == nullptr || own->numbers != other->numbers)
        builder.faults.warn(other->where, "the duration is T, {} s, as in NESS; rename T to have Tf count",
                            other->numbers[0]);
    builder.setDuration(other->at(0, 0));
}

} // namespace dspatch::ness
