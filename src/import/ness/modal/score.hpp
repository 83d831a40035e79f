// What plays a modal plate in NESS: strikes and sines, and the score that times them in beats.
#pragma once

#include "import/ness/family.hpp"

namespace dspatch::ness {

/// Each plate gets a `shaker` for its strikes, whose phase NESS does not round, and one for its sines.
class ModalInputs {
public:
    explicit ModalInputs(Builder& target) : builder(target) {}

    /// A strike, pluck or sine, as XML or the plain plate score has it.
    void add(const Element& element, const Body& body);
    bool isInBeats(const Source& source) const;
    Element readInBeats(const Source& source);
    void write();

private:
    struct Burst {
        std::int64_t start = 0, frames = 0;
        Data fields;
        Location where;
    };

    void addStrike(const Body& body, const Element& element, double start, double length, const Data& force);
    /// Gives the time of its end.
    double addSine(const Body& body, const Element& element);

    Builder& builder;
    std::map<std::pair<std::string, bool>, std::vector<Burst>>
        bursts; ///< By node, and whether they are strikes.
};

} // namespace dspatch::ness
