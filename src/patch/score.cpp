// Unfolds a score's groups, repeats, tables, curves and MIDI files into plain cues.
#include "base/limits.hpp"
#include "base/text.hpp"
#include "patch/document.hpp"
#include "patch/midi_map.hpp"
#include "patch/table_rows.hpp"

#include <cmath>

namespace dspatch::patch {
namespace {

/// Those that make no field of an event.
constexpr std::array ownKeys =
    std::to_array<std::string_view>({"time", "to", "repeat", "every", "counter", "ramp", "shape", "columns",
                                     "rows", "curve", "midi", "channel", "suspend", "resume"});

/// How much a score unfolds to.
struct Size {
    double events = 0, values = 0;
};

double countValues(const Data& data) {
    double count = 1 + std::floor(static_cast<double>(data.text.size()) / sizeof(Data));
    for (const Data& item : data.items)
        count += countValues(item);
    return count;
}

void checkSize(Size size, const Location& where) {
    if (size.events > mostCues)
        fail(where, "the score has more than {} events", mostCues);
    if (size.values > mostValuesInFile)
        fail(where, "the score's events hold more than {} values in all", mostValuesInFile);
}

class ScoreReader : public CueReader {
public:
    ScoreReader(const runtime::Params& patchWide, Patch& read, const LoadOptions& given, Diagnostics& found)
        : CueReader(read, patchWide), target(read), options(given), faults(found) {}

    void read(const Data& score) {
        const Size size = foresee(score, true);
        constexpr double bytesAnEvent = 3 * sizeof(Cue), bytesAValue = sizeof(Data);
        if (const auto shortage = findShortage(size.events * bytesAnEvent + size.values * bytesAValue))
            fail(score.where, "the score's {} events need about {}", size.events, *shortage);
        readList(score, {});
    }

private:
    /// The least that it unfolds to. What may depend on a counter is counted only as it is read.
    Size foresee(const Data& list, bool isOutermost) const {
        Size total;
        for (const Data& entry : list.items) {
            const Data *group = entry.find("score"), *repeat = entry.find("repeat");
            const Size once = group != nullptr ? foresee(*group, false) : foreseeEvents(entry);
            double count = repeat != nullptr ? 0 : 1;
            if (repeat != nullptr && (isOutermost || repeat->text.find('$') == std::string::npos))
                Diagnostics().attempt(
                    [&] { count = std::clamp(number(*repeat, "repeat", Unit::none), 0.0, 1e9); });
            total = {std::min(total.events + count * (1 + once.events), 1e18),
                     std::min(total.values + count * once.values, 1e18)};
            if (isOutermost)
                checkSize(total, entry.where);
        }
        return total;
    }

    /// Of one round of an entry that is no group, besides the entry itself.
    static Size foreseeEvents(const Data& entry) {
        Size size;
        for (const Data& item : entry.items)
            if (std::ranges::count(ownKeys, item.key) == 0)
                size.values += countValues(item);
        if (const Data* rows = entry.find("rows")) {
            size.events = static_cast<double>(TableRows(*rows).count());
            size.values *= size.events;
        } else if (const Data* curves = entry.find("curve")) {
            for (const Data& curve : curves->items)
                size.values = size.events += static_cast<double>(curve.items.size());
        }
        return size;
    }

    bool goesOn() const {
        return !faults.isFull() && done.events <= mostCues && done.values <= mostValuesInFile;
    }

    void readList(const Data& list, Time start) {
        requireList(list, "a score");
        for (const Data& written : list.items)
            if (goesOn())
                faults.attempt([&] {
                    if (!written.isMap())
                        fail(written.where, "a score entry is a map, as in {{time: 0, to: mallet}}, not {}",
                             describe(written));
                    readRepeats(Entry(written), start);
                });
    }

    void countStep(const Location& where) {
        ++done.events;
        for (; counted < target.score.size(); ++counted)
            done.values += countValues(target.score[counted].fields) - 1;
        checkSize(done, where);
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
            readCue(std::move(entry), secondsOf(start), target.score);
        }
    }

    void readTable(Entry entry, const Data& rows, Time start) {
        const Data* columns = entry.take("columns");
        if (columns == nullptr || !columns->isList())
            fail(entry.where, "a table needs its columns, as in columns: [time, length, freq]");
        for (const Data& column : columns->items)
            if (!isIdentifier(column.text) ||
                std::ranges::count(columns->items, column.text, &Data::text) > 1)
                fail(column.where, "each column needs a name of its own");
        if (rows.kind != Data::Kind::text)
            requireList(rows, "rows");
        TableRows table(rows);
        for (Data row; goesOn() && table.take(columns->items.size(), row);) {
            Entry line = entry;
            line.where = row.where;
            for (std::size_t index = 0; index < row.items.size(); ++index) {
                row.items[index].key = columns->items[index].text;
                row.items[index].keyWhere = columns->items[index].where;
                line.take(row.items[index].key);
                line.items.push_back(&row.items[index]);
            }
            faults.attempt([&] { readOnce(std::move(line), start); });
        }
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
                    std::round(secondsOf(start.plus(timeOf(point.items.data()))) * target.rate) / target.rate;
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
                target.score.push_back(std::move(cue));
                last = time;
            }
        }
    }

    /// With no node to go to, the file is played by the patch's rules.
    void readMidi(Entry entry, const Data& file, Time start) {
        const Data* channel = entry.take("channel");
        const double wanted = channel != nullptr ? number(*channel, "channel", Unit::none) : 0;
        const bool isMapped = entry.items.empty() && !target.midi.items.empty();
        if ((entry.find("to") == nullptr && !isMapped) || file.kind != Data::Kind::text)
            fail(entry.where, "a MIDI entry names a file and a node, as in {{midi: song.mid, to: piano}}");
        const std::filesystem::path path = pathFrom(file.where, file.text);
        if (options.onFile)
            options.onFile(path);

        std::vector<Cue> cues;
        if (isMapped)
            cues = mapMidiFile(target, path, file.where, secondsOf(start),
                               static_cast<int>(std::clamp(wanted, 0.0, 17.0)));
        else
            for (MidiNote note : readMidiNotes(readBytes(path, file.where), file.where)) {
                if (channel != nullptr && note.channel != wanted)
                    continue;
                note.time += secondsOf(start);
                Data offered = readNote(entry, note, Length::known, cues);
                cues.back().offered = std::move(offered);
                const auto count = static_cast<double>(cues.size());
                checkSize({count, count * countValues(cues.back().fields)}, file.where);
            }
        if (cues.empty())
            faults.warn(file.where, "{} has no notes{}", quote(file.text),
                        channel != nullptr ? " on that channel" : "");
        for (Cue& cue : cues) {
            countStep(file.where);
            target.score.push_back(std::move(cue));
        }
    }

    Patch& target;
    const LoadOptions& options;
    Diagnostics& faults;
    Size done;
    std::size_t counted = 0; ///< Cues whose values are in `done`.
};

} // namespace

void readScore(const Data& score, const runtime::Params& params, const LoadOptions& options, Patch& patch,
               Diagnostics& faults) {
    ScoreReader reader(params, patch, options, faults);
    faults.attempt([&] { reader.readTempo(patch.tempo); });
    reader.read(score);
}

} // namespace dspatch::patch
