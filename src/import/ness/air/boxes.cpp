#include "base/text.hpp"
#include "import/ness/air/bodies.hpp"

namespace dspatch::ness {
namespace {

using nodes::air::BoxModel;

BoxModel readBox(Builder& builder, const Element& element, const std::string& name) {
    constexpr double viscousLength = 6e-6;
    const auto read = [&](const char* child) { return builder.number(element, child, positive).number; };
    const bool isLossless = std::trunc(builder.flags.number("-loss_mode", name).value_or(1)) == 0;
    nodes::air::BoxSpec spec{{read("lx"), read("ly"), read("lz")}, read("c_a"), read("rho_a"),
                             isLossless ? 0 : viscousLength,       1,           nodes::GridRule::ness};
    const BoxModel fitted(spec, builder.result.rate);
    if (const std::optional<std::string> fault = fitted.findFault())
        fail(element.where, "airbox {}: {}", quote(name), *fault);

    const bool keepsLeast = builder.flags.isOn("-no_recalc_q", name);
    if (keepsLeast && isLossless) { // The box is shortened to whole cells, and a hair more for the rounding.
        spec.size[0] = fitted.cells[0] * fitted.leastSpacing * (1 + 1e-15);
        return {spec, builder.result.rate};
    }
    if (keepsLeast || fitted.isWidened)
        builder.faults.warn(
            element.where,
            "NESS's grid for {} is unstable{}, so it would blow up; here it has {} cells along x, "
            "of {:.5g} m",
            quote(name), keepsLeast ? " with -no_recalc_q" : " at this size", fitted.cells[0],
            fitted.spacing[0]);
    return fitted;
}

Data listAt(const nodes::air::Triple& numbers, const Location& where) {
    return located(
        Data::list({located(numbers[0], where), located(numbers[1], where), located(numbers[2], where)}),
        where);
}

} // namespace

ImportedBox::ImportedBox(Builder& target, const Element& element)
    : builder(target), name(builder.nameOf(element)), model(readBox(builder, element, name)) {
    Data settings{{"size", listAt(model.spec.size, element.where)},
                  {"speed_of_sound", located(model.spec.speed, element.where)},
                  {"density", located(model.spec.density, element.where)},
                  {"viscous_length", model.spec.viscousLength},
                  {"grid", "ness"},
                  {"sleep", false}};
    if (builder.flags.isOn("-energy"))
        settings.add("walls", "open");
    node = builder.addNode(name, "airbox", std::move(settings), element.where);

    const auto indexAt = [grid = model](const Place& place) {
        const nodes::air::BoxNode corner = grid.footprint(place).nodes[0];
        return (corner[2] * grid.nodes(0) + corner[0]) * grid.nodes(1) + corner[1];
    };
    // NESS's impulse lands a layer below the middle.
    const auto layers = static_cast<double>(model.nodes(2));
    builder.addBody({.name = name,
                     .node = node,
                     .kind = "airbox",
                     .dimensions = 3,
                     .indexAt = indexAt,
                     .bowForce = model.spec.density,
                     .impulse = {{"at", Data::list({0.5, 0.5, (std::floor(layers / 2) - 0.5) / layers})},
                                 {"height", 0.001},
                                 {"interpolate", false}}});
}

void ImportedBox::embed(const std::string& sheet, nodes::air::Triple centre, const Location& where) {
    centre[2] = model.heightOfLink(linkOf(centre[2]));
    builder.addNode(sheet + "_in_" + node, "embed",
                    {{"bodies", Data::list({sheet, node})}, {"centre", listAt(centre, where)}}, where);
}

std::array<double, 2> ImportedBox::addShell(std::array<double, 2> centre, double bottom, double radius,
                                            double length, const Location& where) {
    const double top = std::floor((length + bottom) / cell()), layers = std::floor(length / cell());
    if (layers < 1)
        builder.faults.warn(where, "this shell is lower than a cell of the air, {:.3g} m, so it does nothing",
                            cell());
    else
        builder.addNode(
            node + "_shell", "drum_shell",
            {{"bodies", Data::list({node})},
             {"centre", listAt({centre[0], centre[1], model.heightOfLink(top - 1 - layers / 2)}, where)},
             {"radius", located(radius, where)},
             {"height", located(layers * cell(), where)}},
            where);
    return {top - layers, top};
}

} // namespace dspatch::ness
