#include "live/watcher.hpp"

#include <sys/stat.h>
#include <utility>

namespace dspatch::live {

Watcher::Stamp Watcher::stampOf(const std::filesystem::path& file) {
    struct stat status {};
    std::error_code missing;
    if (stat(file.c_str(), &status) != 0)
        return {};
    return {static_cast<std::int64_t>(status.st_ino), status.st_size, status.st_mode,
            static_cast<std::int64_t>(last_write_time(file, missing).time_since_epoch().count())};
}

void Watcher::watch(const std::filesystem::path& file) {
    const Stamp stamp = stampOf(file);
    files[file] = {stamp, stamp};
}

void Watcher::dropUnnamed() {
    for (auto file = files.begin(); file != files.end();)
        file = std::exchange(file->second.isNamed, false) ? std::next(file) : files.erase(file);
}

bool Watcher::hasSettledChange() {
    bool differs = false, isSettled = true;
    for (auto& [name, file] : files) {
        const Stamp stamp = stampOf(name);
        isSettled &= std::exchange(file.seen, stamp) == stamp;
        differs |= stamp != file.read;
    }
    if (differs && isSettled)
        for (auto& file : files)
            file.second.read = file.second.seen;
    return differs && isSettled;
}

} // namespace dspatch::live
