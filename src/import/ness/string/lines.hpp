// What NESS's families of strings share: the body, and elements made from Matlab-style variables.
#pragma once

#include "import/ness/family.hpp"
#include "import/ness/matlab/value.hpp"
#include "nodes/physmod/string/model.hpp"

namespace dspatch::ness {

inline constexpr Bounds notPositive{-largest, 0, "0 or less"};
inline constexpr Bounds exponentRange{1, 20, "from 1 to 20"};

/// A string or bar that is in the patch.
struct Wire {
    std::string name, node;
    std::ptrdiff_t cells = 0;
    double length = 0;
};

struct WireSpec {
    std::string kind; ///< For messages.
    double length = 0, tension = 0, young = 0, radius = 0;
    double density = 0, linearDensity = 0; ///< One of the two.
    nodes::DecayTimes t60 = {};
    double coarsen = 1;
    bool isPinned = true;
    int polarisations = 1;
    bool hasEnergy = true;
};

/// Whether the flags for loss and grid reach a kind of string.
enum class Flagged { yes, no };

/// Reads the children that most strings have. `t60` is how their decay times' names begin.
WireSpec readWire(Builder& builder, const Element& element, const std::string& name, const std::string& t60,
                  Flagged flagged = Flagged::yes);
void checkDecayTimes(const Data& at0Hz, const Data& at1kHz);
Wire addWire(Builder& builder, const std::string& name, const WireSpec& spec, const Location& where);
void addBar(Builder& builder, const Element& element);

/// Elements for a reader to build, so that each model is imported once.
Element numberElement(std::string tag, const Data& number);
Element wordElement(std::string tag, std::string word, const Location& where);
Element attributeElement(std::string tag, std::string word, const Location& where);
Element parentElement(std::string tag, const Location& where, std::vector<Element> children = {});
/// The <component> for a string's number, which is checked against the instrument.
Element stringElement(const Builder& builder, const Data& number, const std::string& variable);
/// How many bodies are named string1, string2 and so on.
std::size_t countStrings(const Builder& builder);

/// `SR` or `Fs`, and `normalise_outs`, of a Matlab-style instrument.
void readCommonVariables(Builder& builder, const matlab::Value& file, std::string_view rateName);
/// `Tf`, unless NESS would take a `T` for the duration.
void readDuration(Builder& builder, const matlab::Value& file, bool heedsT);

std::unique_ptr<Family> guitarFamily(Builder& builder);
std::unique_ptr<Family> soundboardFamily(Builder& builder);
std::unique_ptr<Family> bowedFamily(Builder& builder);

} // namespace dspatch::ness
