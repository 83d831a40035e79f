// Lists of values as a command line gives them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dspatch::batch {

/// Splits at the commas outside brackets and double quotes, and spells out ranges: `1..4`, `0..1s:250ms`,
/// `C3..C5:3`. Throws PatchError, which names `option`, also for more than `most` values.
std::vector<std::string> readValues(std::string_view text, std::string_view option, std::size_t most);

} // namespace dspatch::batch
