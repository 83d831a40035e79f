// Unfolds a score's groups, repeats, tables, curves and MIDI files into plain cues.
#include "base/text.hpp"
#include "patch/document.hpp"
#include "patch/midi_map.hpp"

#include <cmath>

namespace dspatch::patch {
namespace {

class ScoreReader : public CueReader {
public:
    ScoreReader(const runtime::Params& patchWide, Patch& read, const LoadOptions& given, Diagnostics& found)
        : CueReader(read, patchWide), target(read), options(given), faults(found) {}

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
            readCue(std::move(entry), secondsOf(start), target.score);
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
    std::size_t steps = 0;
};

} // namespace

void readScore(const Data& score, const runtime::Params& params, const LoadOptions& options, Patch& patch,
               Diagnostics& faults) {
    ScoreReader reader(params, patch, options, faults);
    faults.attempt([&] { reader.readTempo(patch.tempo); });
    reader.readList(score, {});
}

} // namespace dspatch::patch
