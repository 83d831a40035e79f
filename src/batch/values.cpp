#include "batch/values.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

#include <array>
#include <charconv>
#include <cmath>

namespace dspatch::batch {
namespace {

/// An end or the step of a range. A note is its MIDI number.
struct Term {
    double number = 0;
    std::string_view unit;
    bool isNote = false;
};

std::optional<Term> readTerm(std::string_view text) {
    text = trim(text);
    if (const std::optional<double> hertz = noteFrequency(text))
        return Term{std::round(69 + 12 * std::log2(*hertz / 440)), "", true};
    text.remove_prefix(text.starts_with('+') ? 1 : 0);
    Term term;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), term.number);
    term.unit = trim(text.substr(static_cast<std::size_t>(end - text.data())));
    if (error != std::errc() || !std::isfinite(term.number) ||
        (!term.unit.empty() && !applyUnit(1, term.unit)))
        return std::nullopt;
    return term;
}

/// Nothing if the term's unit is not a multiple of that one.
std::optional<double> convert(const Term& term, std::string_view unit) {
    if (term.unit == unit || term.unit.empty())
        return term.number;
    const Quantity from = *applyUnit(1, term.unit), to = *applyUnit(1, unit);
    const bool areLinear = applyUnit(0, term.unit)->value == 0 && applyUnit(0, unit)->value == 0;
    return areLinear && std::string_view(from.unit) == to.unit
               ? std::optional(term.number * from.value / to.value)
               : std::nullopt;
}

std::string noteName(double number) {
    constexpr std::array names{"C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"};
    const double octave = std::floor(number / 12);
    return fmt::format("{}{}", names[static_cast<std::size_t>(number - 12 * octave)], octave - 1);
}

class Reader {
public:
    Reader(std::string_view name, std::size_t limit) : option(name), most(limit) {}

    std::vector<std::string> read(std::string_view text) {
        int depth = 0;
        bool isQuoted = false;
        std::size_t start = 0;
        for (std::size_t at = 0; at < text.size() && depth >= 0; ++at) {
            isQuoted ^= text[at] == '"';
            if (isQuoted)
                continue;
            depth += text[at] == '[' || text[at] == '{' || text[at] == '(';
            depth -= text[at] == ']' || text[at] == '}' || text[at] == ')';
            if (text[at] == ',' && depth == 0) {
                add(trim(text.substr(start, at - start)));
                start = at + 1;
            }
        }
        if (depth != 0 || isQuoted)
            fail({}, "{}: the brackets or quotes of {} do not match", option, quote(text));
        add(trim(text.substr(start)));
        return std::move(values);
    }

private:
    void requireRoom(double count) const {
        if (!(static_cast<double>(values.size()) + count <= static_cast<double>(most)))
            fail({}, "{} has more than {} values", option, most);
    }

    void add(std::string_view item) {
        if (item.empty())
            fail({}, "{} has an empty value; write them as A,B,C", option);
        requireRoom(1);
        if (item.starts_with('"') && item.ends_with('"'))
            values.emplace_back(item.substr(1, item.size() - 2));
        else if (const std::size_t dots = item.find("..");
                 dots != item.npos && readTerm(item.substr(0, dots)))
            addRange(item, dots);
        else
            values.emplace_back(item);
    }

    void addRange(std::string_view item, std::size_t dots) {
        const std::size_t colon = item.find(':', dots);
        const std::optional<Term> first = readTerm(item.substr(0, dots)),
                                  last = readTerm(item.substr(0, colon).substr(dots + 2)),
                                  step = colon != item.npos ? readTerm(item.substr(colon + 1)) : Term{1, ""};
        if (!last || !step || step->number == 0 || step->isNote || first->isNote != last->isNote ||
            (first->isNote && (!step->unit.empty() || step->number != std::floor(step->number))))
            fail({}, "{}: {} is no range; write FIRST..LAST or FIRST..LAST:STEP, as 1mm..3mm:0.5mm", option,
                 quote(item));
        const std::string_view unit = !step->unit.empty()    ? step->unit
                                      : !first->unit.empty() ? first->unit
                                                             : last->unit;
        const std::optional<double> from = convert(*first, unit), to = convert(*last, unit);
        if (!from || !to)
            fail({}, "{}: the units of {} do not agree", option, quote(item));

        const double stride = std::copysign(step->number, *to - *from);
        const double count = std::floor((*to - *from) / stride + 1e-9) + 1;
        requireRoom(count);
        for (std::size_t index = 0; static_cast<double>(index) < count; ++index) {
            const double value = *from + static_cast<double>(index) * stride;
            // Rounding must not show in a file's name.
            const double shown = std::abs(value) < 1e-9 * std::abs(stride) ? 0 : value;
            values.push_back(first->isNote ? noteName(value) : fmt::format("{:.12g}{}", shown, unit));
        }
    }

    std::string_view option;
    std::size_t most;
    std::vector<std::string> values;
};

} // namespace

std::vector<std::string> readValues(std::string_view text, std::string_view option, std::size_t most) {
    return Reader(option, most).read(text);
}

} // namespace dspatch::batch
