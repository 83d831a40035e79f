#include "render/sound_writer.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "base/vector_math.hpp"

#include <cmath>
#include <sndfile.h>

namespace dspatch::render {
namespace {

constexpr double riffLimit = 0x1p32 - 0x1p16;

struct Container {
    const char* extension;
    int type;
    int defaultBits;
    std::array<int, 4> bits;
};

constexpr std::array containers = std::to_array<Container>({{".wav", SF_FORMAT_WAV, 32, {16, 24, 32, 64}},
                                                            {".flac", SF_FORMAT_FLAC, 24, {16, 24}},
                                                            {".aiff", SF_FORMAT_AIFF, 24, {16, 24, 32, 64}},
                                                            {".aif", SF_FORMAT_AIFF, 24, {16, 24, 32, 64}},
                                                            {".ogg", SF_FORMAT_OGG, 0, {}},
                                                            {".f64", SF_FORMAT_RAW, 64, {64}}});

const Container& containerOf(const std::filesystem::path& path) {
    const auto* found =
        std::ranges::find(containers, lowerCase(path.extension().string()), &Container::extension);
    if (found == containers.end())
        fail(locationOfFile(path.string()),
             "the name must end in .wav, .flac, .aiff, .ogg or .f64, which says how to write it");
    return *found;
}

int encodingOf(int bits) {
    return bits == 0    ? SF_FORMAT_VORBIS
           : bits == 16 ? SF_FORMAT_PCM_16
           : bits == 24 ? SF_FORMAT_PCM_24
           : bits == 32 ? SF_FORMAT_FLOAT
                        : SF_FORMAT_DOUBLE;
}

} // namespace

SoundWriter::SoundWriter(const std::filesystem::path& path, const SoundFormat& wanted)
    : format(wanted), sound(nullptr, sf_close) {
    const Location where = locationOfFile(path.string());
    const Container& container = containerOf(path);
    const int bits = format.bits != 0 ? format.bits : container.defaultBits;
    if (std::ranges::count(container.bits, bits) == 0)
        fail(where, "a {} file cannot have {} bits", container.extension, bits);
    isInteger = bits < 32;
    const double bytes =
        static_cast<double>(format.frames.value_or(0)) * static_cast<double>(format.channels) * bits / 8;
    if (container.type == SF_FORMAT_AIFF &&
        (room = static_cast<std::int64_t>(riffLimit * 8 / bits), bytes > riffLimit))
        fail(where, "an AIFF file cannot pass 4 GiB; write a .wav");

    file.emplace(path);
    if (format.normalize)
        spool.emplace(path, OutputFile::Use::scratch);
    if (container.type == SF_FORMAT_RAW)
        return;
    // A plain WAV overflows silently. RF64 does not, and becomes a WAV again if it turns out small.
    const bool isRf64 = container.type == SF_FORMAT_WAV && (!format.frames || bytes > riffLimit);
    SF_INFO info{0,
                 static_cast<int>(std::lround(format.rate)),
                 static_cast<int>(format.channels),
                 (isRf64 ? SF_FORMAT_RF64 : container.type) | encodingOf(bits),
                 0,
                 0};
    const bool suitsVorbis = info.samplerate >= 8000 && info.samplerate <= 192000 && info.channels <= 255;
    if (sf_format_check(&info) == 0 || (container.type == SF_FORMAT_OGG && !suitsVorbis))
        fail(where, "a {} file cannot hold {} channels at {} Hz; write a .wav", container.extension,
             info.channels, info.samplerate);
    sound.reset(sf_open_fd(file->descriptor(), SFM_WRITE, &info, SF_FALSE));
    if (!sound)
        throw RunError(fmt::format("{}: cannot write it: {}", path.string(), sf_strerror(nullptr)));
    // The PEAK chunk holds the time of day. Asking RF64 not to have one would add one.
    sf_command(sound.get(), isRf64 ? SFC_RF64_AUTO_DOWNGRADE : SFC_SET_ADD_PEAK_CHUNK, nullptr,
               isRf64 ? SF_TRUE : SF_FALSE);
    sf_command(sound.get(), SFC_SET_CLIPPING, nullptr, SF_TRUE);
    if (container.type == SF_FORMAT_FLAC) // Otherwise a file with no frames would have no header.
        sf_command(sound.get(), SFC_UPDATE_HEADER_NOW, nullptr, 0);
}

void SoundWriter::check(std::int64_t written, std::size_t wanted) {
    room -= written;
    if (written != static_cast<std::int64_t>(wanted) || sf_error(sound.get()) != 0 || room < 0)
        throw RunError(fmt::format("{}: cannot write it: {}", file->path().string(),
                                   room < 0 ? "an AIFF file cannot pass 4 GiB" : sf_strerror(sound.get())));
}

void SoundWriter::encode(std::span<double> samples) {
    if (!sound)
        return file->write(std::as_bytes(samples));
    // The Vorbis encoder takes its room for a write from the stack.
    for (const std::size_t most = 16384 * format.channels; !samples.empty();) {
        const std::size_t count = std::min(samples.size(), most);
        check(sf_write_double(sound.get(), samples.data(), static_cast<sf_count_t>(count)), count);
        samples = samples.subspan(count);
    }
}

void SoundWriter::writeWhole(std::span<const short> samples) {
    check(sf_write_short(sound.get(), samples.data(), std::ssize(samples)), samples.size());
}

void SoundWriter::write(Channels channels, std::size_t frames) {
    interleaved.resize(frames * channels.size());
    for (std::size_t channel = 0; channel < channels.size(); ++channel)
        for (std::size_t frame = 0; frame < frames; ++frame)
            interleaved[frame * channels.size() + channel] = channels[channel][frame];
    if (!spool)
        return encode(interleaved);
    peak = std::max(peak, vec::peak(interleaved));
    spool->write(std::as_bytes(std::span(interleaved)));
    spooled += interleaved.size();
}

double SoundWriter::finish(const std::filesystem::path& name) {
    for (std::size_t done = 0; done < spooled; done += interleaved.size()) {
        interleaved.resize(std::min(spooled - done, 16384 * format.channels));
        spool->readBack(done * sizeof(double), std::as_writable_bytes(std::span(interleaved)));
        for (double& sample : interleaved)
            sample = peak > 0 ? sample / peak * *format.normalize : 0;
        encode(interleaved);
    }
    // Closing writes the header and the last of a compressed stream, and libsndfile drops those errors.
    errno = 0;
    if (sound && (sf_close(sound.release()) != 0 || errno == ENOSPC || errno == EFBIG || errno == EDQUOT ||
                  errno == EIO))
        throw RunError(
            fmt::format("{}: cannot finish it: {}", name.string(), std::generic_category().message(errno)));
    file->commitAs(name);
    return spool && peak > 0 ? *format.normalize / peak : 1;
}

} // namespace dspatch::render
