// The rattling masses that tie NESS's networks of strings together.
#pragma once

#include "import/ness/builder.hpp"

namespace dspatch::ness {

/// NESS drops some that share a node, so they are added through one of these.
class Rattles {
public:
    void add(Builder& builder, const Element& element);

private:
    using Node = std::pair<std::string, std::size_t>;
    std::map<Node, Location> firstSides, secondSides;
};

/// NESS's stored nodes along each axis of a line or a plate.
std::vector<std::size_t> storedNodesOf(const Body& body);

} // namespace dspatch::ness
