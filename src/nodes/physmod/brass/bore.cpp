#include "base/text.hpp"
#include "nodes/physmod/brass/nodes.hpp"
#include "nodes/physmod/loss.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::brass {
namespace {

/// An entry of `profile` or `valves` that is a map.
class Keys {
public:
    Keys(const dspatch_data& map, ShapeError::Part part, std::size_t index,
         const std::vector<std::string>& known)
        : items(map.items, map.count), blamed(part), item(index) {
        for (const dspatch_data& each : items)
            if (std::ranges::count(known, each.key) == 0)
                refuse(fmt::format("there is no key {}{}", quote(each.key), suggest(each.key, known)));
    }

    const dspatch_data* find(std::string_view key) const {
        const auto found = std::ranges::find(items, key, &dspatch_data::key);
        return found != items.end() ? &*found : nullptr;
    }

    double number(std::string_view key) const {
        const dspatch_data* value = find(key);
        if (value == nullptr || value->kind != DSPATCH_IS_NUMBER)
            refuse(fmt::format("it needs a number for \"{}\"", key));
        return value->number;
    }

    [[noreturn]] void refuse(const std::string& message) const { throw ShapeError(blamed, item, message); }

private:
    std::span<const dspatch_data> items;
    ShapeError::Part blamed;
    std::size_t item;
};

Piece readPiece(const dspatch_data& map, std::size_t index) {
    const Keys keys(map, ShapeError::Part::profile, index, {"length", "from", "to", "curve", "power"});
    Piece piece{.length = keys.number("length"), .from = std::nullopt, .to = keys.number("to")};
    if (keys.find("from") != nullptr)
        piece.from = keys.number("from");
    if (const dspatch_data* curve = keys.find("curve")) {
        const std::vector<std::string> names{"line", "cosine", "bulge", "flare"};
        const auto found = std::ranges::find(names, curve->text);
        if (found == names.end())
            keys.refuse(
                fmt::format("the curve cannot be {}{}", quote(curve->text), suggest(curve->text, names)));
        piece.curve = static_cast<Piece::Curve>(found - names.begin());
    }
    if (keys.find("power") != nullptr) {
        if (piece.curve != Piece::Curve::flare)
            keys.refuse(R"("power" needs "curve: flare")");
        piece.power = keys.number("power");
    }
    return piece;
}

Profile readProfile(std::span<const dspatch_data> entries, Grid grid) {
    Profile profile(grid);
    for (const dspatch_data& entry : entries)
        if (entry.kind == DSPATCH_IS_MAP)
            profile.add(readPiece(entry, profile.entries()));
        else if (entry.count == 2 && entry.items[0].kind == DSPATCH_IS_NUMBER &&
                 entry.items[1].kind == DSPATCH_IS_NUMBER)
            profile.add(entry.items[0].number, entry.items[1].number);
        else
            throw ShapeError(ShapeError::Part::profile, profile.entries(),
                             "it must be a point, as in [0, 17mm], or a piece, as in {length: 1m, to: 12mm}");
    return profile;
}

std::vector<ValveShape> readValves(std::span<const dspatch_data> entries) {
    std::vector<ValveShape> shapes;
    for (const dspatch_data& entry : entries) {
        if (entry.kind != DSPATCH_IS_MAP)
            throw ShapeError(ShapeError::Part::valves, shapes.size(),
                             "a valve is written as in {at: 600mm, length: 20mm, adds: 160mm}");
        const Keys keys(entry, ShapeError::Part::valves, shapes.size(), {"at", "length", "adds"});
        shapes.push_back({keys.number("at"), keys.number("length"), keys.number("adds")});
    }
    return shapes;
}

/// To what sits on any body, its velocity is the pressure in pascals, and a newton is the flow that sends 1
/// Pa each way in the bore's median area.
class Bore final : public Node<Bore> {
public:
    static constexpr Table table{
        "bore",
        "The air in a brass instrument, a body. A pickup hears its pressure: at 1, that of the bell.",
        Tree{"profile", nullptr,
             "From the mouth on: points [position, diameter], or pieces {length, from, to, curve, power}."},
        Tree{
            "valves", "",
            "Each is {at, length, adds}: when down it takes that length of the bore out, for a longer tube."},
        Param{.name = "temperature",
              .unit = "Celsius",
              .range = {-100, 200},
              .initial = 20,
              .change = Change::fixed,
              .help = "Of the air; 10 degrees more is 30 cents higher."},
        Param{.name = "loss",
              .range = {0, 1000},
              .initial = 1,
              .change = Change::fixed,
              .help = "Scales the viscous and thermal loss at the wall. At 0 the bell loses nothing either."},
        Choice{"mouth", "closed open", "The narrow end; lips need it closed."},
        Choice{"grid", "exact ness",
               "ness has NESS's cells, positions and moving valves, for its very samples."},
        sleepParam};

    struct Weights {
        std::array<std::size_t, 2> nodes;
        std::array<double, 2> shares;
    };

    void prepare(Setup setup) {
        const Air air(setup.number<"temperature">());
        column.emplace(cut(setup, air.speed / setup.rate()), air, setup.number<"loss">(),
                       setup.choice<"mouth", Mouth>(), setup.rate());
        period = 1 / setup.rate();
        mainNodes = column->tubes.mainNodes();
        positions = {0};
        for (const Cell& cell : column->tubes.line)
            positions.push_back(positions.back() + cell.length);
        std::vector<Cell> byArea = column->tubes.line;
        std::ranges::sort(byArea, {}, &Cell::area);
        flowOfANewton = 2 * byArea[byArea.size() / 2].area / (air.density * air.speed);
        std::size_t cells = positions.size();
        for (const Tubes::Valve& valve : column->tubes.valves)
            cells += valve.bypass.size();
        ringOut.allow(setup.isOn<"sleep">());
        setup.describe({.impedance = 1}); // So a loud note, 200 Pa at the bell, is an ordinary level.
        setup.costs(150 + 3.5 * static_cast<double>(cells));
    }

    void reset() {
        column->reset();
        ringOut.reset();
    }

    void* extension(std::string_view name) { return name == AirColumn::extensionName ? &*column : nullptr; }

    void locate(const Place& place, Weights& point) const {
        const double x = place.at[0];
        if (column->tubes.grid == Grid::ness) {
            const double scaled = x * static_cast<double>(mainNodes.size());
            const std::size_t last = mainNodes.size() - 1,
                              index = std::min(static_cast<std::size_t>(scaled), last);
            const double share = place.interpolate != 0 && index < last ? scaled - std::floor(scaled) : 0;
            point = {{mainNodes[index], mainNodes[std::min(index + 1, last)]}, {1 - share, share}};
            return;
        }
        const double metres = x * positions.back();
        const auto after = std::upper_bound(positions.begin(), positions.end() - 1, metres);
        const auto node = static_cast<std::size_t>(after - positions.begin());
        const double exact = (metres - *(after - 1)) / (*after - *(after - 1)),
                     share = place.interpolate != 0 ? exact : std::round(exact);
        point = {{node - 1, node}, {1 - share, share}};
    }

    Yields predict(Block, std::size_t) noexcept { return column->predict() ? Yields::changed : Yields::same; }
    void commit() { column->commit(); }
    double energy() const { return column->energy(); }

    Motion read(const Weights& point) const {
        return {period * (point.shares[0] * column->pressureAt(point.nodes[0]) +
                          point.shares[1] * column->pressureAt(point.nodes[1])),
                0, 0};
    }

    void push(const Weights& point, double newtons) {
        for (std::size_t i = 0; i < 2; ++i)
            column->inject(point.nodes[i], point.shares[i] * newtons * flowOfANewton);
    }

    void displace(const Weights& point, double metres) {
        for (std::size_t i = 0; i < 2; ++i)
            column->displace(point.nodes[i], point.shares[i] * metres / period);
    }

    double yield(const Weights& readAt, const Weights& pushedAt) const {
        double sum = 0;
        for (std::size_t i = 0; i < 2; ++i)
            for (std::size_t j = 0; j < 2; ++j)
                if (readAt.nodes[i] == pushedAt.nodes[j])
                    sum += readAt.shares[i] * pushedAt.shares[j] * column->yieldAt(readAt.nodes[i]);
        return period * flowOfANewton * sum;
    }

    bool isQuiet() {
        const double peak = column->isAtRest() ? 0 : column->peak();
        return column->isAtRest() || (peak > 0 && ringOut.hasEnded(peak, peak));
    }

    /// "pressure" gives that of each node outside the valves, from the mouth to the bell. NESS logs it as the
    /// "displacement".
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const std::size_t count = topic == "pressure" || topic == "displacement" ? mainNodes.size() : 0;
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] = column->pressureAt(mainNodes[i]);
        return count;
    }

private:
    static Tubes cut(Setup setup, double shortestCell) {
        const dspatch_data &profile = setup.tree<"profile">(), &valves = setup.tree<"valves">();
        if (profile.kind != DSPATCH_IS_LIST || profile.count == 0)
            setup.fail<"profile">(R"("profile" must be a list, as in [[0, 12mm], [1.4m, 120mm]])");
        if (valves.kind != DSPATCH_IS_LIST && setup.isGiven<"valves">())
            setup.fail<"valves">(
                R"("valves" must be a list, as in [{at: 600mm, length: 20mm, adds: 160mm}])");
        const auto grid = setup.choice<"grid", Grid>();
        try {
            return {readProfile({profile.items, profile.count}, grid),
                    readValves({valves.items, valves.count}), grid, shortestCell};
        } catch (const ShapeError& error) {
            if (error.part == ShapeError::Part::valves)
                setup.fail<"valves">(
                    fmt::format(R"(in entry {} of "valves", {})", error.item + 1, error.what()));
            setup.fail<"profile">(
                fmt::format(R"(in entry {} of "profile", {})", error.item + 1, error.what()));
        }
    }

    std::optional<AirColumn> column;
    std::vector<std::size_t> mainNodes;
    std::vector<double> positions; ///< Of the line's nodes.
    double period = 0, flowOfANewton = 0;
    RingOut ringOut;
};

} // namespace

void addBore(Registry& registry) {
    registry.add<Bore>();
}

} // namespace dspatch::nodes::brass
