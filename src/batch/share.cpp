#include "batch/share.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <algorithm>
#include <cstdlib>
#include <thread>

namespace dspatch::batch {
namespace {

std::optional<std::size_t> variable(const char* name) {
    const char* text = std::getenv(name); // NOLINT(concurrency-mt-unsafe)
    if (text == nullptr || *text == '\0')
        return std::nullopt;
    const std::optional<std::size_t> number = std::string_view(text) == "0" ? 0 : parseOrdinal(text);
    if (!number)
        fail({}, "{} is {}, which is no count; say which share this is with --share", name, quote(text));
    return number;
}

Share arrayTask() {
    const std::optional<std::size_t> task = variable("SLURM_ARRAY_TASK_ID");
    if (!task)
        return {};
    const std::size_t count = variable("SLURM_ARRAY_TASK_COUNT").value_or(0),
                      step = std::max<std::size_t>(variable("SLURM_ARRAY_TASK_STEP").value_or(1), 1),
                      first = variable("SLURM_ARRAY_TASK_MIN").value_or(0),
                      last = variable("SLURM_ARRAY_TASK_MAX").value_or(first + (count - 1) * step);
    if (count == 0 || last != first + (count - 1) * step || *task < first || *task > last)
        fail({}, "the tasks of this Slurm array are not evenly numbered; use --array=1-N, or give --share");
    return {(*task - first) / step, count};
}

Share rankInJob() {
    // mpirun comes first, since it may start its ranks within a step of Slurm's. A batch script has
    // SLURM_NTASKS but runs once; only srun's tasks have the step's count.
    for (const auto& [rankName, sizeName] : {std::pair("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
                                             {"PMI_RANK", "PMI_SIZE"},
                                             {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}}) {
        const std::optional<std::size_t> rank = variable(rankName), size = variable(sizeName);
        if (!rank || !size)
            continue;
        if (*rank >= *size)
            fail({}, "{} is {}, but {} is only {}", rankName, *rank, sizeName, *size);
        return {*rank, *size};
    }
    return {};
}

} // namespace

Share readShare(std::string_view text) {
    const std::size_t slash = std::min(text.find('/'), text.size());
    const std::optional<std::size_t> number = parseOrdinal(text.substr(0, slash)),
                                     size = parseOrdinal(text.substr(std::min(slash + 1, text.size())));
    if (!number || !size || *number > *size)
        fail({}, "--share takes I/N, with I from 1 to N, not {}", quote(text));
    return {*number - 1, *size};
}

Share shareFromLauncher() {
    const Share task = arrayTask(), inner = rankInJob();
    return {task.rank * inner.size + inner.rank, task.size * inner.size};
}

std::string impatientLaunch() {
    if (!variable("OMPI_COMM_WORLD_RANK"))
        return "";
    std::string launch = "mpirun";
    for (const char* name : {"PMIX_NAMESPACE", "OMPI_MCA_orte_precondition_transports"})
        if (const char* text = std::getenv(name)) // NOLINT(concurrency-mt-unsafe)
            launch += text;
    return launch;
}

std::size_t coresFromLauncher(std::size_t allowed) {
    const std::size_t neighbours =
        variable("OMPI_COMM_WORLD_LOCAL_SIZE").value_or(variable("MPI_LOCALNRANKS").value_or(1));
    const std::size_t machine = variable("SLURM_CPUS_ON_NODE").value_or(std::thread::hardware_concurrency());
    const std::size_t own =
        variable("SLURM_CPUS_PER_TASK").value_or(machine / std::max<std::size_t>(neighbours, 1));
    return std::clamp<std::size_t>(own, 1, allowed);
}

} // namespace dspatch::batch
