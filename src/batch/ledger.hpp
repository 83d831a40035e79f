// What each output of a sweep was made from. A record is a file of its own, so ranks need no locks.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace dspatch::batch {

struct Levels {
    std::int64_t frames = 0;
    double rate = 0;
    std::size_t channels = 0;
    double peak = 0, rms = 0; ///< As written, before an integer format clips.
    double gain = 1;          ///< By which it was normalised.
};

struct Record {
    std::string recipe; ///< A digest of the program and its settings.
    std::map<std::string, std::string> inputs = {}, outputs = {}; ///< Files, with their digests and stamps.
    Levels levels = {};
    std::string error = {};  ///< Empty if it succeeded.
    std::string launch = {}; ///< In which it failed.
};

std::string digestOf(std::string_view bytes);
/// A file's size and the time of its last change; empty if there is no such file.
std::string stampOf(const std::filesystem::path& file);

class Ledger {
public:
    /// With no folder it keeps nothing.
    explicit Ledger(std::filesystem::path place) : folder(std::move(place)) {}

    /// Nothing if the record is missing, damaged or of another recipe.
    std::optional<Record> find(const std::string& name, const std::string& recipe) const;
    void keep(const std::string& name, const Record& record) const;

    /// Whether it succeeded, and nothing that it read or wrote has changed since.
    bool isCurrent(const Record& record);
    /// Of the content, which is read once for each stamp; empty if it cannot be read.
    std::string digestOfFile(const std::filesystem::path& file);

private:
    std::filesystem::path folder;
    std::map<std::pair<std::string, std::string>, std::string> digests;
};

} // namespace dspatch::batch
