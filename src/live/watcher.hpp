// Notices when a patch's files are saved.
#pragma once

#include <array>
#include <filesystem>
#include <map>

namespace dspatch::live {

/// It looks at names, not at open files, so it sees a save by rename, through a link, or on a network drive.
class Watcher {
public:
    /// As the file is now; so call it before reading the file.
    void watch(const std::filesystem::path& file);
    /// Keeps only those that have been named since the last call.
    void dropUnnamed();

    /// True once a file differs and none has changed since the call before, so that a save is seen whole.
    bool hasSettledChange();

private:
    using Stamp = std::array<std::int64_t, 4>;

    struct Watched {
        Stamp read{}, seen{};
        bool isNamed = true;
    };

    static Stamp stampOf(const std::filesystem::path& file);

    std::map<std::filesystem::path, Watched> files;
};

} // namespace dspatch::live
