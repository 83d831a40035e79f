// A folder is filled under a temporary name and then renamed, as a file is.
#pragma once

#include "base/diagnostics.hpp"

#include <filesystem>
#include <unistd.h>

namespace dspatch::tools {

class OutputFolder {
public:
    /// Throws PatchError.
    explicit OutputFolder(std::filesystem::path folder)
        : target(std::move(folder)),
          temporary(target.parent_path() / fmt::format(".dspatch-{}.tmp", getpid())) {
        if (std::error_code error; !create_directories(temporary / "new", error))
            fail(locationOfFile(target.string()), "cannot write it: {}", error.message());
    }
    OutputFolder(const OutputFolder&) = delete;
    OutputFolder& operator=(const OutputFolder&) = delete;

    ~OutputFolder() {
        std::error_code ignored;
        remove_all(temporary, ignored);
    }

    std::filesystem::path operator/(const std::filesystem::path& name) const {
        return temporary / "new" / name;
    }

    /// What had its name is removed.
    void commit() const {
        if (exists(target))
            rename(target, temporary / "old");
        rename(temporary / "new", target);
    }

private:
    std::filesystem::path target, temporary;
};

} // namespace dspatch::tools
