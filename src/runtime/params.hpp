// The `params` of circuits, and how a setting as written becomes a value.
#pragma once

#include "base/formula.hpp"

#include <dspatch/data.hpp>

#include <unordered_map>

namespace dspatch::runtime {

/// Every numeric param of a graph is a variable, so that an event can change it and what depends on it.
/// A variable's formula uses only earlier ones.
struct Variables {
    std::vector<Formula> formulas;
    std::vector<double> values;
    std::vector<bool> isFixed; ///< Something that cannot move depends on it.

    std::uint32_t add(const Formula& formula);
    void fix(const Formula& formula);
};

class Params;

/// A value, and the params that its `$names` mean.
struct Written {
    const Data* data = nullptr;
    const Params* params = nullptr;
};

class Params {
public:
    struct Param {
        std::string name;
        Written value; ///< Never just another `$name`.
        Variables* table = nullptr;
        bool isNumeric = false;
        std::uint32_t first = 0; ///< Its variables: one for a number, or one for each item of a list.
        std::uint32_t count = 0;
    };

    /// Names that are not defined here are looked for in `patchWide`.
    Params(Variables& table, const Params* patchWide) : variables(&table), fallback(patchWide) {}

    /// Defines the names of `defaults`, taking values from `arguments` where it has them.
    void define(const Data& defaults, const std::vector<std::pair<std::string, Written>>& arguments);

    const Param* findOwn(const std::string& name) const;
    const std::vector<Param>& own() const { return list; }
    std::vector<std::string> ownNames() const;
    Variables& table() const { return *variables; }

    /// These read `value` for use in this graph. They throw PatchError, in which `what` names the setting.
    Formula number(Written value, const std::string& what) const;
    std::vector<Formula> numbers(Written value, const std::string& what) const;
    /// What a bare `$name` stands for; anything else is itself.
    static Written follow(Written value);

private:
    const Param* find(const std::string& name) const;
    const Param& require(std::string_view reference) const;
    static const Param* namedBy(Written value);
    Formula::Meaning meaningOf(const Param& param, std::uint32_t element) const;
    Formula compile(Written value) const;

    Variables* variables;
    const Params* fallback;
    std::vector<Param> list;
    std::unordered_map<std::string, std::size_t> indexOf;
};

} // namespace dspatch::runtime
