#include "scheduler/schedule.hpp"

#include <queue>

namespace dspatch::scheduler {

std::vector<std::size_t> assignBuffers(const std::vector<Lifetime>& lifetimes) {
    using Loan = std::pair<std::size_t, std::size_t>; // Its end, and its buffer.
    std::priority_queue<Loan, std::vector<Loan>, std::greater<>> loans;
    std::vector<std::size_t> idle; // The last one freed is the likeliest to be in the cache.
    std::vector<std::size_t> assigned;
    for (const Lifetime& lifetime : lifetimes) {
        for (; !loans.empty() && loans.top().first < lifetime.first; loans.pop())
            idle.push_back(loans.top().second);
        assigned.push_back(idle.empty() ? loans.size() : idle.back());
        if (!idle.empty())
            idle.pop_back();
        loans.emplace(lifetime.last, assigned.back());
    }
    return assigned;
}

} // namespace dspatch::scheduler
