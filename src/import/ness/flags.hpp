// NESS's command line, as far as it changes an instrument.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace dspatch::ness {

/// The names of NESS's single codes. Each takes only its own family's files.
const std::vector<std::string>& familyNames();

class Flags {
public:
    /// Throws PatchError for an unknown flag or a bad value.
    explicit Flags(const std::vector<std::string>& arguments = {});

    std::string instrument = "instrument.txt", score = "score.txt", output = "output";
    std::string family;              ///< Empty goes by the files' content.
    std::filesystem::path materials; ///< Empty takes NESS's own six.
    std::vector<std::string> warnings;

    /// The last global flag of that name.
    bool isOn(const std::string& flag) const { return global.contains(flag); }
    std::optional<std::string> text(const std::string& flag) const;
    std::optional<double> number(const std::string& flag) const;

    /// The first flag for that body, then what its own element says, then the global flag.
    bool isOn(const std::string& flag, const std::string& body, std::optional<bool> own = {}) const;
    std::optional<double> number(const std::string& flag, const std::string& body,
                                 std::optional<double> own = {}) const;

    /// For all bodies, or for any one.
    bool isOnAnywhere(const std::string& flag) const;

    /// The bodies that flags name.
    std::vector<std::string> namedBodies() const;

    static std::string usage();

private:
    void readForBodies(const std::string& argument, const std::string& value);

    std::map<std::string, std::string> global;
    std::map<std::pair<std::string, std::string>, std::string> perBody;
};

} // namespace dspatch::ness
