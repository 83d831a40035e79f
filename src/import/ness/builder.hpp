// The patch document as it grows, and the reading of values that all models share.
#pragma once

#include "import/ness/element.hpp"
#include "import/ness/import.hpp"

#include <set>

namespace dspatch::ness {

/// What a number may be.
struct Bounds {
    double low = -largest, high = largest;
    const char* words = "a number";
};

inline constexpr Bounds positive{std::numeric_limits<double>::min(), largest, "above 0"};
inline constexpr Bounds notNegative{0, largest, "0 or more"};
inline constexpr Bounds fraction{0, 1, "from 0 to 1"};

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

    /// The `x` and `y` with that suffix.
    Data position(const Element& parent, const std::string& suffix = "");
    /// Null if its fault is already known.
    const Body* findBody(const Element& name) const;
    /// Claims the name in NESS's files; the body may yet fail.
    std::string nameOf(const Element& body);
    void addBody(Body body);

    /// Gives the name that it took, which is `wish` if that is free and well formed.
    std::string addNode(const std::string& wish, const std::string& type, Data settings,
                        const Location& where);
    void addWire(const std::string& wire) { wires.items.emplace_back(wire); }
    void addCue(std::int64_t step, const std::string& to, const Data& fields, const Location& where);

    /// The step on which NESS puts a time.
    std::int64_t stepOf(const Data& seconds) const;
    /// The shortest decimal that rounds to that many samples.
    Data seconds(std::int64_t frames) const;

    void finish();

    const Flags& flags;
    Diagnostics& faults;
    Import result;
    std::vector<std::string> energyPorts;

private:
    Data nodes = Data::map(), wires = Data::list();
    std::vector<std::pair<std::int64_t, Data>> cues;
    std::set<std::string> nodeNames{"in", "out"};
    std::map<std::string, std::size_t> lastSuffix;
    std::map<std::string, std::optional<std::size_t>> bodyIndex;
};

Data located(Data value, const Location& where);
Place placeOf(const Data& position);

using Materials = std::map<std::string, nodes::Material>;
Materials readMaterials(const std::filesystem::path& file, Diagnostics& faults);

void addPlate(Builder& builder, const Element& element, const Materials& materials);
void addOutput(Builder& builder, const Element& element);

/// NESS drops a connection whose node is already taken, so they are added through one of these.
class Connections {
public:
    void add(Builder& builder, const Element& element);

private:
    std::map<std::pair<std::string, nodes::GridNode>, Location> taken;
};

/// Strikes, plucks, bows and sound files. Gives the step of the first, if there is one.
std::optional<std::int64_t> addInputs(Builder& builder, const std::vector<const Element*>& elements,
                                      const std::filesystem::path& home);

} // namespace dspatch::ness
