// The patch document as it grows, and the reading of values that all models share.
#pragma once

#include "import/ness/bounds.hpp"
#include "import/ness/import.hpp"
#include "import/ness/materials.hpp"

#include <dspatch/body.hpp>

#include <set>

namespace dspatch::ness {

class Builder {
public:
    Builder(const Flags& given, Diagnostics& found) : flags(given), faults(found) {}

    /// These throw PatchError. A number keeps its place, so that the engine's faults point into NESS's file.
    Data number(const Element& element, Bounds bounds = {});
    Data number(const Element& parent, std::string_view child, Bounds bounds = {}) {
        return number(parent.require(child), bounds);
    }
    std::optional<double> optional(const Element& parent, std::string_view child, Bounds bounds = {});
    double whole(const Element& element, Bounds bounds);
    static std::optional<bool> truth(const Element* element);

    /// As many of the `x`, `y` and `z` with that suffix as the body, which may be null, has dimensions.
    Data position(const Element& parent, const Body* body, const std::string& suffix = "");
    /// Null if its fault is already known.
    const Body* findBody(const Element& name) const;
    /// Claims the name in NESS's files; the body may yet fail.
    std::string nameOf(const Element& body);
    void addBody(Body body);
    /// The next output: a `pickup` with those settings, or any port.
    void addPickup(Output output, Data settings, const Location& where);
    void addOutput(Output output, const std::string& port);

    /// Gives the name that it took, which is `wish` if that is free and well formed.
    std::string addNode(const std::string& wish, const std::string& type, Data settings,
                        const Location& where);
    void addWire(const std::string& wire) { wires.items.emplace_back(wire); }
    void addCue(std::int64_t step, const std::string& to, const Data& fields, const Location& where);

    void setDuration(const Data& seconds);
    /// NESS runs from the least step that anything asks for.
    void startBy(std::int64_t step) { firstStep = std::min(firstStep.value_or(step), step); }
    /// The step on which NESS puts a time.
    std::int64_t stepOf(const Data& seconds) const;
    /// The shortest decimal that rounds to that many samples.
    Data seconds(std::int64_t frames) const;

    void finish();

    const Flags& flags;
    Diagnostics& faults;
    Import result;
    Materials materials;
    std::vector<std::string> energyPorts; ///< Summed with the bodies' for -energy.
    std::optional<std::int64_t> firstStep;
    /// How many numbers the generators have drawn from the C library's one stream.
    std::uint64_t randomDraws = 0;

private:
    Data nodes = Data::map(), wires = Data::list();
    std::vector<std::pair<std::int64_t, Data>> cues;
    std::set<std::string> nodeNames{"in", "out"};
    std::map<std::string, std::size_t> lastSuffix;
    std::map<std::string, std::optional<std::size_t>> bodyIndex;
};

Data located(Data value, const Location& where);
Place placeOf(const Data& position);

} // namespace dspatch::ness
