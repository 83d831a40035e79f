// Runs the assignments of a Matlab-style file. Where NESS would silently misread valid Matlab, this reads it
// as Matlab does, and warns.
#pragma once

#include "import/ness/matlab/value.hpp"

#include <functional>
#include <map>

namespace dspatch::ness::matlab {

/// It may move from its arguments, each of which has a name for messages. In `x = f(x, …)` the first is the
/// variable itself, so a table grows in place.
using Function = std::function<Value(std::vector<Value>& arguments, const Location& call)>;

struct Setting {
    std::map<std::string, Function, std::less<>> functions = {};
    std::map<std::string, Value, std::less<>> predefined = {};
    /// As NESS does. Otherwise the statements after a faulty one are still checked.
    bool stopsAtFault = false;
};

/// Gives the variables as a record, in the order of their first assignment. Throws PatchError, with all that
/// `faults` holds, if a statement is faulty. `text` is decoded.
Value read(std::string_view text, const Location& file, const Setting& setting, Diagnostics& faults);

} // namespace dspatch::ness::matlab
