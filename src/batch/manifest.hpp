// The table of a sweep's files, with their parameters and levels.
#pragma once

#include "batch/grid.hpp"
#include "batch/ledger.hpp"

namespace dspatch::batch {

/// CSV or JSON, by its extension.
class Manifest {
public:
    /// Throws PatchError for any other. It keeps the grid.
    Manifest(std::filesystem::path name, const Grid& points);

    /// With no record, the point is pending.
    void add(std::size_t point, const std::filesystem::path& sound, const std::optional<Record>& record);
    std::string text() const;
    bool hasFailures() const { return failures > 0; }

private:
    std::filesystem::path file, folder;
    const Grid* grid;
    bool isJson;
    std::string rows;
    std::size_t failures = 0;
};

} // namespace dspatch::batch
