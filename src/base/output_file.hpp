// A file takes its name only when it is whole, so a failure or a kill never damages what was there.
#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <stdexcept>
#include <string_view>

namespace dspatch {

/// The input was good, but the run failed: a full disk, or a sound that blew up.
struct RunError : std::runtime_error {
    using runtime_error::runtime_error;
};

/// Removes its temporary file unless it was committed. The constructor throws PatchError, the rest RunError.
class OutputFile {
public:
    /// A scratch file lies beside the one named, and is never committed.
    enum class Use { output, scratch };

    explicit OutputFile(std::filesystem::path file, Use use = Use::output);
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;
    ~OutputFile();

    const std::filesystem::path& path() const { return target; }
    int descriptor() const { return handle; }

    void write(std::span<const std::byte> bytes);
    void write(std::string_view text) { write(std::as_bytes(std::span(text))); }
    /// Fills `bytes` with what was written at `offset`.
    void readBack(std::size_t offset, std::span<std::byte> bytes) const;

    void commit() { commitAs(target); }
    void commitAs(const std::filesystem::path& name);

private:
    [[noreturn]] void failWithErrno() const;

    std::filesystem::path target;
    std::filesystem::path temporary; ///< Empty while it has no name, and for a device or pipe.
    int handle = -1;
    bool isNameless = false;
};

void writeTextFile(const std::filesystem::path& file, std::string_view text);

/// `gong.wav` gives `gong.partial.wav`.
std::filesystem::path partialName(const std::filesystem::path& file);

} // namespace dspatch
