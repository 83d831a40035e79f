// The inputs, outputs and connections that work on any gridded body.
#pragma once

#include "import/ness/builder.hpp"

namespace dspatch::ness {

void addOutput(Builder& builder, const Element& element);

/// NESS drops a connection whose node is already taken, so they are added through one of these.
class Connections {
public:
    void add(Builder& builder, const Element& element);

private:
    std::map<std::pair<std::string, std::size_t>, Location> taken;
};

/// Strikes, plucks, bows and sound files.
void addInputs(Builder& builder, const std::vector<const Element*>& elements,
               const std::filesystem::path& home);

} // namespace dspatch::ness
