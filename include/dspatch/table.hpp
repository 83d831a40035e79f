// A node type's ports and parameters. The table alone drives validation, documentation and addresses.
#pragma once

#include <dspatch/descriptor.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <string_view>

namespace dspatch {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double largest = std::numeric_limits<double>::max();

/// The `initial` of a parameter that a patch must give.
inline constexpr double required = std::numeric_limits<double>::quiet_NaN();

/// Physical quantities are SI. Any other symbol may stand as a unit; such a parameter takes bare numbers.
struct Unit {
    static constexpr const char* none = "";
    static constexpr const char* ratio = "ratio";
    static constexpr const char* seconds = "s";
    static constexpr const char* hertz = "Hz";
    static constexpr const char* metres = "m";
    static constexpr const char* newtons = "N";
    static constexpr const char* kilograms = "kg";
    static constexpr const char* pascals = "Pa";
    static constexpr const char* metresPerSecond = "m/s";
    static constexpr const char* newtonsPerMetre = "N/m";
};

struct Range {
    double low = -largest;
    double high = largest;
};

struct Count {
    std::uint32_t fewest = 1;
    std::uint32_t most = 1;
};

enum class Change : std::uint32_t {
    fixed = 0,                                     ///< Read in `prepare`.
    fixedWhole = DSPATCH_WHOLE,                    ///< The same, and a whole number.
    movable = DSPATCH_MOVABLE,                     ///< Read as a signal; takes events, ramps and a wire.
    perEvent = DSPATCH_MOVABLE | DSPATCH_PER_EVENT ///< The same, and an event may bring its own value.
};

namespace detail {
constexpr dspatch_entry entry(const char* name, const char* help, std::uint32_t kind, std::uint32_t flags) {
    return {name, help, kind, flags, "", -largest, largest, {}, 0, 1, 1, ""};
}
} // namespace detail

template <dspatch_kind Kind, std::uint32_t Flags = 0>
struct Port {
    const char* name = "";
    const char* help = "";

    static constexpr std::uint32_t kind = Kind;
    static constexpr std::uint32_t flags = Flags;
    constexpr dspatch_entry entry() const { return detail::entry(name, help, Kind, Flags); }
};

using AudioIn = Port<DSPATCH_AUDIO_IN>;
using JointIn = Port<DSPATCH_AUDIO_IN, DSPATCH_JOINT>;       ///< The sum of any number of wires.
using DeferredIn = Port<DSPATCH_AUDIO_IN, DSPATCH_DEFERRED>; ///< May close a loop.
using AudioOut = Port<DSPATCH_AUDIO_OUT>;
using EventIn = Port<DSPATCH_EVENT_IN, DSPATCH_JOINT>;
using NoteIn = Port<DSPATCH_EVENT_IN, DSPATCH_JOINT | DSPATCH_NOTES>; ///< Unwired in a voice, hears its note.
using EventOut = Port<DSPATCH_EVENT_OUT>;
using ValueIn = Port<DSPATCH_VALUE_IN>;
using DeferredValueIn = Port<DSPATCH_VALUE_IN, DSPATCH_DEFERRED>;
using ValueOut = Port<DSPATCH_VALUE_OUT>;

/// Body wires: the patch names the bodies that this node sits on.
struct Bodies {
    const char* name = "body";
    Count count = {};
    const char* help = "";

    constexpr dspatch_entry entry() const {
        dspatch_entry made = detail::entry(name, help, DSPATCH_BODIES, DSPATCH_REQUIRED);
        made.fewest = count.fewest;
        made.most = count.most;
        return made;
    }
};

struct Param {
    const char* name = "";
    const char* unit = Unit::none;
    Range range = {};
    double initial = 0;
    Change change = Change::movable;
    const char* help = "";

    constexpr dspatch_entry entry() const {
        const bool isRequired = initial != initial; // NOLINT(misc-redundant-expression): NaN
        const std::uint32_t flags = static_cast<std::uint32_t>(change) | (isRequired ? DSPATCH_REQUIRED : 0);
        return {name, help, DSPATCH_NUMBER, flags, unit, range.low, range.high, {initial}, 1, 1, 1, ""};
    }
};

/// Up to three numbers. None at all makes a list required, unless it may be empty.
struct Numbers {
    std::array<double, 3> values{};
    std::uint32_t count = 0;

    template <typename... Number>
    constexpr Numbers(Number... each) : values{static_cast<double>(each)...}, count(sizeof...(each)) {}
};

/// A list of numbers. A movable one keeps the length that it starts with.
struct List {
    const char* name = "";
    const char* unit = Unit::none;
    Range range = {};
    Count count = {};
    Numbers initial = {};
    Change change = Change::movable;
    const char* help = "";

    constexpr dspatch_entry entry() const {
        const std::uint32_t flags =
            static_cast<std::uint32_t>(change) | (initial.count < count.fewest ? DSPATCH_REQUIRED : 0);
        const auto [x, y, z] = initial.values;
        return {name,       help,      DSPATCH_LIST,  flags,        unit,       range.low,
                range.high, {x, y, z}, initial.count, count.fewest, count.most, ""};
    }
};

struct Switch {
    const char* name = "";
    bool initial = false;
    const char* help = "";

    constexpr dspatch_entry entry() const {
        dspatch_entry made = detail::entry(name, help, DSPATCH_SWITCH, 0);
        made.initial[0] = initial ? 1 : 0;
        return made;
    }
};

template <dspatch_kind Kind, std::uint32_t Flags = 0>
struct Words {
    const char* name = "";
    const char* initial = nullptr; ///< Null makes it required.
    const char* help = "";

    constexpr dspatch_entry entry() const {
        dspatch_entry made = detail::entry(name, help, Kind, Flags | (initial ? 0 : DSPATCH_REQUIRED));
        made.text = initial ? initial : "";
        return made;
    }
};

using Choice =
    Words<DSPATCH_CHOICE>; ///< `initial` lists the options, separated by spaces, the default first.
using Text = Words<DSPATCH_TEXT>;
using FormulaText = Words<DSPATCH_TEXT, DSPATCH_FORMULA>; ///< Its $params fill the movable List after it.
using Path = Words<DSPATCH_PATH>; ///< Reaches the node joined to the folder of the file that names it.
using Tree = Words<DSPATCH_TREE>; ///< Lists and maps in any nesting.

template <std::size_t Size>
struct Table {
    const char* name;
    const char* help;
    std::array<dspatch_entry, Size> entries;

    template <typename... Entry>
    constexpr Table(const char* typeName, const char* typeHelp, Entry... each)
        : name(typeName), help(typeHelp), entries{each.entry()...} {}

    /// Gives `Size` for an unknown name.
    constexpr std::size_t find(std::string_view wanted) const {
        std::size_t index = 0;
        while (index < Size && entries[index].name != wanted)
            ++index;
        return index;
    }
};

template <typename... Entry>
Table(const char*, const char*, Entry...) -> Table<sizeof...(Entry)>;

/// A name as a template argument, so that a misspelt one does not compile.
template <std::size_t Size>
struct Name {
    char letters[Size]{}; // NOLINT(modernize-avoid-c-arrays)

    constexpr Name(const char (&text)[Size]) { std::copy_n(text, Size, letters); } // NOLINT(*-c-arrays)
    constexpr std::string_view view() const { return {letters, Size - 1}; }
};

/// The index of `Wanted` in T's table, where it must be of one of the `Kinds`.
template <typename T, Name Wanted, dspatch_kind... Kinds>
consteval std::size_t entryIndex() {
    constexpr std::size_t index = T::table.find(Wanted.view());
    static_assert(index < T::table.entries.size(), "the node's table has no entry of this name");
    static_assert(sizeof...(Kinds) == 0 || ((T::table.entries[index].kind == Kinds) || ...),
                  "this entry of the node's table is of another kind");
    return index;
}

} // namespace dspatch
