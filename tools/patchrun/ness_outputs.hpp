// The files that NESS leaves behind, under its names and in its formats.
#pragma once

#include "base/buffer.hpp"
#include "base/output_file.hpp"
#include "import/ness/import.hpp"
#include "render/offline.hpp"

#include <list>

namespace dspatch::ness {

/// The outputs go to disk as they come, and the WAV files are made from there once the peaks are known.
class OutputFiles {
public:
    /// Throws PatchError if they cannot be made; the rest throws RunError.
    OutputFiles(const Import& imported, const Flags& given);

    /// With -log_state this must follow every single step.
    void write(const Engine& engine, render::Channels channels, std::size_t count);
    bool logsState() const { return !states.empty(); }

    enum class Whole { yes, no };
    /// Gives warnings. The files of a render that was stopped have "partial" in their names.
    std::vector<std::string> finish(Whole whole);

private:
    using Piece = std::vector<std::span<double>>;

    std::string nameOf(std::size_t output) const;
    void forEachPiece(const std::function<void(const Piece&)>& visit);

    const Import& import;
    const Flags& flags;
    std::list<OutputFile> raw;
    std::vector<double> peaks, latest; ///< Of each output; the peak is after the high-pass.
    Buffer room;
    std::list<std::pair<std::string, OutputFile>> states; ///< By node.
    std::optional<OutputFile> energy;
    std::size_t frames = 0;
};

/// A body's name as part of a file's.
std::string fileSafe(std::string name);

} // namespace dspatch::ness
