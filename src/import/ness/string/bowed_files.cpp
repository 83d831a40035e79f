#include "import/ness/string/bowed_files.hpp"

#include "base/text.hpp"
#include "import/ness/string/generators.hpp"

namespace dspatch::ness {
namespace {

using matlab::Value;

std::vector<Element> constantsOf(Builder& builder, const Value& file) {
    std::vector<Element> both;
    for (const bool isBow : {true, false}) {
        const Value* given = file.find(isBow ? "bow" : "fing");
        Element& element =
            both.emplace_back(parentElement(isBow ? "bowParameters" : "fingerParameters", file.where));
        for (const ObjectConstant& constant : objectConstants)
            if (const Value* value = given != nullptr ? given->find(constant.name) : nullptr)
                builder.faults.attempt([&] {
                    element.children.push_back(
                        numberElement(constant.name, value->scalar(builder.faults, constant.bounds)));
                });
    }
    return both;
}

Element stringOfRecord(Builder& builder, const Value& record, std::size_t number) {
    Element string = parentElement("bowedString", record.where);
    for (const auto& [field, tag] : {std::pair("f0", "frequency"),
                                     {"rho", "density"},
                                     {"rad", "radius"},
                                     {"E", "youngsModulus"},
                                     {"L", "length"}})
        string.children.push_back(numberElement(
            tag, record.require(field).scalar(builder.faults, *field == 'E' ? notNegative : positive)));
    const Value& decay = record.require("T60");
    const std::vector<Data> times = decay.flat(positive);
    if (times.size() != 2 || times[1].number > times[0].number)
        fail(decay.where,
             "{} needs two decay times, at 0 Hz and at 1 kHz, of which the second is not the longer",
             decay.name);
    string.where = string.children[0].where;
    string.children.insert(string.children.end(),
                           {numberElement("T60_0", times[0]), numberElement("T60_1000", times[1]),
                            attributeElement("name", fmt::format("string{}", number), string.where)});
    return string;
}

Element gestureOfRecord(const Value& record) {
    const Value& times = record.require("times");
    Element gesture = parentElement("gesture", times.where);
    if (times.expect(Value::Kind::matrix).isEmpty())
        fail(times.where, "{} is empty", times.name);
    for (const auto& [field, tag] :
         {std::pair("times", "time"), {"pos", "position"}, {"force_w", "force_w"}, {"force_u", "force_u"}}) {
        const Value& list = record.require(field);
        if (list.expect(Value::Kind::matrix).numbers.size() != times.numbers.size())
            fail(list.where, "{} has {} numbers, but {} has {}", list.name, list.numbers.size(), times.name,
                 times.numbers.size());
        for (const Data& number : list.flat(*field == 'p' ? fraction : Bounds{}))
            gesture.children.push_back(numberElement(tag, number));
    }
    return gesture;
}

Element objectOfRecord(Builder& builder, const Value& record, bool isBow) {
    const Value& string = record.require("stringnumber");
    Element object = parentElement(
        isBow ? "bow" : "finger", string.where,
        {stringElement(builder, string.scalar(builder.faults), string.name), gestureOfRecord(record)});
    for (const char* field : {"w0", "vw0", "u0", "vu0"})
        object.children.push_back(numberElement(field, record.require(field).scalar(builder.faults)));
    const Value* vibrato = isBow ? nullptr : record.find("vibrato");
    if (vibrato == nullptr || vibrato->isEmpty())
        return object;
    vibrato->expect(Value::Kind::matrix).table(5, 5, "begin, end, ramp, depth, rate");
    for (std::size_t row = 0; row < vibrato->rows; ++row)
        object.children.push_back(
            parentElement("vibrato", vibrato->at(row, 0).where,
                          {numberElement("beginTime", vibrato->at(row, 0, notNegative)),
                           numberElement("endTime", vibrato->at(row, 1, notNegative)),
                           numberElement("rampTime", vibrato->at(row, 2, notNegative)),
                           numberElement("amplitude", vibrato->at(row, 3, {-1, 1, "from -1 to 1"})),
                           numberElement("frequency", vibrato->at(row, 4))}));
    return object;
}

} // namespace

Element readBowedInstrument(Builder& builder, const Source& source) {
    const Value file = readWithGenerators(builder, source);
    readCommonVariables(builder, file, "Fs");
    builder.result.rate = std::trunc(builder.result.rate);
    Element root = parentElement("", source.where);
    std::size_t count = 4;
    if (const Value* type = file.find("instrument");
        type != nullptr && (type->kind == Value::Kind::text || !file.find("strings"))) {
        root.children.push_back(parentElement(
            "bowedString", type->where,
            {attributeElement("name", "string", type->where),
             wordElement("instrumentType", type->expect(Value::Kind::text).text, type->where),
             numberElement("instrumentIndex", file.require("instr_numb").scalar(builder.faults))}));
    } else {
        const Value &strings = file.require("strings").expect(Value::Kind::structs),
                    &stated = file.require("Nstrings");
        count = strings.items.size();
        if (std::trunc(stated.scalar(builder.faults).number) != static_cast<double>(count))
            fail(stated.where, "Nstrings is {}, but strings has {} elements", stated.numbers[0], count);
        for (std::size_t index = 0; index < count && !builder.faults.isFull(); ++index)
            builder.faults.attempt(
                [&] { root.children.push_back(stringOfRecord(builder, strings.items[index], index + 1)); });
    }
    const std::vector<Element> constants = constantsOf(builder, file);
    for (Element& string : root.children)
        string.children.insert(string.children.end(), constants.begin(), constants.end());
    for (std::size_t number = 1; number <= count; ++number)
        root.children.push_back(
            parentElement("output", source.where,
                          {wordElement("component", fmt::format("string{}", number), source.where),
                           wordElement("x", "0.99", source.where)}));
    return root;
}

Element readBowedScore(Builder& builder, const Source& source) {
    const Value file = readWithGenerators(builder, source);
    builder.faults.attempt([&] { readDuration(builder, file, true); });
    Element root = parentElement("", source.where);
    for (const Value& variable : file.items)
        if ((variable.key == "bowgest" || variable.key == "finggest") && !variable.isEmpty())
            for (const Value& record : variable.expect(Value::Kind::structs).items)
                if (!builder.faults.isFull())
                    builder.faults.attempt([&] {
                        root.children.push_back(objectOfRecord(builder, record, variable.key == "bowgest"));
                    });
    return root;
}

} // namespace dspatch::ness
