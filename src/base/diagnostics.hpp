// Gathers faults, so that all those of a file are reported together.
#pragma once

#include <dspatch/error.hpp>

#include <fmt/core.h>

namespace dspatch {

template <typename... Args>
[[noreturn]] void fail(const Location& where, fmt::format_string<Args...> format, Args&&... args) {
    throw PatchError(where, fmt::format(format, std::forward<Args>(args)...));
}

inline Location locationOfFile(const std::string& name) {
    return {std::make_shared<const std::string>(name)};
}

class Diagnostics {
public:
    template <typename... Args>
    void error(const Location& where, fmt::format_string<Args...> format, Args&&... args) {
        add({where, fmt::format(format, std::forward<Args>(args)...)});
    }

    template <typename... Args>
    void warn(const Location& where, fmt::format_string<Args...> format, Args&&... args) {
        add({where, fmt::format(format, std::forward<Args>(args)...), true});
    }

    /// Runs one independent step, keeps what it throws, and says whether it went without fault.
    template <typename Step>
    bool attempt(Step step) {
        const std::size_t before = raised;
        try {
            step();
        } catch (const PatchError& failure) {
            add(failure.faults());
        }
        return raised == before;
    }

    void add(Diagnostic diagnostic);
    void add(const std::vector<Diagnostic>& more);

    bool hasFailed() const { return errorCount > 0; }
    /// So many that looking further is a waste.
    bool isFull() const { return errorCount > mostListed; }
    /// By file and line.
    std::vector<Diagnostic> sorted() const;
    void throwIfFailed() const;

private:
    static constexpr std::size_t mostListed = 50;

    std::vector<Diagnostic> list;
    std::size_t errorCount = 0;
    std::size_t warningCount = 0;
    std::size_t raised = 0;
};

} // namespace dspatch
