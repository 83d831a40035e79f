// Faults in what the user wrote, each with its place.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace dspatch {

/// Lines and columns count from 1; 0 means unknown.
struct Location {
    std::shared_ptr<const std::string> file = nullptr;
    int line = 0;
    int column = 0;
};

struct Diagnostic {
    Location where;
    std::string message;
    bool isWarning = false;

    /// As a compiler would print it: `gong.yaml:7:34: message`.
    std::string text() const;
};

/// `what()` has one line for each fault.
class PatchError : public std::runtime_error {
public:
    explicit PatchError(std::vector<Diagnostic> all);
    PatchError(Location where, std::string message);

    const std::vector<Diagnostic>& faults() const { return *list; }

private:
    std::shared_ptr<const std::vector<Diagnostic>> list;
};

} // namespace dspatch
