#include "base/text.hpp"
#include "import/ness/air/bodies.hpp"

namespace dspatch::ness {
namespace {

using nodes::air::Outline;
using nodes::air::SheetModel;
using nodes::air::SheetSpec;

/// NESS's own loss terms, before its loss mode acts.
struct SheetLoss {
    double s0 = 0, sig1 = 0;
};

double nessSpacing(const SheetModel& model, SheetKind kind, double sig1) {
    const double k = model.k, kappa = std::sqrt(model.rigidity / model.massPerArea);
    if (kind == SheetKind::plate)
        return std::sqrt(4 * kappa * k + 8 * sig1 * k);
    const double g = model.spec.tension / model.massPerArea * k * k + 4 * sig1 * k;
    return std::sqrt(g + std::sqrt(g * g + 16 * kappa * kappa * k * k));
}

/// The true decay times: NESS divides s0 by the mass, and a plate's sig1 too.
nodes::DecayTimes decayTimesOf(const SheetModel& model, SheetKind kind, SheetLoss loss) {
    constexpr double sixtyDecibels = 3 * std::numbers::ln10;
    const double mu = model.massPerArea, s0 = loss.s0 / mu,
                 s1 = kind == SheetKind::plate ? loss.sig1 / mu : loss.sig1;
    const nodes::Loss forASecond({infinity, 1}, model.spec.tension / mu, model.rigidity / mu);
    return {sixtyDecibels / s0, sixtyDecibels / (s0 + sixtyDecibels * s1 / forASecond.s1)};
}

SheetSpec readSheet(Builder& builder, const Element& element, SheetKind kind) {
    const bool isMembrane = kind == SheetKind::membrane;
    SheetSpec spec{.material = materialOf(builder, element),
                   .thickness = builder.number(element, "thickness", positive).number,
                   .t60 = {},
                   .rim = isMembrane ? nodes::air::Rim::supported : nodes::air::Rim::clamped,
                   .rule = nodes::GridRule::ness};
    if (isMembrane)
        spec.tension = spec.mostTension = builder.optional(element, "tension", notNegative).value_or(0);
    if (const std::optional<double> radius = builder.optional(element, "radius", positive)) {
        spec.outline = Outline::disc;
        spec.size.fill(2 * *radius);
    } else {
        spec.size = {builder.number(element, "lx", positive).number,
                     builder.number(element, "ly", positive).number};
    }
    return spec;
}

Data settingsOf(const SheetSpec& spec, SheetKind kind) {
    Data settings = Data::map();
    if (spec.outline == Outline::disc)
        settings.add("radius", spec.size[0] / 2);
    else
        settings.add("size", Data::list({spec.size[0], spec.size[1]}));
    settings.add("thickness", spec.thickness);
    if (kind == SheetKind::plate) {
        writeMaterial(settings, spec.material);
    } else {
        settings.add("young", spec.material.young);
        settings.add("poisson", spec.material.poisson);
        settings.add("density", spec.material.density);
        settings.add("tension", spec.tension);
        settings.add("stretch", "free");
    }
    settings.add("t60", Data::list({spec.t60.at0Hz, spec.t60.at1kHz}));
    settings.add("solver", "implicit");
    if (spec.coarsen != 1)
        settings.add("coarsen", spec.coarsen);
    settings.add("grid", "ness");
    settings.add("sleep", false);
    return settings;
}

} // namespace

std::string addSheet(Builder& builder, const Element& element, SheetKind kind, std::optional<bool> isLinear) {
    const std::string name = builder.nameOf(element), word = kind == SheetKind::plate ? "plate" : "membrane";
    const double rate = builder.result.rate;
    SheetSpec spec = readSheet(builder, element, kind);
    const double t60 = builder.number(element, "t60", positive).number,
                 sig1 = builder.number(element, "sig1", notNegative).number;
    const double mode = std::trunc(
        builder.flags.number("-loss_mode", name, builder.optional(element, "lossMode")).value_or(1));
    const double fixpar =
        builder.flags.number("-fixpar", name, builder.optional(element, "fixpar")).value_or(1);
    if (fixpar < 1)
        fail(element.where, "fixpar is {} for {}, but below 1 the {} blows up", fixpar, quote(name), word);
    if (spec.material.young == 0 && spec.tension == 0)
        fail(element.where, "{} {} has neither stiffness nor tension", word, quote(name));

    // NESS makes its grid before the loss mode acts, and by another rule, so `coarsen` makes up the
    // difference.
    const SheetModel lossless(spec, rate);
    const SheetLoss loss{mode == 0 || mode == -1 ? 0 : 6 * std::numbers::ln10 / t60, mode == 0 ? 0 : sig1};
    spec.t60 = decayTimesOf(lossless, kind, loss);
    const double wanted = fixpar * nessSpacing(lossless, kind, sig1);
    spec.coarsen = wanted / SheetModel(spec, rate).leastSpacing;
    spec.coarsen = spec.coarsen > 1 + 1e-12 ? spec.coarsen : 1;
    const SheetModel model(spec, rate);
    if (const std::optional<std::string> fault = model.findFault())
        fail(element.where, "{} {}: {}", word, quote(name), *fault);
    if (model.cells != std::array{std::floor(spec.size[0] / wanted), std::floor(spec.size[1] / wanted)})
        builder.faults.warn(element.where,
                            "{} is so light that NESS's grid is too fine for its sig1, and may blow up; here "
                            "it has {} x {} cells",
                            quote(name), model.cells[0], model.cells[1]);

    Data settings = settingsOf(spec, kind);
    if (builder.flags.isOn("-linear", name, isLinear))
        settings.add("nonlinearity", 0);
    for (Data& setting : settings.items)
        setting.where = element.where;
    std::string node = builder.addNode(name, kind == SheetKind::plate ? "nonlinear_plate" : "membrane",
                                       std::move(settings), element.where);
    const auto indexAt = [model](const Place& place) {
        const nodes::GridNode corner = model.footprint(place).nodes[0];
        return corner[0] * (model.lastNode(1) + 1) + corner[1];
    };
    const auto isOutside = [model](const Place& place) {
        const nodes::PlateModel::Footprint footprint = model.footprint(place);
        for (std::size_t corner = 0; corner < footprint.nodes.size(); ++corner)
            if (footprint.weights[corner] != 0 && model.isLive(footprint.nodes[corner]))
                return false;
        return true;
    };
    // NESS's bow leaves out the mass, and its loss is not divided by it.
    const double mu = model.massPerArea, bowForce = (mu + loss.s0 * model.k) / (1 + loss.s0 * model.k);
    builder.addBody({.name = name,
                     .node = node,
                     .kind = word,
                     .indexAt = indexAt,
                     .isHeldAt = isOutside,
                     .bowForce = bowForce});
    return node;
}

} // namespace dspatch::ness
