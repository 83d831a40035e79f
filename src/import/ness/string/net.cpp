#include "import/ness/string/net.hpp"

#include "base/text.hpp"
#include "import/ness/string/lines.hpp"

namespace dspatch::ness {
namespace {

/// One number runs over all of a body's stored nodes. Gives the index, and the position that selects it.
std::pair<std::size_t, Data> findSide(const Body& body, const Data& x) {
    if (!body.indexAt || body.dimensions > 2)
        fail(x.where, "a rattle cannot be put on a {} such as {} here; a patch can do it", body.kind,
             quote(body.name));
    const std::vector<std::size_t> counts = storedNodesOf(body);
    const std::size_t width = counts.size() > 1 ? counts[1] : 1, total = counts[0] * width;
    const std::size_t index =
        std::clamp<std::size_t>(static_cast<std::size_t>(x.number * static_cast<double>(total + 1)), 1,
                                total) -
        1;
    const std::array along{index / width, index % width};
    Data at = located(Data::list(), x.where);
    for (std::size_t axis = 0; axis < counts.size(); ++axis)
        at.items.emplace_back(
            std::round(1e6 * (static_cast<double>(along[axis]) + 0.5) / static_cast<double>(counts[axis])) /
            1e6);
    return {index, at};
}

} // namespace

std::vector<std::size_t> storedNodesOf(const Body& body) {
    constexpr double last = 1 - 1e-9;
    if (body.dimensions == 1)
        return {body.indexAt({{last}, 0, 0}) + 1};
    const std::size_t width = body.indexAt({{0, last}, 0, 0}) + 1;
    return {body.indexAt({{last, 0}, 0, 0}) / width + 1, width};
}

void Rattles::add(Builder& builder, const Element& element) {
    const Data mass = builder.number(element, "mass", positive),
               gap = builder.number(element, "rattlingDistance", notNegative);
    const Data exponent = builder.number(element, "collisionExponent", exponentRange);
    const double frequency = builder.number(element, "frequency", notNegative).number;
    const double loss = builder.number(element, "loss", notNegative).number;
    const std::vector<const Element*> names = element.all("component");
    if (names.empty() || names.size() > 2)
        fail(element.where, "this connection needs <component> once or twice, not {} times", names.size());
    element.find("x2"); // A lone side has no use for it.

    Data settings{{"bodies", Data::list()}};
    std::vector<Node> ends;
    for (const Element* name : names) {
        const Body* body = builder.findBody(*name);
        const Data x = builder.number(element, ends.empty() ? "x1" : "x2", fraction);
        if (body == nullptr)
            return;
        auto side = findSide(*body, x);
        settings.items[0].items.emplace_back(body->node);
        settings.add(ends.empty() ? "at" : "at2", std::move(side.second));
        ends.emplace_back(body->node, side.first);
    }
    for (std::size_t side = 0; side < ends.size(); ++side)
        for (const auto* taken : {&firstSides, side == 1 ? &secondSides : &firstSides})
            if (const auto earlier = taken->find(ends[side]); earlier != taken->end())
                return builder.faults.warn(
                    element.where,
                    "this connection is dropped, as NESS drops it: its node on {} is taken "
                    "by the connection on line {}",
                    quote(names[side]->text), earlier->second.line);
    firstSides.emplace(ends[0], element.where);
    if (ends.size() > 1)
        secondSides.emplace(ends[1], element.where);

    const bool isLossless = builder.flags.isOn("-energy");
    settings.add("mass", mass);
    settings.add("stiffness",
                 located(std::pow(mass.number * frequency * frequency, exponent.number), element.where));
    settings.add("exponent", exponent);
    settings.add("damping",
                 located(isLossless ? 0 : std::pow(2 * mass.number * loss, exponent.number), element.where));
    settings.add("gap", gap);
    settings.add("interpolate", false);
    settings.add("solver", "ness");
    builder.energyPorts.push_back(
        builder.addNode(ends[0].first + "_rattle", "rattle", std::move(settings), element.where) + ".energy");
}

} // namespace dspatch::ness
