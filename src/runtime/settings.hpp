// A node's settings, checked against its table.
#pragma once

#include "base/diagnostics.hpp"
#include "runtime/params.hpp"

#include <dspatch/descriptor.h>

namespace dspatch::runtime {

struct Setting {
    bool isGiven = false;
    std::vector<double> numbers; ///< One for a number, switch or choice.
    std::string text;
    std::shared_ptr<const Data> tree; ///< With its params filled in. A number keeps its text too.
    double most = 0;
    Location where;
};

/// A movable number that follows the graph's variables.
struct Binding {
    std::uint32_t node = 0;
    std::uint32_t entry = 0;
    std::uint32_t element = 0;
    Formula formula;
};

struct ReadSettings {
    std::vector<Setting> settings; ///< By entry.
    std::vector<Binding> bindings;
    std::vector<Written> bodies;
};

inline bool isParameter(const dspatch_entry& entry) {
    return entry.kind >= DSPATCH_BODIES;
}

inline bool isMovable(const dspatch_entry& entry) {
    return (entry.flags & DSPATCH_MOVABLE) != 0;
}

inline std::span<const dspatch_entry> entriesOf(const dspatch_descriptor& type) {
    return {type.entries, type.entry_count};
}

/// `title` is the node in messages: `plate "sheet"`.
ReadSettings readSettings(const dspatch_descriptor& type, const std::string& title, const Location& where,
                          Written given, Diagnostics& faults);

/// The index of the parameter that a map's item names. Throws PatchError.
std::uint32_t findParameter(const dspatch_descriptor& type, const std::string& title, const Data& item);

/// Reads a number or list, and checks its length, unit and range. Throws PatchError.
std::vector<Formula> readNumbers(const dspatch_entry& entry, const std::string& title, Written value);
void checkRange(const dspatch_entry& entry, const std::string& title, double value, const Location& where);

/// "from 0 to 1", "at least 0 m"; empty if any number will do.
std::string describeRange(const dspatch_entry& entry);

/// The same settings in C form. It points into them.
class SettingsView {
public:
    SettingsView(const dspatch_descriptor& type, const std::vector<Setting>& settings);
    const dspatch_setting* data() const { return raw.data(); }

private:
    dspatch_data viewOf(const Data& data);

    std::vector<dspatch_setting> raw;
    std::vector<std::vector<dspatch_data>> lists;
};

} // namespace dspatch::runtime
