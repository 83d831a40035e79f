// The units that a number may carry.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dspatch {

/// Only a score knows how long a beat is.
inline constexpr const char* beatsUnit = "beats";

/// A value in SI, and what it measures: one of Unit's symbols, or "" for a bare number.
struct Quantity {
    double value = 0;
    const char* unit = "";
};

/// `2` and `mm` give 0.002 m. Letter case matters only where it tells two units apart.
std::optional<Quantity> applyUnit(double number, std::string_view symbol);
std::vector<std::string> unitSymbols();

/// `A4`, `C#3` or `Bb2` in hertz, in equal temperament with A4 at 440.
std::optional<double> noteFrequency(std::string_view name);

/// "a time", "a length": for messages.
std::string describeUnit(std::string_view unit);

/// A bare number suits any unit, and a ratio suits what has none.
bool suitsUnit(std::string_view given, std::string_view wanted);

} // namespace dspatch
