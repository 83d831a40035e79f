#include "import/ness/string/guitar_files.hpp"

#include "import/ness/string/generators.hpp"

namespace dspatch::ness {
namespace {

using matlab::Value;

struct Column {
    const char* tag;
    Bounds bounds = {};
};

/// Calls `read` with the index of each group's first number. NESS takes such a matrix as a flat list.
template <typename Read>
void forEachGroup(Builder& builder, const Value* list, std::size_t size, const char* legend, Read read) {
    if (list == nullptr)
        return;
    builder.faults.attempt([&] {
        const std::size_t count = list->expect(Value::Kind::matrix).numbers.size();
        if (count % size != 0)
            fail(list->where, "{} needs groups of {} numbers ({}), but has {}", list->name, size, legend,
                 count);
        for (std::size_t first = 0; first < count && !builder.faults.isFull(); first += size)
            builder.faults.attempt([&] { read(first); });
    });
}

Data flatAt(const Value& list, std::size_t index, Bounds bounds = {}) {
    return list.at(index / list.columns, index % list.columns, bounds);
}

Element groupElement(const char* tag, const Value& list, std::size_t first,
                     std::initializer_list<Column> columns) {
    Element element = parentElement(tag, flatAt(list, first).where);
    for (const Column& column : columns)
        element.children.push_back(numberElement(column.tag, flatAt(list, first++, column.bounds)));
    return element;
}

/// None if the variable is absent or empty.
std::optional<Element> onlyGroup(const char* tag, const Value* list, const char* legend,
                                 std::initializer_list<Column> columns) {
    if (list == nullptr || list->expect(Value::Kind::matrix).isEmpty())
        return std::nullopt;
    if (list->numbers.size() != columns.size())
        fail(list->where, "{} needs {} numbers ({}), but has {}", list->name, columns.size(), legend,
             list->numbers.size());
    return groupElement(tag, *list, 0, columns);
}

Element stringOfRow(const Value& table, std::size_t row) {
    const std::size_t first = row * table.columns;
    const Column length{"length", positive}, tension{"tension", notNegative}, radius{"radius", positive};
    const Column low{"T60_0", positive}, high{"T60_1000", positive};
    Element string =
        table.columns == 7
            ? groupElement(
                  "string", table, first,
                  {length, {"youngsModulus", notNegative}, tension, radius, {"density", positive}, low, high})
            : groupElement("string", table, first,
                           {length,
                            {"material", {1, 3.999, "1 (steel), 2 (aluminium) or 3 (lead)"}},
                            tension,
                            radius,
                            low,
                            high});
    if (table.columns == 6) {
        const nodes::Material material =
            nodes::materials.at(static_cast<std::size_t>(table.numbers[first + 1]) - 1);
        string.children.push_back(numberElement("youngsModulus", located(material.young, string.where)));
        string.children.push_back(numberElement("density", located(material.density, string.where)));
    }
    const double slowest = table.numbers[first + table.columns - 2];
    table.at(row, table.columns - 1, {0, slowest, "no longer than the decay time at 0 Hz before it"});
    string.children.push_back(attributeElement("name", fmt::format("string{}", row + 1), string.where));
    return string;
}

Element componentAt(const Value& list, std::size_t index, std::size_t strings) {
    const std::string words = fmt::format("a string's number, from 1 to {}", strings);
    const Data number = flatAt(list, index, {1, static_cast<double>(strings) + 0.999999, words.c_str()});
    return wordElement("component", fmt::format("string{}", std::trunc(number.number)), number.where);
}

Element connectionAt(Builder& builder, const Value& list, std::size_t first, std::size_t strings) {
    Element connection = groupElement("connection", list, first,
                                      {{"mass", positive},
                                       {"frequency", notNegative},
                                       {"loss", notNegative},
                                       {"collisionExponent", exponentRange},
                                       {"rattlingDistance", notNegative}});
    const auto isUsed = [&](std::size_t column) { return std::trunc(list.numbers[first + column]) != 0; };
    if (!isUsed(5) && isUsed(7))
        builder.faults.warn(connection.where,
                            "the first string of this row of {} is 0, which NESS cannot play; the "
                            "second takes its place",
                            list.name);
    const char* place = "x1";
    for (const std::size_t column : {5, 7})
        if (isUsed(column) || (column == 5 && !isUsed(7))) {
            connection.children.push_back(componentAt(list, first + column, strings));
            connection.children.push_back(
                numberElement(std::exchange(place, "x2"), flatAt(list, first + column + 1, fraction)));
        }
    return connection;
}

void readNeckVariables(Builder& builder, const Value& file, Element& guitar) {
    builder.faults.attempt([&] {
        if (auto board =
                onlyGroup("backboard", file.find("backboard"), "b0, b1, b2", {{"b0"}, {"b1"}, {"b2"}}))
            guitar.children.push_back(std::move(*board));
    });
    const Value* frets = file.find("frets");
    forEachGroup(builder, frets, 2, "position, height", [&](std::size_t first) {
        guitar.children.push_back(groupElement("fret", *frets, first, {{"pos", fraction}, {"height"}}));
    });
    builder.faults.attempt([&] {
        if (const auto barrier =
                onlyGroup("", file.find("barrier_params_def"), "K, alpha, beta, iterations, tolerance",
                          {{"Kb", notNegative},
                           {"alphab", exponentRange},
                           {"betab", notNegative},
                           {"iterations", notNegative},
                           {"tolerance", notNegative}}))
            guitar.children.insert(guitar.children.end(), barrier->children.begin(), barrier->children.end());
    });
    builder.faults.attempt([&] {
        if (auto finger = onlyGroup(
                "finger", file.find("finger_params"), "mass, K, alpha, beta",
                {{"Mf", positive}, {"Kf", notNegative}, {"alphaf", exponentRange}, {"betaf", notNegative}}))
            guitar.children.push_back(std::move(*finger));
    });
}

void readOutputs(Builder& builder, const Value& file, std::size_t strings, Element& root) {
    const Value &outputs = file.require("output_def"), &pans = file.require("pan");
    if (outputs.numbers.size() % 2 == 0 &&
        pans.expect(Value::Kind::matrix).numbers.size() != outputs.numbers.size() / 2)
        fail(pans.where, "pan needs one number for each of the {} outputs of output_def, but has {}",
             outputs.numbers.size() / 2, pans.numbers.size());
    forEachGroup(builder, &outputs, 2, "string, position", [&](std::size_t first) {
        Element output = groupElement("output", outputs, first + 1, {{"x", fraction}});
        output.children.insert(output.children.end(),
                               {componentAt(outputs, first, strings),
                                numberElement("pan", flatAt(pans, first / 2)),
                                attributeElement("interpolated", "true", output.where)});
        root.children.push_back(std::move(output));
    });
}

Element eventOfRow(const Builder& builder, const Value& table, std::size_t row) {
    const std::size_t first = row * table.columns;
    Element event = groupElement(
        table.columns == 6 && table.numbers[first + 5] == 0 ? "strike" : "pluck", table, first + 1,
        {{"startTime", notNegative}, {"x", fraction}, {"duration", notNegative}, {"amplitude"}});
    event.children.insert(event.children.end(), {stringElement(builder, table.at(row, 0),
                                                               fmt::format("{}({},1)", table.name, row + 1)),
                                                 attributeElement("interpolated", "true", event.where),
                                                 attributeElement("negated", "false", event.where)});
    return event;
}

Element fingerOfRow(Builder& builder, const Value& table, std::size_t row) {
    const Value &string = table.cell(row, 0), &moves = table.cell(row, 1), &start = table.cell(row, 2);
    std::optional<Element> finger =
        onlyGroup("finger", &start, "height, speed", {{"initialPosition"}, {"initialVelocity"}});
    if (!finger || moves.expect(Value::Kind::matrix).table(3, 3, "time, position, force").isEmpty())
        fail(string.where, "{} is empty", finger ? moves.name : start.name);
    finger->children.push_back(stringElement(builder, string.scalar(builder.faults), string.name));
    Element gesture = parentElement("gesture", moves.where);
    for (std::size_t point = 0; point < moves.rows; ++point)
        gesture.children.insert(gesture.children.end(),
                                {numberElement("time", moves.at(point, 0)),
                                 numberElement("position", moves.at(point, 1, fraction)),
                                 numberElement("force", moves.at(point, 2))});
    finger->children.push_back(std::move(gesture));
    return *finger;
}

} // namespace

Element readGuitarInstrument(Builder& builder, const Source& source) {
    const Value file = readWithGenerators(builder, source);
    builder.faults.attempt([&] { readCommonVariables(builder, file, "SR"); });
    const Value& table =
        file.require("string_def")
            .expect(Value::Kind::matrix)
            .table(6, 7, "L, material, T, r, T60_0, T60_1000; or L, E, T, r, rho, T60_0, T60_1000");
    if (table.isEmpty())
        fail(table.where, "string_def is empty, so there are no strings");
    Element guitar = parentElement("guitar", table.where);
    for (std::size_t row = 0; row < table.rows && !builder.faults.isFull(); ++row)
        builder.faults.attempt([&] { guitar.children.push_back(stringOfRow(table, row)); });
    readNeckVariables(builder, file, guitar);

    const Value *connections = file.find("ssconnect_def"), *limit = file.find("itnum");
    forEachGroup(builder, connections, 9,
                 "mass, frequency, loss, exponent, gap, string, position, string, position",
                 [&](std::size_t first) {
                     guitar.children.push_back(connectionAt(builder, *connections, first, table.rows));
                 });
    if (connections != nullptr && !connections->isEmpty() && limit != nullptr && limit->isScalar() &&
        limit->numbers[0] < 10)
        builder.faults.warn(
            limit->where,
            "itnum is {}, so NESS may stop short; here the connections are always solved in full",
            limit->numbers[0]);

    Element root = parentElement("", source.where, {std::move(guitar)});
    readOutputs(builder, file, table.rows, root);
    return root;
}

Element readGuitarScore(Builder& builder, const Source& source) {
    const ScoreReading reading = readScoreWithGenerators(builder, source, countStrings(builder));
    const Value& file = reading.file;
    builder.faults.attempt([&] { readDuration(builder, file, reading.heedsT); });
    if (const Value* highpass = file.find("highpass"))
        builder.result.highpass = highpass->scalar(builder.faults).number != 0;

    Element root = parentElement("", source.where);
    const Value& events = file.require("exc")
                              .expect(Value::Kind::matrix)
                              .table(5, 6, "string, time, position, duration, amplitude, kind");
    for (std::size_t row = 0; row < events.rows && !events.isEmpty() && !builder.faults.isFull(); ++row)
        builder.faults.attempt([&] { root.children.push_back(eventOfRow(builder, events, row)); });

    const Value* fingers = file.find("finger_def");
    if (fingers == nullptr || fingers->isEmpty())
        return root;
    fingers->expect(Value::Kind::cells).table(3, 3, "string, [time position force; ...], [height speed]");
    if (events.columns == 0)
        builder.faults.warn(events.where,
                            "exc is [], for which NESS would leave out the fingers; here they play");
    for (std::size_t row = 0; row < fingers->rows && !builder.faults.isFull(); ++row)
        builder.faults.attempt([&] { root.children.push_back(fingerOfRow(builder, *fingers, row)); });
    return root;
}

} // namespace dspatch::ness
