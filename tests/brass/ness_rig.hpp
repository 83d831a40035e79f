// Runs NESS's files, for the tests of brass and of the modal plate.
#pragma once

#include "../support/files.hpp"

#include <sstream>

namespace rig {

/// An instrument and a score, rendered in a folder of their own.
struct NessRun : Scratch {
    NessRun(const std::string& instrument, const std::string& score) {
        write("instrument.txt", instrument);
        write("score.txt", score);
        result = run("patchrun ness -r");
    }

    Samples raw() const {
        REQUIRE_MESSAGE(result.status == 0, result.text);
        return readDoubles("output.f64");
    }

    std::string refusal() const {
        CHECK(result.status == 2);
        return result.text;
    }

    Result result;
};

/// Checks a folder's files against its `recorded.txt`: directly, and as an imported patch on each vector
/// unit.
inline void checkRecorded(const std::filesystem::path& folder) {
    CAPTURE(folder.string());
    const Scratch scratch;
    std::filesystem::copy(folder, scratch.root);
    std::istringstream lines(scratch.read("recorded.txt"));
    double tolerance = 0;
    std::string flags, file;
    std::getline(lines >> tolerance, flags);
    REQUIRE(scratch
                .run(fmt::format(
                    "patchrun ness -r{0} && patchc import ness instrument.txt score.txt -o p.yaml{0}", flags))
                .status == 0);
    const Patch patch = loadPatch(scratch / "p.yaml");
    std::size_t frames = 0;
    std::map<std::size_t, Samples> wanted;
    for (std::size_t count = 0; lines >> file >> frames >> count;) {
        const std::size_t channel = file == "output.f64" ? 0 : static_cast<std::size_t>(file.end()[-5] - '1');
        while (wanted[channel].size() < count)
            lines >> wanted[channel].emplace_back();
        CHECK(scratch.readDoubles(file) == render(patch, {frames, 37})[channel]);
    }
    REQUIRE(!wanted.empty());
    onEveryTarget([&] {
        const Sound sound = render(patch, {frames});
        for (const auto& entry : wanted)
            for (std::size_t i = 0; i < entry.second.size(); ++i)
                CHECK_NEAR(sound[entry.first][211 * i], entry.second[i], tolerance * peak(entry.second));
    });
}

inline std::string replaced(std::string text, const std::string& part, const std::string& with) {
    REQUIRE(contains(text, part));
    return text.replace(text.find(part), part.size(), with);
}

} // namespace rig
