// Streams sound to a file, in the format that its extension names.
#pragma once

#include "base/output_file.hpp"
#include "render/offline.hpp"

struct sf_private_tag;

namespace dspatch::render {

struct SoundFormat {
    double rate = 0;
    std::size_t channels = 0;
    int bits = 0;                            ///< 0 takes the format's default.
    std::optional<std::int64_t> frames = {}; ///< If known.
    std::optional<double> normalize = {};
};

/// The file takes its name only in `finish`. The constructor throws PatchError, the rest RunError.
class SoundWriter {
public:
    SoundWriter(const std::filesystem::path& path, const SoundFormat& wanted);

    void write(Channels channels, std::size_t frames);
    /// For a 16-bit file: interleaved samples, stored as they are.
    void writeWhole(std::span<const short> samples);

    /// Gives the factor by which it was normalised.
    double finish(const std::filesystem::path& name);

    /// Whether samples beyond 1 are cut off.
    bool clips() const { return isInteger; }

private:
    void encode(std::span<double> samples);
    void check(std::int64_t written, std::size_t wanted);

    SoundFormat format;
    bool isInteger = false;
    std::int64_t room = std::numeric_limits<std::int64_t>::max(); ///< Samples that the format can still hold.
    std::optional<OutputFile> file;
    std::unique_ptr<sf_private_tag, int (*)(sf_private_tag*)> sound; ///< Null for raw doubles.
    std::optional<OutputFile> spool; ///< Holds the sound until its peak is known.
    std::size_t spooled = 0;
    double peak = 0;
    std::vector<double> interleaved;
};

} // namespace dspatch::render
