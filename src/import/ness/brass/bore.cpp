#include "import/ness/brass/bore.hpp"

#include "base/text.hpp"

#include <cmath>

namespace dspatch::ness {
namespace {

using namespace nodes::brass;

/// The profile as the node will read it, and as the patch has it.
class ProfileWriter {
public:
    void add(const Data& position, const Data& diameter) {
        places.push_back(position.where);
        profile.add(position.number * 1e-3, diameter.number * 1e-3);
        entries.items.push_back(Data::list({millimetres(position.number), millimetres(diameter.number)}));
    }

    void add(Piece::Curve curve, const Data& length, std::optional<double> from, const Data& to,
             double power = 0) {
        places.push_back(to.where);
        profile.add({curve, length.number * 1e-3, from ? std::optional(*from * 1e-3) : from, to.number * 1e-3,
                     power});
        Data& piece = entries.items.emplace_back(Data{{"length", millimetres(length.number)}});
        if (from)
            piece.add("from", millimetres(*from));
        piece.add("to", millimetres(to.number));
        if (curve != Piece::Curve::line)
            piece.add("curve", std::array{"", "cosine", "bulge", "flare"}[static_cast<std::size_t>(curve)]);
        if (curve == Piece::Curve::flare)
            piece.add("power", power);
    }

    void add(const BoreFile::Custom& custom) {
        add(Piece::Curve::cosine, custom.cupLength, custom.cupDiameter.number, custom.sections[0].from);
        double middle = 0;
        for (const BoreFile::Section& section : custom.sections) {
            const double type = std::trunc(section.type.number);
            if (type < 1 || type > 3)
                fail(section.type.where,
                     "a section's type is {}, but must be 1 (straight), 2 (squared sine) or 3 (cosine)",
                     section.type.number);
            if (type == 1)
                add(Piece::Curve::line, section.length, std::nullopt, section.to);
            else
                add(type == 2 ? Piece::Curve::bulge : Piece::Curve::cosine, section.length,
                    section.from.number, section.to);
            middle += section.length.number;
        }
        const double rest = custom.length.number - middle - custom.cupLength.number;
        if (rest < 0)
            fail(custom.length.where,
                 "Leg, the whole length, is {} mm, but the mouthpiece and the sections come to {:g} mm",
                 custom.length.number, middle + custom.cupLength.number);
        // The node forgives a rounding error below a whole millimetre, and NESS does not.
        add(Piece::Curve::flare, std::min(rest, std::floor(rest) + 1 - 1e-8), std::nullopt,
            custom.bellDiameter, custom.flarePower.number);
    }

    static Data millimetres(double value) { return fmt::format("{}mm", value); }

    Profile profile{Grid::ness};
    Data entries = Data::list();
    std::vector<Location> places;
};

std::vector<BoreFile::Section> readSections(Builder& builder, const Element& element) {
    const Element& shapes = element.require("r0eg");
    std::vector<BoreFile::Section> sections;
    BoreFile::Section next;
    for (const char* tag : {"value1", "value2", "type"})
        shapes.all(tag);
    for (const Element& child : shapes.children) {
        if (child.tag == "value1" || child.tag == "value2")
            (child.tag == "value1" ? next.from : next.to) = builder.number(child, positive);
        if (child.tag != "type")
            continue;
        const std::vector<std::string> types{"single", "squaredsine", "cosine"};
        const auto type = std::ranges::find(types, child.text);
        if (type == types.end())
            fail(child.where, "there is no type {}{}", quote(child.text), suggest(child.text, types));
        next.type = static_cast<double>(type - types.begin() + 1);
        if (type == types.begin())
            next.from = next.to;
        if (!next.from.isScalar() || !next.to.isScalar())
            fail(child.where, "this section needs <{}> before its <type>",
                 next.to.isScalar() ? "value1" : "value2");
        sections.push_back(std::exchange(next, {}));
    }
    shapes.warnOfUnused(builder.faults);
    if (next.from.isScalar() || next.to.isScalar())
        fail(shapes.where, "the last section of <r0eg> has no <type>");

    const Element& list = element.require("x0eg");
    const std::vector<const Element*> lengths = list.all("length");
    list.warnOfUnused(builder.faults);
    if (lengths.size() != sections.size() || sections.empty())
        fail(shapes.where,
             "<r0eg> has {} sections and <x0eg> has {} lengths, but they need as many, and at least one",
             sections.size(), lengths.size());
    for (std::size_t i = 0; i < sections.size(); ++i)
        sections[i].length = builder.number(*lengths[i], notNegative);
    return sections;
}

} // namespace

std::vector<std::vector<Data>> groupsOf(const matlab::Value& array, std::size_t width,
                                        std::string_view legend, Diagnostics& faults) {
    const std::vector<Data> numbers = array.flat();
    if (numbers.empty() || numbers.size() % width != 0)
        fail(array.where, "{} needs rows of {} numbers ({}), but is {}", array.name, width, legend,
             array.shape());
    if (array.rows > 1 && array.columns > 1 && array.columns != width)
        faults.warn(array.where, "{} has {} columns, but is read in rows of {} ({}), as NESS reads it",
                    array.name, array.columns, width, legend);
    std::vector<std::vector<Data>> groups;
    for (std::size_t first = 0; first < numbers.size(); first += width)
        groups.emplace_back(&numbers[first], &numbers[first] + width);
    return groups;
}

std::vector<std::array<Data, 2>> alternating(Builder& builder, const Element& parent, std::string_view first,
                                             std::string_view second) {
    const std::vector<const Element*> firsts = parent.all(first), seconds = parent.all(second);
    parent.warnOfUnused(builder.faults);
    if (firsts.empty() || firsts.size() != seconds.size())
        fail(parent.where, "<{}> needs pairs of <{}> and <{}>, but has {} and {}", parent.tag, first, second,
             firsts.size(), seconds.size());
    std::vector<std::array<Data, 2>> pairs;
    for (std::size_t i = 0; i < firsts.size(); ++i) {
        if (seconds[i] < firsts[i] || (i > 0 && firsts[i] < seconds[i - 1]))
            fail(firsts[i]->where, "each <{}> must be followed by its <{}>", first, second);
        pairs.push_back({builder.number(*firsts[i], notNegative), builder.number(*seconds[i])});
    }
    return pairs;
}

BoreFile BoreFile::fromMatlab(Builder& builder, const matlab::Value& file) {
    Diagnostics& faults = builder.faults;
    BoreFile bore{file.where};
    if (const matlab::Value* given = file.find("temperature"))
        bore.temperature = given->scalar(faults, airTemperature);
    if (const matlab::Value* flag = file.find("custominstrument");
        flag != nullptr && flag->scalar(faults).number > 0) {
        const auto read = [&](const char* name) { return file.require(name).scalar(faults, notNegative); };
        bore.custom = {read("xmeg"), read("rmeg"), read("Leg"), read("rbeg"), read("fbeg")};
        const std::vector<Data> lengths = file.require("x0eg").flat(notNegative);
        const auto shapes =
            groupsOf(file.require("r0eg"), 3, "first diameter, second diameter, type", faults);
        if (shapes.size() != lengths.size())
            fail(file.require("r0eg").where, "r0eg has {} rows, but x0eg has {} lengths", shapes.size(),
                 lengths.size());
        for (std::size_t i = 0; i < shapes.size(); ++i)
            bore.custom->sections.push_back({lengths[i], shapes[i][0], shapes[i][1], shapes[i][2]});
    } else {
        for (const std::vector<Data>& row : groupsOf(file.require("bore"), 2, "position, diameter", faults))
            bore.points.push_back({row[0], row[1]});
    }
    const std::array names{"vpos", "vdl", "vbl"};
    if (std::ranges::none_of(names, [&](const char* name) { return file.find(name) != nullptr; }))
        return bore;
    bore.valves.resize(file.require("vpos").numbers.size());
    for (std::size_t part = 0; part < names.size(); ++part) {
        const matlab::Value& array = file.require(names[part]);
        const std::vector<Data> numbers = array.flat(notNegative);
        if (numbers.size() != bore.valves.size())
            fail(array.where, "{} has {} values, but vpos has {}; each valve needs one", array.name,
                 numbers.size(), bore.valves.size());
        for (std::size_t i = 0; i < numbers.size(); ++i)
            bore.valves[i][part] = numbers[i];
    }
    return bore;
}

BoreFile BoreFile::fromXml(Builder& builder, const Element& element) {
    BoreFile bore{element.where, builder.number(element, "temperature", airTemperature)};
    for (const Element* valve : element.all("valve")) {
        const auto read = [&](const char* name) { return builder.number(*valve, name, notNegative); };
        bore.valves.push_back({read("position"), read("defaultLength"), read("bypassLength")});
        valve->warnOfUnused(builder.faults);
    }
    if (element.find("bore") != nullptr || element.find("xmeg") == nullptr) {
        bore.points = alternating(builder, element.require("bore"), "x", "diameter");
        return bore;
    }
    const auto read = [&](const char* name) { return builder.number(element, name, notNegative); };
    bore.custom = {read("xmeg"), read("rmeg"), read("Leg"), read("rbeg"), read("fbeg")};
    bore.custom->sections = readSections(builder, element);
    return bore;
}

Tubes BoreFile::write(Data& settings, double rate) const {
    ProfileWriter writer;
    std::vector<ValveShape> shapes;
    Data list = Data::list();
    for (const auto& [at, length, bypass] : valves) {
        const double adds = length.number + bypass.number;
        shapes.push_back({at.number * 1e-3, length.number * 1e-3, adds * 1e-3});
        list.items.push_back({{"at", ProfileWriter::millimetres(at.number)},
                              {"length", ProfileWriter::millimetres(length.number)},
                              {"adds", ProfileWriter::millimetres(adds)}});
    }
    try {
        if (custom)
            writer.add(*custom);
        for (const auto& [position, diameter] : points)
            writer.add(position, diameter);
        Tubes tubes(writer.profile, shapes, Grid::ness, Air(temperature.number).speed / rate);
        settings.add("profile", located(std::move(writer.entries), where));
        if (!valves.empty())
            settings.add("valves", located(std::move(list), valves[0][0].where));
        settings.add("temperature", temperature);
        return tubes;
    } catch (const ShapeError& error) {
        const bool isValve = error.part == ShapeError::Part::valves;
        fail(isValve ? valves[error.item][0].where
                     : writer.places[std::min(error.item, writer.places.size() - 1)],
             "{}", error.what());
    }
}

} // namespace dspatch::ness
