// Scratch folders, sound files, and the programs as a user runs them.
#pragma once

#include "rig.hpp"

#include <filesystem>

namespace rig {

inline const std::filesystem::path sourceRoot = SOURCE_ROOT, buildRoot = BUILD_ROOT;

struct Result {
    int status = 0;
    std::string text; ///< Both streams.
};

/// A folder that is removed with all that is in it.
class Scratch {
public:
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    std::string operator/(const std::string& name) const { return (root / name).string(); }

    void write(const std::string& name, std::string_view bytes) const;
    void writeSound(const std::string& name, const Sound& sound, int rate = 48000) const;
    std::string read(const std::string& name) const;
    Samples readDoubles(const std::string& name) const;
    Sound readSound(const std::string& name) const;
    /// Sorted, with spaces between them.
    std::string names() const;

    /// A shell command in this folder, with patchrun and patchc on its path.
    Result run(const std::string& command) const;

    std::filesystem::path root;
};

} // namespace rig
