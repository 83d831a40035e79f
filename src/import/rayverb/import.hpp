// rayverb's config and material files to a patch document: an impulse into a `room`.
#pragma once

#include <dspatch/data.hpp>

#include <filesystem>

namespace dspatch::rayverb {

struct Files {
    std::filesystem::path config, model, materials;
};

struct Import {
    Data document;
    std::vector<Diagnostic> warnings;
    int bits = 0; ///< Of the sound file that the config asks for; a patch has no key for that.

    /// The document as YAML, under a comment on how to render it.
    std::string text() const;
    /// The same room with few rays, for finding the faults that only the mesh can show.
    Data draft(const Files& files) const;
};

/// The patch will lie in `home`. Throws PatchError, which lists all the faults of both files.
Import importFiles(const Files& files, const std::filesystem::path& home);

} // namespace dspatch::rayverb
