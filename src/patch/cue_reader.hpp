// Turns one entry of a score, or one MIDI rule, into cues.
#pragma once

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "patch/midi_file.hpp"
#include "patch/tempo.hpp"
#include "runtime/params.hpp"

#include <dspatch/patch.hpp>
#include <dspatch/table.hpp>

#include <unordered_map>

namespace dspatch::patch {

inline constexpr std::size_t mostCues = 2'000'000;

/// The items of an entry that have not been used up.
class Entry {
public:
    explicit Entry(const Data& map) : where(map.where) {
        for (const Data& item : map.items)
            items.push_back(&item);
    }

    const Data* find(std::string_view key) const {
        const auto found = std::ranges::find(items, key, &Data::key);
        return found != items.end() ? *found : nullptr;
    }

    const Data* take(std::string_view key) {
        const Data* item = find(key);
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

/// Its members throw PatchError.
class CueReader {
public:
    CueReader(const Patch& whole, const runtime::Params& patchWide) : patch(whole), params(patchWide) {}

    /// Gives `$name` a value for as long as it lives.
    class Local {
    public:
        Local(CueReader& reader, const std::string& name, Quantity value) : locals(reader.locals) {
            locals.emplace_back("$" + name, value);
        }
        Local(const Local&) = delete;
        Local& operator=(const Local&) = delete;
        ~Local() { locals.pop_back(); }

    private:
        std::vector<std::pair<std::string, Quantity>>& locals;
    };

    void readTempo(const Data& written);

    Quantity evaluate(const Data& data, std::string_view what) const;
    double number(const Data& data, std::string_view what, const char* unit) const;
    Time timeOf(const Data* data) const;
    double secondsOf(Time time) const;
    /// Works out what the engine could not: the score's own `$names`, and beats.
    Data fillIn(const Data& data, double time) const;
    static std::string nameIn(const Data& data);
    static Cue::Shape shapeOf(const Data* shape);
    /// Whether the path names a `voices` node.
    bool playsVoices(const std::string& path);

    void readCue(Entry entry, double time, std::vector<Cue>& cues);

    enum class Length { known, unknown };
    /// As `readCue`, with `$note` and the like. Gives those, for Cue::offered.
    Data readNote(const Entry& entry, const MidiNote& note, Length length, std::vector<Cue>& cues);

private:
    struct Compiled {
        Formula formula; ///< Its variables are the locals.
        std::vector<std::pair<std::string, Quantity>> locals;
    };

    Formula compile(const Data& data, std::string_view what, bool hasVariables) const;
    /// A repeat's formulas are parsed once. Nothing outside a repeat, or where the value is at fault.
    std::optional<Quantity> evaluateAgain(const Data& data, std::string_view what) const;

    mutable std::unordered_map<std::string, Compiled> compiled;
    double lengthOf(Time length, double from) const;

    const Patch& patch;
    const runtime::Params& params;
    TempoMap tempo;
    std::vector<std::pair<std::string, Quantity>> locals;
    std::map<std::string, bool> voices;
};

} // namespace dspatch::patch
