// Which points of a sweep are this process's, when a launcher has started several. No MPI is linked.
#pragma once

#include <cstddef>
#include <string>

namespace dspatch::batch {

struct Share {
    std::size_t rank = 0, size = 1;

    /// Each round of the deal starts one rank on, so that no rank gets all of one costly value.
    bool has(std::size_t point) const { return (point + point / size) % size == rank; }
};

/// `2/8`, counted from 1. These throw PatchError.
Share readShare(std::string_view text);
/// From the environment: the task of a Slurm array, and within it the rank under mpirun or srun.
Share shareFromLauncher();
/// Open MPI ends every rank once one exits with a failure. This names the launch under it, and is otherwise
/// empty.
std::string impatientLaunch();
/// How many of the cores that this process may use are its own, where ranks share a machine.
std::size_t coresFromLauncher(std::size_t allowed);

} // namespace dspatch::batch
