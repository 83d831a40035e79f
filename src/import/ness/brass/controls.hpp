// The breakpoint functions of lips and valves, as nodes with curves.
#pragma once

#include "import/ness/brass/bore.hpp"

namespace dspatch::ness {

/// All here throws PatchError.
class BrassControls {
public:
    explicit BrassControls(Builder& target) : builder(target) {}

    void readMatlab(const matlab::Value& file, const Body& body, std::size_t valves);
    void addLips(const Element& element, const Body& body);
    void addValve(const Element& element, const Body& body, std::size_t valves);
    bool hasLips(const Body& body) const { return countOn(body, "lips") > 0; }

    /// Once the duration is known.
    void write();

    struct Rule;

private:
    using Points = std::vector<std::array<Data, 2>>; ///< Time and value.

    struct Control {
        const Rule* rule;
        Points points;
    };

    struct Actor {
        std::string body, type;
        std::size_t number;
        Location where;
        std::vector<Control> controls = {};
    };

    std::size_t countOn(const Body& body, std::string_view type) const;
    void addFromXml(const Element& element, const Body& body, std::span<const Rule> rules);
    static void addControl(Actor& actor, const Rule& rule, Points points, std::string_view name);

    Builder& builder;
    std::vector<Actor> actors;
};

} // namespace dspatch::ness
