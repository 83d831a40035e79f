#include "../support/files.hpp"
#include "targets.hpp"

#include "base/text.hpp"

using namespace rig;
namespace fs = std::filesystem;

TEST_CASE("each parser reads its samples, and refuses those that are named as bad") {
    const Scratch scratch;
    for (const fuzz::Target& target : fuzz::targets()) {
        std::size_t count = 0;
        for (const fs::path& file : fs::directory_iterator(sourceRoot / "tests/fuzz/inputs" / target.name)) {
            INFO(file.string());
            const std::string refusal = fuzz::attempt(target, readBytes(file), scratch.root);
            CHECK_MESSAGE(refusal.empty() != file.filename().string().starts_with("bad_"), refusal);
            ++count;
        }
        CHECK(count > 0);
    }
}

TEST_CASE("a sample that is cut short anywhere is read or refused") {
    const Scratch scratch;
    for (const fuzz::Target& target : fuzz::targets())
        for (const fs::path& file : fs::directory_iterator(sourceRoot / "tests/fuzz/inputs" / target.name)) {
            const std::string bytes = readBytes(file);
            for (std::size_t size = 0; size < bytes.size(); size += 1 + bytes.size() / 100) {
                INFO(file.string(), " cut to ", size);
                CHECK_NOTHROW(fuzz::attempt(target, bytes.substr(0, size), scratch.root));
            }
        }
}
