#include <dspatch/circuit.hpp>

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <algorithm>

namespace dspatch {

Circuit& Circuit::add(std::string name, std::string type, Data settings) {
    nodes.push_back({std::move(name), std::move(type), std::move(settings)});
    return *this;
}

Circuit& Circuit::wire(std::string_view chain, const Location& written) {
    std::vector<std::pair<std::string, Location>> ends;
    for (std::size_t start = 0; start <= chain.size();) {
        const std::size_t arrow = std::min(chain.find("->", start), chain.size());
        const std::string_view name = trim(chain.substr(start, arrow - start));
        Location place = written;
        place.column += place.column > 0 ? static_cast<int>(name.data() - chain.data()) : 0;
        const bool isPath =
            !name.empty() && name.front() != '.' && name.back() != '.' &&
            name.find("..") == std::string_view::npos && name.find("→") == std::string_view::npos &&
            std::ranges::all_of(name, [](char each) { return isNameLetter(each) || each == '.'; });
        if (!isPath || (start == 0 && arrow == chain.size()))
            fail(place, "{} is no wire; write it as \"from -> to\" or \"node.port -> node.port\"",
                 quote(chain));
        ends.emplace_back(name, place);
        start = arrow + 2;
    }
    for (std::size_t i = 1; i < ends.size(); ++i)
        wires.push_back({ends[i - 1].first, ends[i].first, ends[i - 1].second, ends[i].second, i > 1,
                         i + 1 < ends.size()});
    return *this;
}

} // namespace dspatch
