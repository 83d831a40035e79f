#include "files.hpp"

#include "base/text.hpp"
#include "nodes/io/sound.hpp"

#include <cstring>
#include <fstream>
#include <set>
#include <sndfile.hh>
#include <sys/wait.h>

namespace rig {

Scratch::Scratch() {
    std::string name = (std::filesystem::temp_directory_path() / "dspatch-XXXXXX").string();
    REQUIRE(mkdtemp(name.data()) != nullptr);
    root = name;
}

Scratch::~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(root, ignored);
}

void Scratch::write(const std::string& name, std::string_view bytes) const {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name, std::ios::binary) << bytes;
}

void Scratch::writeSound(const std::string& name, const Sound& sound, int rate) const {
    SndfileHandle file(*this / name, SFM_WRITE, SF_FORMAT_WAV | SF_FORMAT_DOUBLE,
                       static_cast<int>(sound.size()), rate);
    for (std::size_t frame = 0; frame < sound[0].size(); ++frame) {
        Samples across;
        for (const Samples& channel : sound)
            across.push_back(channel[frame]);
        file.writef(across.data(), 1);
    }
}

std::string Scratch::read(const std::string& name) const {
    return readBytes(root / name);
}

Samples Scratch::readDoubles(const std::string& name) const {
    const std::string bytes = read(name);
    Samples samples(bytes.size() / sizeof(double));
    if (!samples.empty())
        std::memcpy(samples.data(), bytes.data(), samples.size() * sizeof(double));
    return samples;
}

Sound Scratch::readSound(const std::string& name) const {
    return nodes::readSound(*this / name).channels;
}

std::string Scratch::names() const {
    std::set<std::string> all;
    for (const auto& entry : std::filesystem::directory_iterator(root))
        all.insert(entry.path().filename().string());
    return join({all.begin(), all.end()}, " ");
}

Result Scratch::run(const std::string& command) const {
    const std::string line = fmt::format("cd '{}' && PATH='{}':$PATH && {{ {}\n}} 2>&1", root.string(),
                                         buildRoot.string(), command);
    std::FILE* pipe = popen(line.c_str(), "r"); // NOLINT(cert-env33-c)
    REQUIRE(pipe != nullptr);
    Result result;
    for (int letter = 0; (letter = std::fgetc(pipe)) != EOF;)
        result.text += static_cast<char>(letter);
    const int status = pclose(pipe);
    result.status = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    return result;
}

} // namespace rig
