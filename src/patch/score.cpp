// Unfolds a score's groups, repeats, tables, curves and MIDI files into plain cues.
#include "base/text.hpp"
#include "patch/document.hpp"
#include "patch/midi_file.hpp"
#include "patch/tempo.hpp"

#include <dspatch/table.hpp>

#include <cmath>

namespace dspatch::patch {
namespace {

constexpr std::size_t mostCues = 2'000'000;

/// The items of an entry that have not been used up.
class Entry {
public:
    explicit Entry(const Data& map) : where(map.where) {
        for (const Data& item : map.items)
            items.push_back(&item);
    }

    const Data* take(std::string_view key) {
        const auto found = std::ranges::find(items, key, &Data::key);
        const Data* item = found != items.end() ? *found : nullptr;
        std::erase(items, item);
        return item;
    }

    void refuseRest(std::string_view kind) const {
        if (!items.empty())
            fail(items[0]->keyWhere, "{} has no use for {}", kind, quote(items[0]->key));
    }

    Location where;
    std::vector<const Data*> items;
};

/// Beats are added up before they become seconds, so that a repeat follows changes of tempo.
struct Time {
    double seconds = 0, beats = 0;

    Time plus(Time other, double count = 1) const {
        return {seconds + count * other.seconds, beats + count * other.beats};
    }
};

class ScoreReader {
public:
    ScoreReader(const runtime::Params& patchWide, Patch& target, Diagnostics& found)
        : params(patchWide), patch(target), faults(found) {}

    void readTempo(const Data& written) {
        const auto change = [&](double beat, const Data& rate) {
            const double perMinute = number(rate, "a tempo", Unit::none);
            if (!(perMinute >= 1e-3 && perMinute <= 1e6) || beat < tempo.lastChange())
                fail(rate.where,
                     "a tempo is a positive number of beats a minute, and its changes come in order");
            tempo.change(beat, 60 / perMinute);
        };
        if (!written.isList())
            return change(0, written);
        for (const Data& step : written.items) {
            if (!step.isList() || step.items.size() != 2)
                fail(step.where, "a change of tempo is [beat, beats a minute]");
            change(number(step.items[0], "a beat", beatsUnit), step.items[1]);
        }
    }

    void readList(const Data& list, Time start) {
        requireList(list, "a score");
        for (const Data& written : list.items)
            if (!faults.isFull() && steps <= mostCues)
                faults.attempt([&] {
                    if (!written.isMap())
                        fail(written.where, "a score entry is a map, as in {{time: 0, to: mallet}}, not {}",
                             describe(written));
                    readRepeats(Entry(written), start);
                });
    }

private:
    /// Gives `$name` a value for as long as it lives.
    class Local {
    public:
        Local(ScoreReader& reader, const std::string& name, Quantity value) : locals(reader.locals) {
            locals.emplace_back("$" + name, value);
        }
        Local(const Local&) = delete;
        Local& operator=(const Local&) = delete;
        ~Local() { locals.pop_back(); }

    private:
        std::vector<std::pair<std::string, Quantity>>& locals;
    };

    Quantity evaluate(const Data& data, std::string_view what) const {
        if (data.kind == Data::Kind::number)
            return {data.number, data.unit};
        if (data.kind != Data::Kind::text)
            fail(data.where, "{} must be a number, not {}", what, describe(data));
        try {
            const Formula formula(data.text, [&](std::string_view name) -> std::optional<Formula::Meaning> {
                for (auto local = locals.rbegin(); local != locals.rend(); ++local)
                    if (local->first == name)
                        return {{local->second}};
                if (!name.starts_with('$'))
                    return std::nullopt;
                Data reference{std::string(name)};
                reference.where = data.where;
                const Formula param = params.number({&reference, &params}, std::string(what));
                return {{{param.evaluate(params.table().values), param.unit()}}};
            });
            return {formula.evaluate(), formula.unit()};
        } catch (const FormulaError& error) {
            fail(data.where, "{} cannot be {}: {}", what, describe(data), error.what());
        }
    }

    double number(const Data& data, std::string_view what, const char* unit) const {
        const Quantity quantity = evaluate(data, what);
        if (!suitsUnit(quantity.unit, unit))
            fail(data.where, "{} must be {}, not {}", what, describeUnit(unit), describeUnit(quantity.unit));
        if (!std::isfinite(quantity.value))
            fail(data.where, "{} must be a finite number", what);
        return quantity.value;
    }

    Time timeOf(const Data* data) const {
        if (data == nullptr)
            return {};
        const Quantity quantity = evaluate(*data, "the time");
        if (std::string_view(quantity.unit) == beatsUnit)
            return {0, quantity.value};
        return {*quantity.unit == 0 ? quantity.value : number(*data, "the time", Unit::seconds)};
    }

    double secondsOf(Time time) const { return time.seconds + tempo.secondsAt(time.beats); }

    double lengthOf(Time length, double from) const {
        return length.seconds +
               (length.beats != 0 ? tempo.secondsAt(tempo.beatAt(from) + length.beats) - from : 0);
    }

    /// Works out what the engine could not: the score's own `$names`, and beats.
    Data fillIn(const Data& data, double time) const {
        Data filled = data;
        for (Data& item : filled.items)
            item = fillIn(item, time);
        if (data.kind != Data::Kind::text || (data.text.find('$') == std::string::npos &&
                                              lowerCase(data.text).find("beat") == std::string::npos))
            return filled;
        try {
            const Quantity quantity = evaluate(data, quote(data.key));
            const bool isBeats = std::string_view(quantity.unit) == beatsUnit;
            filled.kind = Data::Kind::number;
            filled.number = isBeats ? lengthOf({0, quantity.value}, time) : quantity.value;
            filled.unit = isBeats ? Unit::seconds : quantity.unit;
        } catch (const PatchError&) {
            const bool isText = !data.text.starts_with('$') ? data.text.find('$') == std::string::npos
                                                            : params.findOwn(data.text.substr(1)) != nullptr;
            if (!isText)
                throw;
        }
        return filled;
    }

    void countStep(const Location& where) {
        if (++steps > mostCues)
            fail(where, "the score has more than {} events", mostCues);
    }

    void readRepeats(Entry entry, Time start) {
        const Data* repeat = entry.take("repeat");
        if (repeat == nullptr)
            return readOnce(std::move(entry), start);
        const double count = number(*repeat, "repeat", Unit::none);
        const Time every = timeOf(entry.take("every"));
        const Data* counter = entry.take("counter");
        if (count < 0 || count != std::floor(count) || count > mostCues)
            fail(repeat->where, "repeat must be a whole number from 0 to {}", mostCues);
        if (counter != nullptr && !isIdentifier(counter->text))
            fail(counter->where, "counter must be a name");
        // One faulty round is enough to report.
        for (std::size_t round = 0; round < static_cast<std::size_t>(count); ++round) {
            const Local local(*this, counter != nullptr ? counter->text : "i", {static_cast<double>(round)});
            if (!faults.attempt([&] { readOnce(entry, start.plus(every, static_cast<double>(round))); }))
                return;
        }
    }

    void readOnce(Entry entry, Time start) {
        countStep(entry.where);
        const Data* time = entry.take("time");
        start = start.plus(timeOf(time));
        if (const Data* group = entry.take("score")) {
            entry.refuseRest("a group");
            readList(*group, start);
        } else if (const Data* rows = entry.take("rows")) {
            readTable(std::move(entry), *rows, start);
        } else if (const Data* curves = entry.take("curve")) {
            readCurves(std::move(entry), *curves, start);
        } else if (const Data* file = entry.take("midi")) {
            readMidi(std::move(entry), *file, start);
        } else {
            readCue(std::move(entry), secondsOf(start));
        }
    }

    /// Rows as lists, or as lines of text with spaces between their values.
    static std::vector<Data> rowsOf(const Data& rows) {
        if (rows.kind != Data::Kind::text)
            return requireList(rows, "rows"), rows.items;
        std::vector<Data> all;
        Location where{rows.where.file, rows.where.line};
        for (std::string_view rest = rows.text; !rest.empty();) {
            const std::string_view line = rest.substr(0, rest.find('\n'));
            rest.remove_prefix(std::min(line.size() + 1, rest.size()));
            ++where.line;
            Data row = Data::list();
            for (const std::string_view word : split(line)) {
                if (word.starts_with('#'))
                    break;
                row.items.emplace_back(std::string(word)).where = row.where = where;
            }
            if (!row.items.empty())
                all.push_back(std::move(row));
        }
        return all;
    }

    void readTable(Entry entry, const Data& rows, Time start) {
        const Data* columns = entry.take("columns");
        if (columns == nullptr || !columns->isList())
            fail(entry.where, "a table needs its columns, as in columns: [time, length, freq]");
        for (const Data& column : columns->items)
            if (!isIdentifier(column.text) ||
                std::ranges::count(columns->items, column.text, &Data::text) > 1)
                fail(column.where, "each column needs a name of its own");
        for (Data& row : rowsOf(rows)) {
            if (!row.isList() || row.items.size() != columns->items.size())
                fail(row.where, "a row needs {} values, one for each column, but this has {}",
                     columns->items.size(), row.isList() ? row.items.size() : 1);
            Entry line = entry;
            line.where = row.where;
            for (std::size_t index = 0; index < row.items.size(); ++index) {
                row.items[index].key = columns->items[index].text;
                row.items[index].keyWhere = columns->items[index].where;
                line.take(row.items[index].key);
                line.items.push_back(&row.items[index]);
            }
            if (!faults.isFull() && steps <= mostCues)
                faults.attempt([&] { readOnce(std::move(line), start); });
        }
    }

    static std::string nameIn(const Data& data) {
        if (data.kind != Data::Kind::text || data.text.empty())
            fail(data.where, "{} must be the name of a node, not {}", data.key, describe(data));
        return data.text;
    }

    static Cue::Shape shapeOf(const Data* shape) {
        if (shape != nullptr && shape->text != "linear" && shape->text != "exponential")
            fail(shape->where, "shape cannot be {}{}", describe(*shape),
                 suggest(shape->text, {"linear", "exponential"}));
        return shape != nullptr && shape->text == "exponential" ? Cue::Shape::exponential
                                                                : Cue::Shape::linear;
    }

    void readCurves(Entry entry, const Data& curves, Time start) {
        const Data* to = entry.take("to");
        const Cue::Shape shape = shapeOf(entry.take("shape"));
        entry.refuseRest("a curve");
        requireMap(curves, "curve");
        for (const Data& curve : curves.items) {
            requireList(curve, "a curve");
            std::optional<double> last;
            for (const Data& point : curve.items) {
                countStep(point.where);
                if (!point.isList() || point.items.size() != 2)
                    fail(point.where, "a point of a curve is [time, value]");
                // Each point lies on its own sample, so that one ramp ends just as the next begins.
                const double time =
                    std::round(secondsOf(start.plus(timeOf(point.items.data()))) * patch.rate) / patch.rate;
                if (last && time < *last)
                    fail(point.where, "this point is earlier than the one before it");
                Cue cue{last.value_or(time),
                        to != nullptr ? nameIn(*to) : "",
                        Cue::Action::set,
                        {},
                        time - last.value_or(time),
                        shape,
                        point.where};
                cue.fields.add(curve.key, fillIn(point.items[1], time)).keyWhere = curve.keyWhere;
                patch.score.push_back(std::move(cue));
                last = time;
            }
        }
    }

    /// The circuit that a `voices` node plays, if the path names one.
    const Circuit* voicesAt(const std::string& path) {
        const auto [known, isNew] = voices.try_emplace(path);
        const Circuit* circuit = &patch.main;
        for (const std::string_view name : isNew ? split(path, ".") : std::vector<std::string_view>{}) {
            const auto node = std::ranges::find(circuit->nodes, name, &NodeSpec::name);
            if (node == circuit->nodes.end())
                break;
            const Data* played = node->type == "voices" ? node->settings.find("circuit") : nullptr;
            const auto inner = patch.circuits.find(played != nullptr ? played->text : node->type);
            if (inner == patch.circuits.end())
                break;
            circuit = &inner->second;
            known->second = played != nullptr ? circuit : nullptr;
        }
        return known->second;
    }

    void readMidi(Entry entry, const Data& file, Time start) {
        const Data* channel = entry.take("channel");
        const double wanted = channel != nullptr ? number(*channel, "channel", Unit::none) : 0;
        const auto to = std::ranges::find(entry.items, "to", &Data::key);
        if (to == entry.items.end() || file.kind != Data::Kind::text)
            fail(entry.where, "a MIDI entry names a file and a node, as in {{midi: song.mid, to: piano}}");

        // Voices take a note's length, and whichever of its names their circuit has as params.
        Data implied = Data::map();
        if (const Circuit* circuit = voicesAt(nameIn(**to)))
            for (const std::string name : {"length", "freq", "note", "velocity"})
                if ((name == "length" || circuit->params.find(name) != nullptr) &&
                    std::ranges::count(entry.items, name, &Data::key) == 0)
                    implied.add(name, "$" + name).where = file.where;
        for (const Data& item : implied.items)
            entry.items.push_back(&item);

        const std::size_t before = patch.score.size();
        for (const MidiNote& note :
             readMidiNotes(readBytes(pathFrom(file.where, file.text), file.where), file.where)) {
            if (channel != nullptr && note.channel != wanted)
                continue;
            const Local number(*this, "note", {static_cast<double>(note.number)}),
                velocity(*this, "velocity", {note.velocity / 127.0});
            const Local freq(*this, "freq", {440 * std::exp2((note.number - 69) / 12.0), Unit::hertz});
            const Local length(*this, "length", {note.length, Unit::seconds}),
                from(*this, "channel", {static_cast<double>(note.channel)});
            countStep(file.where);
            readCue(entry, secondsOf(start) + note.time);
        }
        if (patch.score.size() == before)
            faults.warn(file.where, "{} has no notes{}", quote(file.text),
                        channel != nullptr ? " on that channel" : "");
    }

    void readCue(Entry entry, double time) {
        for (const auto& [key, action] :
             {std::pair("suspend", Cue::Action::suspend), std::pair("resume", Cue::Action::resume)})
            if (const Data* node = entry.take(key)) {
                entry.refuseRest(key);
                patch.score.push_back(
                    {.time = time, .to = nameIn(*node), .action = action, .where = node->where});
                return;
            }
        const Data* to = entry.take("to");
        const Data* set = entry.take("set");
        const Data* ramp = entry.take("ramp");
        if (to == nullptr && (set == nullptr || !entry.items.empty()))
            fail(entry.where, "this entry needs \"to\", the node that it goes to");
        Cue cue{time,
                to != nullptr ? nameIn(*to) : "",
                Cue::Action::send,
                Data::map(),
                lengthOf(timeOf(ramp), time),
                shapeOf(ramp != nullptr ? entry.take("shape") : nullptr),
                to != nullptr && to->where.line == entry.where.line ? to->where : entry.where};
        if (set != nullptr) {
            requireMap(*set, "set");
            // With a note, it holds that note's params. Anywhere else it is a change of its own.
            if (!entry.items.empty() && voicesAt(cue.to) != nullptr) {
                cue.fields = fillIn(*set, time);
            } else {
                Cue& change = patch.score.emplace_back(cue);
                change.action = Cue::Action::set;
                change.fields = fillIn(*set, time);
            }
        }
        for (const Data* field : entry.items)
            cue.fields.add(field->key, fillIn(*field, time));
        if (set == nullptr || !entry.items.empty())
            patch.score.push_back(std::move(cue));
    }

    const runtime::Params& params;
    Patch& patch;
    Diagnostics& faults;
    TempoMap tempo;
    std::vector<std::pair<std::string, Quantity>> locals;
    std::map<std::string, const Circuit*> voices;
    std::size_t steps = 0;
};

} // namespace

void readScore(const Data& score, const Data* tempo, const runtime::Params& params, Patch& patch,
               Diagnostics& faults) {
    ScoreReader reader(params, patch, faults);
    if (tempo != nullptr)
        faults.attempt([&] { reader.readTempo(*tempo); });
    reader.readList(score, {});
}

} // namespace dspatch::patch
