// What sources have added to a level of the air that has not been computed yet.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace dspatch::nodes::air {

class Deposits {
public:
    Deposits() = default;
    Deposits(std::size_t layers, std::size_t capacity) : latest(layers, none), entries(capacity) {}

    /// When it is full, what comes is moved to the last node that it took.
    void add(std::size_t layer, std::size_t index, double amount) noexcept {
        std::size_t found = find(layer, index);
        if (found == none && count < entries.size()) {
            entries[found = count++] = {index, 0, latest[layer]};
            latest[layer] = found;
        }
        entries[std::min(found, count - 1)].amount += amount;
    }

    double at(std::size_t layer, std::size_t index) const noexcept {
        const std::size_t found = find(layer, index);
        return found != none ? entries[found].amount : 0;
    }

    template <typename Visit>
    void forEachOn(std::size_t layer, Visit visit) const noexcept {
        for (std::size_t each = latest[layer]; each != none; each = entries[each].earlier)
            visit(entries[each].index, entries[each].amount);
    }

    bool isEmpty() const noexcept { return count == 0; }

    void clear() noexcept {
        if (count > 0)
            std::fill(latest.begin(), latest.end(), none);
        count = 0;
    }

private:
    static constexpr std::size_t none = SIZE_MAX;

    struct Entry {
        std::size_t index = 0;
        double amount = 0;
        std::size_t earlier = none; ///< On the same layer.
    };

    std::size_t find(std::size_t layer, std::size_t index) const noexcept {
        std::size_t each = latest[layer];
        while (each != none && entries[each].index != index)
            each = entries[each].earlier;
        return each;
    }

    std::vector<std::size_t> latest;
    std::vector<Entry> entries;
    std::size_t count = 0;
};

} // namespace dspatch::nodes::air
