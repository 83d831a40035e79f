// Arithmetic as users write it, compiled once to a short postfix program.
#pragma once

#include "base/units.hpp"

#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>

namespace dspatch {

struct FormulaError : std::runtime_error {
    using runtime_error::runtime_error;
};

class Formula {
public:
    static constexpr std::size_t deepestStack = 64;

    enum class Op : std::uint8_t { constant, variable, add, subtract, multiply, divide, call };

    struct Function {
        std::string_view name;
        std::size_t arity;
        double (*apply)(double, double, double);
        const char* unit; ///< Of the result; null keeps that of the arguments.
    };

    struct Instruction {
        Op op = Op::constant;
        std::uint32_t variable = 0;
        double constant = 0;
        const Function* function = nullptr;

        std::size_t arity() const;
    };

    /// What a name stands for: a variable, or else the quantity's value.
    struct Meaning {
        Quantity quantity;
        std::optional<std::uint32_t> variable = {};
    };

    /// Is given each name as written, `$` included. It may throw FormulaError.
    using Lookup = std::function<std::optional<Meaning>(std::string_view name)>;

    Formula() = default;
    /// Throws FormulaError.
    Formula(std::string_view text, const Lookup& lookup);
    explicit Formula(const Meaning& meaning);

    /// Does not allocate.
    double evaluate(std::span<const double> variables = {}) const noexcept;

    bool isConstant() const { return code.size() == 1 && code[0].op == Op::constant; }
    const char* unit() const { return measures; }
    std::span<const Instruction> program() const { return code; }

    static std::span<const Function> functions();

private:
    class Parser;

    std::vector<Instruction> code{Instruction{}};
    const char* measures = "";
};

} // namespace dspatch
