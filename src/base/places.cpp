#include "base/places.hpp"

#include <cinttypes>
#include <cstdio>
#include <fstream>

namespace dspatch {
namespace fs = std::filesystem;

// The loader's own record may be relative to a working folder that has since changed; the kernel's is not.
fs::path codeFolder() {
    const auto address = reinterpret_cast<std::uintptr_t>(&codeFolder);
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
        std::uintptr_t start = 0, end = 0;
        const std::size_t name = line.find('/');
        if (std::sscanf(line.c_str(), "%" SCNxPTR "-%" SCNxPTR, &start, &end) == 2 && address >= start &&
            address < end && name != std::string::npos)
            return fs::path(line.substr(name)).parent_path();
    }
    return {};
}

fs::path prefixOf(const fs::path& folder) {
    const fs::path above = folder.parent_path();
    return above.filename() == "lib" ? above.parent_path() : above;
}

std::vector<fs::path> libraryFolders() {
    const fs::path home = codeFolder();
    if (home.empty())
        return {};
    return {home / "patches", prefixOf(home) / "share" / "dspatch" / "patches"};
}

fs::path findInLibrary(const fs::path& name) {
    if (name.is_relative())
        for (const fs::path& folder : libraryFolders())
            if (std::error_code error; is_regular_file(folder / name, error))
                return folder / name;
    return {};
}

} // namespace dspatch
