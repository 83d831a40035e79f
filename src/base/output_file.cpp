#include "base/output_file.hpp"

#include "base/diagnostics.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <utility>

namespace dspatch {
namespace fs = std::filesystem;

namespace {

/// Renaming onto a link would replace the link, not the file that it names.
fs::path throughLinks(const fs::path& file) {
    std::error_code error;
    const fs::path real = fs::is_symlink(file, error) ? fs::weakly_canonical(file, error) : file;
    return real.empty() ? file : real;
}

/// The first free hidden name beside the file that `make` can take.
template <typename Make>
fs::path takeHiddenName(const fs::path& file, Make make) {
    for (int attempt = 0; attempt == 0 || errno == EEXIST; ++attempt) {
        const std::string name = file.filename().string().substr(0, 200);
        fs::path hidden = file.parent_path() / fmt::format(".{}.{}-{}.tmp", name, ::getpid(), attempt);
        if (make(hidden.c_str()))
            return hidden;
    }
    return {};
}

std::string pathOf(int descriptor) {
    return fmt::format("/proc/self/fd/{}", descriptor);
}

/// A file with no name vanishes with its process, however that ends. Not every file system has them.
int openNameless([[maybe_unused]] const fs::path& folder) {
#if defined(O_TMPFILE)
    const int handle = ::open(folder.empty() ? "." : folder.c_str(), O_RDWR | O_TMPFILE | O_CLOEXEC, 0666);
    if (handle < 0 || ::access(pathOf(handle).c_str(), F_OK) == 0)
        return handle;
    ::close(handle);
#endif
    return -1;
}

} // namespace

OutputFile::OutputFile(fs::path file, Use use) : target(std::move(file)) {
    struct stat existing {};
    const bool exists = ::stat(target.c_str(), &existing) == 0;
    if (!exists && errno == ENAMETOOLONG)
        fail(locationOfFile(target.string()), "cannot write it: its name is too long");
    const bool isDevice = exists && !S_ISREG(existing.st_mode);
    if (isDevice && use == Use::output) {
        handle = ::open(target.c_str(), O_WRONLY | O_CLOEXEC);
    } else {
        const fs::path real = isDevice ? fs::temp_directory_path() / "dspatch" : throughLinks(target);
        handle = openNameless(real.parent_path());
        isNameless = handle >= 0;
        if (!isNameless)
            temporary = takeHiddenName(real, [&](const char* name) {
                return (handle = ::open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) >= 0;
            });
        if (handle >= 0 && exists && use == Use::output)
            ::fchmod(handle, existing.st_mode & 0777);
    }
    if (handle < 0)
        fail(locationOfFile(target.string()), "cannot write it: {}",
             errno == ENOENT ? "its folder does not exist" : std::generic_category().message(errno));
}

OutputFile::~OutputFile() {
    if (handle >= 0)
        ::close(handle);
    if (!temporary.empty())
        ::unlink(temporary.c_str());
}

void OutputFile::failWithErrno() const {
    throw RunError(
        fmt::format("{}: cannot write it: {}", target.string(), std::generic_category().message(errno)));
}

void OutputFile::write(std::span<const std::byte> bytes) { // NOLINT(readability-make-member-function-const)
    while (!bytes.empty()) {
        const ssize_t count = ::write(handle, bytes.data(), bytes.size());
        if (count < 0 && errno != EINTR)
            failWithErrno();
        bytes = bytes.subspan(count < 0 ? 0 : static_cast<std::size_t>(count));
    }
}

void OutputFile::readBack(std::size_t offset, std::span<std::byte> bytes) const {
    if (::pread(handle, bytes.data(), bytes.size(), static_cast<off_t>(offset)) != std::ssize(bytes))
        failWithErrno();
}

void OutputFile::commitAs(const fs::path& name) {
    if (isNameless) { // A link cannot replace a file, but a rename can.
        temporary = takeHiddenName(throughLinks(name), [&](const char* hidden) {
            return ::linkat(AT_FDCWD, pathOf(handle).c_str(), AT_FDCWD, hidden, AT_SYMLINK_FOLLOW) == 0;
        });
        if (temporary.empty())
            failWithErrno();
    }
    if (::close(std::exchange(handle, -1)) != 0)
        failWithErrno();
    if (!temporary.empty() && ::rename(temporary.c_str(), throughLinks(name).c_str()) != 0)
        failWithErrno();
    temporary.clear();
}

void writeTextFile(const fs::path& file, std::string_view text) {
    OutputFile output(file);
    output.write(text);
    output.commit();
}

fs::path partialName(const fs::path& file) {
    return fs::path(file).replace_extension(".partial" + file.extension().string());
}

} // namespace dspatch
