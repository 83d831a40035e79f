// Plates, their materials, and the connections and outputs on them.
#include "base/text.hpp"
#include "import/ness/builder.hpp"

namespace dspatch::ness {
namespace {

constexpr Bounds poissonRange{0, 0.5, "from 0 to 0.5"};

nodes::Material materialOf(Builder& builder, const Element& element, const Materials& materials) {
    const Element* name = element.find("material");
    if (name == nullptr)
        return {builder.number(element, "youngsModulus", notNegative).number,
                builder.number(element, "poissonsRatio", poissonRange).number,
                builder.number(element, "density", positive).number};
    if (const auto found = materials.find(name->text); found != materials.end())
        return found->second;
    std::vector<std::string> names;
    for (const auto& [known, material] : materials) {
        if (lowerCase(known) == lowerCase(name->text))
            return material;
        names.push_back(known);
    }
    fail(name->where, "there is no material {}{}", quote(name->text), suggest(name->text, names));
}

void writeMaterial(Data& settings, const nodes::Material& material) {
    const auto* known = std::ranges::find(nodes::materials, material);
    if (known != nodes::materials.end()) {
        settings.add("material",
                     std::string(split(
                         nodes::materialNames)[static_cast<std::size_t>(known - nodes::materials.begin())]));
        return;
    }
    settings.add("young", material.young);
    settings.add("poisson", material.poisson);
    settings.add("density", material.density);
}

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

Materials readMaterials(const std::filesystem::path& file, Diagnostics& faults) {
    Materials materials;
    if (file.empty()) {
        for (std::size_t index = 0; index < 6; ++index)
            materials.emplace(split(nodes::materialNames)[index], nodes::materials[index]);
        return materials;
    }
    const Location where = locationOfFile(file.string());
    const Flags none;
    Builder reader(none, faults);
    for (Line& line : splitLines(readBytes(file), where, faults)) {
        line.words.insert(line.words.begin(), {"", "material", line.words[0].where});
        constexpr std::array rules{
            LineRule{"material", "material", "$name youngsModulus poissonsRatio density"}};
        for (const Element& element : readLines({line}, rules, where, faults).children)
            faults.attempt([&] { materials.emplace(element.text, materialOf(reader, element, {})); });
    }
    return materials;
}

void addPlate(Builder& builder, const Element& element, const Materials& materials) {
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
        materialOf(builder, element, materials),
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
    builder.addBody({name, builder.addNode(name, "plate", std::move(settings), element.where), model});
}

void addOutput(Builder& builder, const Element& element) {
    const Body* body = builder.findBody(element.require("component"));
    const Data at = builder.position(element);
    const double pan = builder.optional(element, "pan").value_or(0);
    const Element* type = element.attribute("type");
    const std::string kind = type != nullptr ? type->text : "normal";
    if (kind != "normal" && kind != "difference" && kind != "pressure")
        builder.faults.warn(type->where, "there is no output type {}, so it is normal{}", quote(kind),
                            suggest(kind, {"normal", "difference", "pressure"}));
    const std::optional<bool> own = Builder::truth(element.attribute("interpolated"));
    if (body == nullptr)
        return;
    Data settings{{"body", body->node},
                  {"at", at},
                  {"quantity", kind == "difference" ? "velocity"
                               : kind == "pressure" ? "pressure"
                                                    : "displacement"},
                  {"calibrate", false}};
    if (!own.value_or(builder.flags.isOn("-interpolate_outputs", body->name)))
        settings.add("interpolate", false);
    builder.result.outputs.push_back({body->name, pan});
    const std::size_t number = builder.result.outputs.size();
    builder.addWire(fmt::format(
        "{} -> out.{}",
        builder.addNode(fmt::format("output{}", number), "pickup", std::move(settings), element.where),
        number));
}

void Connections::add(Builder& builder, const Element& element) {
    const std::vector<const Element*> names = element.all("component");
    if (names.size() != 2)
        fail(element.where, "a connection needs <component> twice, not {} times", names.size());
    const std::array bodies{builder.findBody(*names[0]), builder.findBody(*names[1])};
    const std::array at{builder.position(element, "1"), builder.position(element, "2")};
    const bool isSpring =
        builder.optional(element, "linearStiffness").value_or(-1) >= 0 || element.find("k") == nullptr;
    Data law;
    if (isSpring) {
        const bool isLossless = std::trunc(builder.flags.number("-loss_mode").value_or(1)) == 0;
        law = {{"stiffness", builder.number(element, "linearStiffness", notNegative)},
               {"cubic", builder.number(element, "nonLinearStiffness", notNegative)}};
        // Whatever its name, NESS's T60 makes a damper of this many N s/m.
        if (const Data t60 = builder.number(element, "t60", isLossless ? notNegative : positive); !isLossless)
            law.add("damping", located(12 * std::numbers::ln10 / t60.number, t60.where));
    } else {
        law = {{"stiffness", builder.number(element, "k", notNegative)},
               {"exponent", builder.number(element, "alpha", {1, largest, "1 or more"})},
               {"one_sided", builder.number(element, "oneSided", fraction)},
               {"gap", builder.number(element, "offset", notNegative)},
               {"solver", "ness"}};
    }
    if (bodies[0] == nullptr || bodies[1] == nullptr)
        return;

    const auto endAt = [&](std::size_t side) {
        return std::pair(bodies[side]->node, bodies[side]->plate.footprint(placeOf(at[side])).nodes[0]);
    };
    for (const std::size_t side : {0, 1})
        if (const auto earlier = taken.find(endAt(side)); earlier != taken.end())
            return builder.faults.warn(element.where,
                                       "this connection is dropped, as NESS drops it: its node on {} is "
                                       "taken by the connection on line {}",
                                       quote(bodies[side]->name), earlier->second.line);
    taken.insert({{endAt(0), element.where}, {endAt(1), element.where}});
    Data settings{{"bodies", Data::list({bodies[0]->node, bodies[1]->node})}, {"at", at[0]}, {"at2", at[1]}};
    settings.items.insert(settings.items.end(), law.items.begin(), law.items.end());
    settings.add("interpolate", false);
    const std::string node =
        builder.addNode(bodies[0]->node + "_" + bodies[1]->node, isSpring ? "spring" : "contact",
                        std::move(settings), element.where);
    builder.energyPorts.push_back(node + ".energy");
}

} // namespace dspatch::ness
