// Runs a reader that cannot be trusted with damaged files in a process of its own. Assimp may crash on one,
// go round for ever, or take all the memory there is.
#pragma once

#include <functional>
#include <optional>
#include <string>

namespace room {

/// Tells the limits that the work has opened a file of so many bytes.
using Allow = std::function<void(std::size_t bytes)>;

/// What the work gives; nothing if it crashed, threw or ran out of time. Its time and memory are limited in
/// proportion to its files. Where no process can be started, it runs in this one.
std::optional<std::string> runApart(const std::function<std::string(const Allow&)>& work);

} // namespace room
