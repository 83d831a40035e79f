#include "import/ness/brass/controls.hpp"

#include "base/text.hpp"

#include <cmath>

namespace dspatch::ness {

struct BrassControls::Rule {
    const char *parameter, *variable, *element, *valueTag;
    Bounds bounds = {};
    bool isOptional = false; ///< Zero if it is missing.
    double scale = 1;
};

namespace {

using Rule = BrassControls::Rule;

constexpr std::array lipRules = std::to_array<Rule>({
    {"pressure", "pressure", "mouthPressure", "pressure"},
    {"freq", "lip_frequency", "lipFrequency", "frequency", notNegative},
    {"area", "Sr", "effectiveSurfaceArea", "area", notNegative},
    {"mass", "mu", "effectiveMass", "mass", positive},
    {"damping", "sigma", "damping", "damping", notNegative},
    {"gap", "H", "equilibriumSeparation", "separation"},
    {"width", "w", "width", "width", notNegative, false, 2}, // NESS's flow is twice Bernoulli's.
    {"vibrato", "vibamp", "vibratoAmplitude", "amplitude", {}, true},
    {"vibrato_freq", "vibfreq", "vibratoFrequency", "frequency", {}, true},
    {"tremolo", "tremamp", "tremoloAmplitude", "amplitude", {}, true},
    {"tremolo_freq", "tremfreq", "tremoloFrequency", "frequency", {}, true},
    {"noise", "noiseamp", "noiseAmplitude", "amplitude", {}, true},
});

constexpr std::array valveRules = std::to_array<Rule>({
    {"opening", "valveopening", "opening", "amount"},
    {"vibrato", "valvevibamp", "vibratoAmplitude", "amplitude", {}, true},
    {"vibrato_freq", "valvevibfreq", "vibratoFrequency", "frequency", {}, true},
});

/// NESS's clock adds up its steps. Its rounding decides on which sample a valve opens, and that is heard.
struct Tick {
    std::int64_t step = 0;
    double time = 0;
};

/// Finds the first tick at or after each time.
void walkClock(std::map<double, Tick>& ticks, double period, std::int64_t last) {
    Tick tick;
    for (auto& [time, found] : ticks) {
        while (tick.time < time && tick.step < last)
            tick = {tick.step + 1, tick.time + period};
        found = tick;
    }
}

using Breakpoints = std::vector<std::array<Data, 2>>;

/// On the line through the two points that lie around `inside`.
double valueAt(const Breakpoints& points, double inside, double time) {
    const auto after =
        std::ranges::upper_bound(points, inside, {}, [](const auto& point) { return point[0].number; });
    if (after == points.begin() || after == points.end())
        return (after == points.end() ? points.back() : *after)[1].number;
    const auto& before = *(after - 1);
    const double share = (time - before[0].number) / ((*after)[0].number - before[0].number);
    return before[1].number == (*after)[1].number
               ? before[1].number
               : (1 - share) * before[1].number + share * (*after)[1].number;
}

struct Corner {
    std::int64_t step;
    double value;
};

/// The samples on either side of each breakpoint. Between them NESS adds up its steps, and with `isExact` so
/// does this, since the last bit decides whether a valve is shut.
std::vector<Corner> cornersOf(const Breakpoints& points, const std::map<double, Tick>& ticks, double rate,
                              bool isExact) {
    std::vector<Corner> corners{{0, valueAt(points, 0, 0)}};
    const auto timeOf = [&](std::int64_t step) { return static_cast<double>(step) / rate; };
    Tick start;
    for (const auto& point : points) {
        const Tick& tick = ticks.at(point[0].number);
        if (tick.step == start.step)
            continue;
        double value = isExact ? corners.back().value : valueAt(points, start.time, timeOf(tick.step - 1));
        const double rise = valueAt(points, start.time, start.time + 1 / rate) - corners.back().value;
        for (std::int64_t step = start.step + 1; isExact && rise != 0 && step < tick.step; ++step)
            value += rise;
        if (tick.step - 1 > start.step)
            corners.push_back({tick.step - 1, value});
        corners.push_back({tick.step, valueAt(points, tick.time, isExact ? tick.time : timeOf(tick.step))});
        start = tick;
    }
    return corners;
}

/// Without the corners that lie on a level, or within `slack` of a slope.
std::vector<Corner> simplified(const std::vector<Corner>& corners, double slack) {
    std::vector<Corner> kept{corners[0]};
    for (std::size_t i = 1; i < corners.size(); ++i) {
        const Corner &last = kept.back(), &here = corners[i];
        const Corner next = i + 1 < corners.size() ? corners[i + 1] : Corner{here.step + 1, here.value};
        const double share =
            static_cast<double>(here.step - last.step) / static_cast<double>(next.step - last.step);
        const bool isLevel = last.value == here.value && here.value == next.value;
        if (!isLevel && std::abs(std::lerp(last.value, next.value, share) - here.value) >=
                            slack * std::abs(next.value - last.value))
            kept.push_back(here);
    }
    return kept;
}

} // namespace

std::size_t BrassControls::countOn(const Body& body, std::string_view type) const {
    return static_cast<std::size_t>(std::ranges::count_if(
        actors, [&](const Actor& actor) { return actor.body == body.node && actor.type == type; }));
}

void BrassControls::addControl(Actor& actor, const Rule& rule, Points points, std::string_view name) {
    for (std::size_t i = 0; i < points.size(); ++i) {
        const auto& [time, value] = points[i];
        if (i > 0 && time.number < points[i - 1][0].number)
            fail(time.where, "in {} the time {} s comes after {} s, but times must not go back", name,
                 time.number, points[i - 1][0].number);
        if (value.number < rule.bounds.low || value.number > rule.bounds.high)
            fail(value.where, "{} is {} at {} s, but must be {}", name, value.number, time.number,
                 rule.bounds.words);
    }
    if (points.empty())
        points.push_back({0.0, 0.0});
    actor.controls.push_back({&rule, std::move(points)});
}

void BrassControls::readMatlab(const matlab::Value& file, const Body& body, std::size_t valves) {
    // One array serves all the valves, with a column for each.
    const auto read = [&](const Rule& rule, std::span<Actor> served, std::string_view legend) {
        const matlab::Value* array =
            rule.isOptional ? file.find(rule.variable) : &file.require(rule.variable);
        std::vector<std::vector<Data>> rows;
        if (array != nullptr && array->isScalar()) {
            builder.faults.warn(array->where, "{} is taken as constant; NESS needs rows of ({})", array->name,
                                legend);
            rows.emplace_back(1 + served.size(), array->at(0, 0))[0] = 0.0;
        } else if (array != nullptr) {
            rows = groupsOf(*array, 1 + served.size(), legend, builder.faults);
        }
        for (std::size_t column = 1; column <= served.size(); ++column) {
            Points points;
            for (const std::vector<Data>& row : rows)
                points.push_back({row[0], row[column]});
            addControl(served[column - 1], rule, std::move(points), rule.variable);
        }
    };
    actors.push_back({body.node, "lips", 0, file.where});
    for (const Rule& rule : lipRules)
        builder.faults.attempt([&] { read(rule, std::span(actors).last(1), "time, value"); });
    for (std::size_t number = 1; number <= valves; ++number)
        actors.push_back({body.node, "valve", number, file.where});
    for (const Rule& rule : valveRules)
        if (valves > 0)
            builder.faults.attempt(
                [&] { read(rule, std::span(actors).last(valves), "the time, then a value for each valve"); });

    std::vector<std::string> missing;
    for (const std::span<const Rule> rules : {std::span<const Rule>(lipRules), {valveRules}})
        for (const Rule& rule : rules)
            if (rule.isOptional && file.find(rule.variable) == nullptr)
                missing.emplace_back(rule.variable);
    for (const matlab::Value& variable : file.items) {
        const bool isKnown = std::ranges::count(lipRules, variable.key, &Rule::variable) +
                                 std::ranges::count(valveRules, variable.key, &Rule::variable) >
                             0;
        if (const std::string hint = suggest(variable.key, missing);
            !isKnown && hint.starts_with("; did you mean"))
            builder.faults.warn(variable.where, "{} means nothing in a brass score{}", variable.key, hint);
    }
}

void BrassControls::addFromXml(const Element& element, const Body& body, std::span<const Rule> rules) {
    Actor actor{body.node, element.tag, element.tag == "valve" ? countOn(body, "valve") + 1 : 0,
                element.where};
    for (const Rule& rule : rules)
        builder.faults.attempt([&] {
            const Element* child =
                rule.isOptional ? element.find(rule.element) : &element.require(rule.element);
            addControl(actor, rule,
                       child != nullptr ? alternating(builder, *child, "time", rule.valueTag) : Points{},
                       fmt::format("<{}>", rule.element));
        });
    actors.push_back(std::move(actor));
}

void BrassControls::addLips(const Element& element, const Body& body) {
    if (hasLips(body))
        fail(element.where, "{} already has <lips>", quote(body.name));
    addFromXml(element, body, lipRules);
}

void BrassControls::addValve(const Element& element, const Body& body, std::size_t valves) {
    if (countOn(body, "valve") == valves)
        fail(element.where, "this is <valve> number {} for {}, which has {}", valves + 1, quote(body.name),
             valves);
    addFromXml(element, body, valveRules);
}

void BrassControls::write() {
    std::map<double, Tick> ticks;
    for (const Actor& actor : actors)
        for (const Control& control : actor.controls)
            for (const auto& point : control.points)
                ticks[point[0].number];
    walkClock(ticks, 1 / builder.result.rate, builder.result.frames);

    for (const Actor& actor : actors) {
        builder.startBy(0);
        const bool isValve = actor.type == "valve";
        if (!isValve && builder.flags.isOn("-energy"))
            continue;
        Data settings{{"body", actor.body}}, curves = Data::map();
        if (isValve)
            settings = {{"body", actor.body}, {"number", static_cast<double>(actor.number)}, {"travel", 0}};
        for (const Control& control : actor.controls) {
            const Location& where = control.points[0][1].where;
            const std::vector<Corner> corners = simplified(
                cornersOf(control.points, ticks, builder.result.rate, isValve), isValve ? 0 : 1e-9);
            settings.add(control.rule->parameter, located(control.rule->scale * corners[0].value, where));
            if (corners.size() == 1)
                continue;
            Data& curve = curves.add(control.rule->parameter, located(Data::list(), where));
            for (const Corner& corner : corners)
                curve.items.push_back(
                    located(Data::list({builder.seconds(corner.step),
                                        located(control.rule->scale * corner.value, where)}),
                            where));
        }
        settings.add("modulation", "ness");
        const std::string node = builder.addNode(isValve ? fmt::format("{}_valve{}", actor.body, actor.number)
                                                         : actor.body + "_lips",
                                                 actor.type, std::move(settings), actor.where);
        for (const Data& curve : curves.items)
            builder.addCue(0, node, {{"curve", {{curve.key, curve}}}}, curve.where);
    }
}

} // namespace dspatch::ness
