#include "import/ness/string/generators.hpp"

#include "base/libc_random.hpp"
#include "import/ness/matlab/reader.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::ness {
namespace {

using matlab::Value;
using Arguments = std::vector<Value>;

constexpr std::size_t mostEvents = 2'000'000;

double scalarOf(const Value& argument, Bounds bounds = {}) {
    if (!argument.isScalar())
        fail(argument.where, "{} must be one number, but is {}", argument.name, argument.shape());
    return argument.at(0, 0, bounds).number;
}

void expectCount(const Arguments& arguments, std::size_t fewest, std::size_t most, const char* form,
                 const Location& call) {
    if (arguments.size() < fewest || arguments.size() > most)
        fail(call, "this call has {} arguments, but the function is {}", arguments.size(), form);
}

void expectLength(const Value& list, const Value& like) {
    if (list.expect(Value::Kind::matrix).numbers.size() != like.numbers.size())
        fail(list.where, "{} has {} numbers, but {} has {}", list.name, list.numbers.size(), like.name,
             like.numbers.size());
}

Value makeStrings(Arguments& in, const Location& call) {
    expectCount(in, 7, 7, "string_def_gen(table, notes, materials, inharmonicity, L, T60_0, T60_1000)", call);
    const Value& table = in[0].expect(Value::Kind::matrix).table(2, 2, "density, Young's modulus");
    for (const std::size_t list : {2, 3, 5, 6})
        expectLength(in[list], in[1]);
    const std::vector<Data> notes = in[1].flat(), inharmonicities = in[3].flat(positive),
                            kinds = in[2].flat({1, static_cast<double>(table.rows) + 0.999999,
                                                "a row of the table of materials"});
    const double length = scalarOf(in[4], positive);
    Value strings = Value::emptyTable(7);
    for (std::size_t i = 0; i < notes.size(); ++i) {
        const std::size_t row = static_cast<std::size_t>(kinds[i].number) - 1;
        const double density = table.at(row, 0, positive).number, young = table.at(row, 1, positive).number;
        const double f = 261.6 * std::pow(2, notes[i].number / 12), span = 4 * length * length;
        const double radius =
            span / std::numbers::pi * f * std::sqrt(density * inharmonicities[i].number / young);
        const double tension = span * density * (std::numbers::pi * radius * radius) * f * f;
        strings.appendRow(
            std::array{length, young, tension, radius, density, in[5].numbers[i], in[6].numbers[i]}, call);
    }
    return strings;
}

Value makeFrets(Arguments& in, const Location& call) {
    expectCount(in, 3, 4, "fret_def_gen([frets,] count, spacing, height)", call);
    const std::size_t first = in.size() - 3;
    const auto count = static_cast<int>(scalarOf(in[first], {0, 4096, "from 0 to 4096"}));
    const double spacing = scalarOf(in[first + 1]), height = scalarOf(in[first + 2]);
    if (first > 0)
        in[0].expect(Value::Kind::matrix).table(2, 2, "position, height");
    Value frets = first > 0 && !in[0].isEmpty() ? std::move(in[0]) : Value::emptyTable(2);
    for (int fret = 1; fret <= count; ++fret)
        frets.appendRow(std::array{1 - std::pow(2, -spacing * fret / 12), height}, call);
    return frets;
}

/// A table of events as it grows.
class EventTable {
public:
    /// Old rows that lack a kind are given `oldKind`, if `kind` makes the table wider.
    EventTable(Value& old, std::optional<double> given, Location call, double oldKind = 1)
        : kind(std::trunc(given.value_or(1))), where(std::move(call)) {
        old.expect(Value::Kind::matrix).table(5, 6, "string, time, position, duration, amplitude, kind");
        const std::size_t width = given || old.columns == 6 ? 6 : 5;
        rows = Value::emptyTable(width);
        if (old.columns == width)
            rows = std::move(old);
        else
            for (std::size_t row = 0; row < old.numbers.size() / 5; ++row) {
                const double* at = &old.numbers[5 * row];
                rows.appendRow(std::array{at[0], at[1], at[2], at[3], at[4], oldKind}, old.at(row, 0).where);
            }
    }

    void add(double string, double time, double position, double duration, double amplitude) {
        if (rows.rows >= mostEvents)
            fail(where, "this call takes the score past {} events", mostEvents);
        const std::array row{string, time, position, duration, amplitude, kind};
        rows.appendRow(std::span(row).first(rows.columns), where);
    }

    Value rows;

private:
    double kind;
    Location where;
};

/// A value, and the share of it over which it is spread.
struct Spread {
    double value = 0, share = 0;
};

struct Stroke {
    Spread amplitude, duration, position;
};

class Generators {
public:
    Generators(LibcRandom& stream, std::size_t stringCount, Diagnostics& found)
        : random(stream), strings(stringCount), faults(found) {}

    Value read(const Source& source, bool predefinesEvents, bool stopsAtFault) {
        matlab::Setting setting{.stopsAtFault = stopsAtFault};
        const auto bound = [this](auto member) {
            return [this, member](Arguments& in, const Location& call) { return (this->*member)(in, call); };
        };
        setting.functions = {{"string_def_gen", makeStrings},
                             {"fret_def_gen", makeFrets},
                             {"pluck_gen", pluck},
                             {"event_gen", pluck},
                             {"cluster_gen", bound(&Generators::cluster)},
                             {"strum_gen", bound(&Generators::strum)},
                             {"strum_gen_multi", bound(&Generators::strums)}};
        if (predefinesEvents)
            setting.predefined.emplace("exc", Value::emptyTable(5));
        return matlab::read(source.text, source.where, setting, faults);
    }

    bool hasUsedStrings = false;

private:
    static std::optional<double> kindIn(const Arguments& in, std::size_t index) {
        return index < in.size() ? std::optional(scalarOf(in[index])) : std::nullopt;
    }

    static Stroke strokeIn(const Arguments& in, std::size_t first) {
        const auto spread = [&](std::size_t index) {
            return Spread{scalarOf(in[index]), scalarOf(in[index + 1])};
        };
        return {spread(first), spread(first + 2), spread(first + 4)};
    }

    double jitter(Spread spread) { return spread.value * (1 + spread.share * (random.uniform() - 0.5)); }

    void play(EventTable& table, std::size_t string, double time, const Stroke& stroke) {
        const double position = std::clamp(jitter(stroke.position), 0.0, 1.0),
                     duration = jitter(stroke.duration);
        table.add(static_cast<double>(string), time, position, duration, jitter(stroke.amplitude));
        hasUsedStrings = true;
    }

    /// With no `span` for it, the spread of a time is a share of that time itself.
    void strumOnce(EventTable& table, double start, double span, bool isDown, const Stroke& stroke,
                   double timeShare, bool spreadsBySpan) {
        for (std::size_t i = 0; i < strings; ++i) {
            const double due =
                start + (i > 0 ? static_cast<double>(i) / static_cast<double>(strings - 1) : 0) * span;
            const double time =
                spreadsBySpan ? due + timeShare * span * (random.uniform() - 0.5) : jitter({due, timeShare});
            play(table, isDown ? strings - i : i + 1, std::max(time, 0.0), stroke);
        }
    }

    static Value pluck(Arguments& in, const Location& call) {
        expectCount(in, 6, 7, "pluck_gen(exc, string, time, position, duration, amplitude [, kind])", call);
        EventTable table(in[0], kindIn(in, 6), call);
        table.add(std::trunc(scalarOf(in[1])), scalarOf(in[2]), scalarOf(in[3]), scalarOf(in[4]),
                  scalarOf(in[5]));
        return std::move(table.rows);
    }

    Value cluster(Arguments& in, const Location& call) {
        expectCount(in, 10, 11,
                    "cluster_gen(exc, time, count, span, amplitude, spread, duration, spread, position, "
                    "spread [, kind])",
                    call);
        EventTable table(in[0], kindIn(in, 10), call);
        const double start = scalarOf(in[1]), span = scalarOf(in[3]);
        const Stroke stroke = strokeIn(in, 4);
        for (auto left = static_cast<int>(scalarOf(in[2], {0, 2e6, "from 0 to 2e6"})); left > 0; --left) {
            const std::size_t string = 1 + (strings > 0 ? random.next() % strings : 0);
            play(table, string, start + random.uniform() * span, stroke);
        }
        return std::move(table.rows);
    }

    Value strum(Arguments& in, const Location& call) {
        expectCount(in, 11, 12,
                    "strum_gen(exc, time, span, down, amplitude, spread, duration, spread, position, spread, "
                    "time_spread [, kind])",
                    call);
        const std::optional<double> kind = kindIn(in, 11);
        EventTable table(in[0], kind, call, std::trunc(kind.value_or(1)));
        if (table.rows.columns == 6 && (!kind || std::trunc(*kind) != 0) &&
            !std::exchange(hasWarnedOfKind, true))
            faults.warn(
                call, "strum_gen makes plucks here; in a table of six columns NESS leaves their kind unset, "
                      "which mostly gives strikes");
        strumOnce(table, scalarOf(in[1]), scalarOf(in[2]), std::trunc(scalarOf(in[3])) != 0, strokeIn(in, 4),
                  scalarOf(in[10]), kind.has_value());
        return std::move(table.rows);
    }

    Value strums(Arguments& in, const Location& call) {
        expectCount(in, 12, 12,
                    "strum_gen_multi(exc, times, rate, span, direction, amplitude, spread, duration, spread, "
                    "position, "
                    "spread, time_spread)",
                    call);
        const std::vector<double>& times = in[1].expect(Value::Kind::matrix).numbers;
        if (times.empty())
            fail(in[1].where, "{} is empty", in[1].name);
        for (const std::size_t curve : {2, 3, 5, 7, 9})
            expectLength(in[curve], in[1]);
        in[2].flat(positive);
        EventTable table(in[0], std::nullopt, call);
        const double direction = std::trunc(scalarOf(in[4]));
        double time = times[0];
        std::size_t next = 0, count = 0;
        do {
            while (next < times.size() && times[next] <= time)
                ++next;
            const auto now = [&](std::size_t curve) {
                const std::vector<double>& values = in[curve].numbers;
                if (next == times.size())
                    return values.back();
                const double w = (time - times[next - 1]) / (times[next] - times[next - 1]);
                return (1 - w) * values[next - 1] + w * values[next];
            };
            strumOnce(table, time, now(3), direction == 2 ? count % 2 == 0 : direction != 0,
                      {{now(5), scalarOf(in[6])}, {now(7), scalarOf(in[8])}, {now(9), scalarOf(in[10])}},
                      scalarOf(in[11]), true);
            time += 1 / now(2);
            if (++count > mostEvents)
                fail(call, "this call takes the score past {} events", mostEvents);
        } while (time < times.back());
        return std::move(table.rows);
    }

    LibcRandom& random;
    std::size_t strings;
    Diagnostics& faults;
    bool hasWarnedOfKind = false;
};

} // namespace

Value readWithGenerators(Builder& builder, const Source& source) {
    LibcRandom random;
    return Generators(random, 0, builder.faults).read(source, false, false);
}

ScoreReading readScoreWithGenerators(Builder& builder, const Source& source, std::size_t strings) {
    LibcRandom random;
    const auto discard = [&](std::size_t stringCount, bool predefinesEvents) {
        Diagnostics unheard;
        std::optional<Value> file;
        unheard.attempt(
            [&] { file = Generators(random, stringCount, unheard).read(source, predefinesEvents, true); });
        return file;
    };
    const bool draws = source.text.find("cluster_gen") != std::string::npos ||
                       source.text.find("strum_gen") != std::string::npos;
    ScoreReading reading;
    if (draws || source.assigns("T")) {
        const std::optional<Value> first = discard(0, false);
        const Value* duration = first ? first->find("T") : nullptr;
        reading.heedsT = duration != nullptr && duration->isScalar() && duration->numbers[0] > 0;
        if (!reading.heedsT && !discard(0, false))
            discard(0, true);
        discard(strings, false);
    }
    Generators generators(random, strings, builder.faults);
    reading.file = generators.read(source, true, false);
    if (generators.hasUsedStrings && builder.result.format != "guitar")
        builder.faults.warn(source.where,
                            "strums and clusters use all {} strings; with this kind of instrument file NESS "
                            "would leave out strums, and keep clusters to string 1",
                            strings);
    return reading;
}

} // namespace dspatch::ness
