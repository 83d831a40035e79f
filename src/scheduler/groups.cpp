// Tasks are first gathered into branches: a task with all that feeds it alone. A branch is left only through
// its last task, so branches form no cycle. The branches of one level are then dealt into groups.
#include "scheduler/schedule.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <tuple>

namespace dspatch::scheduler {
namespace {

struct Branch {
    std::vector<std::uint32_t> tasks;
    double cost = 0;
    std::uint32_t level = 0;
};

/// A task is a join if what feeds it could be done side by side at a gain.
std::vector<bool> findJoins(const std::vector<Task>& tasks, double grain) {
    std::vector<double> upstream(tasks.size()), heaviest(tasks.size());
    std::vector<bool> isJoin(tasks.size());
    for (std::size_t index = tasks.size(); index-- > 0;) {
        const Task& task = tasks[index];
        isJoin[index] = upstream[index] - heaviest[index] >= grain;
        for (const std::uint32_t reader : task.readers) {
            const double share = (upstream[index] + task.cost) / static_cast<double>(task.readers.size());
            upstream[reader] += share;
            heaviest[reader] = std::max(heaviest[reader], share);
        }
    }
    return isJoin;
}

std::vector<Branch> findBranches(const std::vector<Task>& tasks, double grain, double longest) {
    const std::vector<bool> isJoin = findJoins(tasks, grain);
    std::vector<Branch> branches;
    std::vector<std::size_t> branchOf(tasks.size());
    for (std::uint32_t index = 0; index < tasks.size(); ++index) {
        const Task& task = tasks[index];
        const std::size_t first = task.readers.empty() ? 0 : branchOf[task.readers[0]];
        const bool belongs = !task.readers.empty() && branches[first].cost + task.cost / 2 <= longest &&
                             std::ranges::all_of(task.readers, [&](std::uint32_t reader) {
                                 return branchOf[reader] == first && !isJoin[reader];
                             });
        branchOf[index] = belongs ? first : branches.size();
        if (!belongs) {
            Branch branch;
            for (const std::uint32_t reader : task.readers)
                branch.level = std::max(branch.level, branches[branchOf[reader]].level + 1);
            branches.push_back(branch);
        }
        branches[branchOf[index]].tasks.push_back(index);
        branches[branchOf[index]].cost += task.cost;
    }
    const auto isSooner = [](const auto& one, const auto& other) {
        return std::tie(one.level, one.cost) > std::tie(other.level, other.cost);
    };
    for (Branch& branch : branches)
        std::ranges::stable_sort(
            branch.tasks, isSooner, [&](std::uint32_t index) -> auto& { return tasks[index]; });
    std::ranges::stable_sort(branches, isSooner);
    return branches;
}

void append(Group& group, const Branch& branch) {
    group.tasks.insert(group.tasks.end(), branch.tasks.begin(), branch.tasks.end());
    group.cost += branch.cost;
}

std::vector<Group> dealByLevel(const std::vector<Branch>& branches, const Sharing& sharing) {
    std::vector<Group> groups;
    bool lastIsWholeLevels = false;
    for (std::size_t first = 0, end = 0; first < branches.size(); first = end) {
        double cost = 0;
        while (end < branches.size() && branches[end].level == branches[first].level)
            cost += branches[end++].cost;
        // Several parts for each thread even out estimates that are off, but each must be worth its hand-off.
        const double grains = std::min(cost / sharing.grain, 4.0 * static_cast<double>(sharing.threads));
        std::size_t parts = std::max<std::size_t>(static_cast<std::size_t>(grains), 1);
        parts = std::min(parts > sharing.threads ? parts - parts % sharing.threads : parts, end - first);
        const bool joinsLast = parts == 1 && lastIsWholeLevels &&
                               (!sharing.cutsChains || std::min(cost, groups.back().cost) < sharing.grain);
        if (!joinsLast)
            groups.resize(groups.size() + parts);
        lastIsWholeLevels = parts == 1;

        // Neighbours stay together, since they lie together in memory.
        std::size_t part = groups.size() - parts;
        for (std::size_t index = first; index < end; ++index) {
            const auto partsLeft = static_cast<double>(groups.size() - part);
            if (partsLeft > 1 && !groups[part].tasks.empty() &&
                groups[part].cost + branches[index].cost / 2 > cost / partsLeft)
                cost -= groups[part++].cost;
            append(groups[part], branches[index]);
        }
        groups.resize(part + 1);
    }
    return groups;
}

/// Gives the cost of all that passes between the groups.
double linkGroups(std::vector<Group>& groups, const std::vector<Task>& tasks) {
    std::vector<std::uint32_t> groupOf(tasks.size());
    for (std::uint32_t index = 0; index < groups.size(); ++index)
        for (const std::uint32_t task : groups[index].tasks)
            groupOf[task] = index;
    double traffic = 0;
    for (std::uint32_t index = 0; index < groups.size(); ++index)
        for (const std::uint32_t task : groups[index].tasks) {
            bool crosses = false;
            for (const std::uint32_t reader : tasks[task].readers) {
                std::vector<std::uint32_t>& after = groups[groupOf[reader]].after;
                crosses |= groupOf[reader] != index;
                if (groupOf[reader] != index && (after.empty() || after.back() != index))
                    after.push_back(index);
            }
            traffic += crosses ? tasks[task].outputCost : 0;
        }
    return traffic;
}

/// The time that the groups take however many threads there are.
double leastTime(const std::vector<Group>& groups, bool overlaps) {
    std::vector<double> finish;
    for (const Group& group : groups) {
        double start = 0;
        for (const std::uint32_t earlier : group.after)
            start = std::max(start, overlaps ? 0 : finish[earlier]);
        finish.push_back(start + group.cost);
    }
    return *std::ranges::max_element(finish);
}

} // namespace

std::vector<Group> makeGroups(const std::vector<Task>& tasks, const Sharing& sharing) {
    const double total = std::accumulate(tasks.begin(), tasks.end(), 0.0,
                                         [](double sum, const Task& task) { return sum + task.cost; });
    constexpr double uncut = std::numeric_limits<double>::infinity();
    if (sharing.threads > 1 && !tasks.empty() && total >= 2 * sharing.grain) {
        const double share = std::max(sharing.grain, total / static_cast<double>(sharing.threads));
        std::vector<Group> groups =
            dealByLevel(findBranches(tasks, sharing.grain, sharing.cutsChains ? share : uncut), sharing);
        const double traffic = linkGroups(groups, tasks);
        const double gain = total - leastTime(groups, sharing.cutsChains) - traffic;
        if (gain >= std::max(sharing.grain, 0.15 * total) && traffic <= 0.25 * total)
            return groups;
    }
    Group all;
    for (const Branch& branch : findBranches(tasks, sharing.grain, uncut))
        append(all, branch);
    return {all};
}

} // namespace dspatch::scheduler
