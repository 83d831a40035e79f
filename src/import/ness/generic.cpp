// The outputs and connections that work on any gridded body.
#include "import/ness/generic.hpp"

#include "base/text.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::ness {

void addOutput(Builder& builder, const Element& element) {
    const Body* body = builder.findBody(element.require("component"));
    const Data at = builder.position(element, body);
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
    builder.addPickup({body->name, pan}, std::move(settings), element.where);
}

void Connections::add(Builder& builder, const Element& element) {
    const std::vector<const Element*> names = element.all("component");
    if (names.size() != 2)
        fail(element.where, "a connection needs <component> twice, not {} times", names.size());
    const std::array bodies{builder.findBody(*names[0]), builder.findBody(*names[1])};
    const std::array at{builder.position(element, bodies[0], "1"), builder.position(element, bodies[1], "2")};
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
    for (const Body* body : bodies)
        if (!body->indexAt)
            fail(element.where, "NESS cannot connect a {} such as {}; a patch can", body->kind,
                 quote(body->name));

    const auto endAt = [&](std::size_t side) {
        return std::pair(bodies[side]->node, bodies[side]->indexAt(placeOf(at[side])));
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
