#include "base/limits.hpp"

#include "base/diagnostics.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <sys/resource.h>
#include <unistd.h>

namespace dspatch {
namespace {

constexpr double mebibyte = 1 << 20, gibibyte = 1 << 30;

/// The start of one of the kernel's files; empty if there is none.
std::string readReport(const std::string& file) {
    std::array<char, 4096> text{};
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(file.c_str(), "re"), std::fclose);
    return {text.data(), stream ? std::fread(text.data(), 1, text.size(), stream.get()) : 0};
}

std::optional<double> numberAfter(const std::string& report, std::string_view label) {
    const std::size_t at = report.find(label);
    if (at == std::string::npos)
        return std::nullopt;
    const char* start = report.c_str() + at + label.size();
    char* end = nullptr;
    const auto number = static_cast<double>(std::strtoull(start, &end, 10));
    return end != start ? std::optional(number) : std::nullopt;
}

double bytesAfter(const std::string& report, std::string_view label) {
    return 1024 * numberAfter(report, label).value_or(0);
}

double leftInMachine() {
    const std::string report = readReport("/proc/meminfo");
    if (numberAfter(report, "MemAvailable:"))
        return bytesAfter(report, "MemAvailable:") + bytesAfter(report, "SwapFree:");
    return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

/// A container or a cluster's job is held by its control group, or by one above that.
double limitOfGroup() {
    struct Version {
        std::string_view mark, root, file;
    };
    const std::string groups = readReport("/proc/self/cgroup");
    double least = HUGE_VAL;
    for (const Version& version : {Version{"0::", "/sys/fs/cgroup", "memory.max"},
                                   Version{":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"}}) {
        const std::size_t at = groups.find(version.mark);
        if (at == std::string::npos)
            continue;
        const std::size_t start = at + version.mark.size();
        const std::string path = groups.substr(start, groups.find('\n', start) - start) + "/";
        for (std::size_t end = 0; (end = path.find('/', end)) != std::string::npos; ++end) {
            const std::string file = fmt::format("{}{}/{}", version.root, path.substr(0, end), version.file);
            least = std::min(least, numberAfter(readReport(file), "").value_or(HUGE_VAL));
        }
    }
    return least;
}

template <auto Resource>
double limitOfProcess() {
    rlimit limit{};
    return getrlimit(Resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY
               ? static_cast<double>(limit.rlim_cur)
               : HUGE_VAL;
}

} // namespace

double memoryLeft() {
    const std::string own = readReport("/proc/self/status");
    const double left = std::min(std::min(leftInMachine(), limitOfGroup() - bytesAfter(own, "RssAnon:")),
                                 std::min(limitOfProcess<RLIMIT_AS>() - bytesAfter(own, "VmSize:"),
                                          limitOfProcess<RLIMIT_DATA>() - bytesAfter(own, "VmData:")));
    return std::max(left, 0.0);
}

std::string describeBytes(double bytes) {
    if (bytes < gibibyte)
        return fmt::format("{:.0f} MiB", std::ceil(bytes / mebibyte));
    return bytes < 1e6 * gibibyte ? fmt::format("{:.1f} GiB", bytes / gibibyte)
                                  : fmt::format("{:.3g} GiB", bytes / gibibyte);
}

std::optional<std::string> findShortage(double bytes) {
    const double left = bytes < 32 * mebibyte ? HUGE_VAL : memoryLeft();
    if (bytes <= left)
        return std::nullopt;
    return fmt::format("{} of memory, but only {} is free", describeBytes(bytes), describeBytes(left));
}

void checkValueCount(std::size_t count, const Location& file) {
    constexpr double bytesAValue = 500; // With its place in the file, and what the parser keeps meanwhile.
    if (count > mostValuesInFile)
        fail(file, "it has about {} values, and the limit is {}", count, mostValuesInFile);
    if (const auto shortage = findShortage(bytesAValue * static_cast<double>(count)))
        fail(file, "its {} values need about {}", count, *shortage);
}

} // namespace dspatch
