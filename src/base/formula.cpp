#include "base/formula.hpp"

#include <dspatch/table.hpp>

#include <cmath>

namespace dspatch {
namespace {

using D = double;

/// Takes the sign of the divisor, so that it wraps a falling count too.
double wrap(double x, double period) {
    const double rest = std::fmod(x, period);
    return rest != 0 && (rest < 0) != (period < 0) ? rest + period : rest;
}

constexpr std::array known = std::to_array<Formula::Function>({
    {"<", 2, [](D x, D y, D) -> D { return x < y; }, ""},
    {"<=", 2, [](D x, D y, D) -> D { return x <= y; }, ""},
    {">", 2, [](D x, D y, D) -> D { return x > y; }, ""},
    {">=", 2, [](D x, D y, D) -> D { return x >= y; }, ""},
    {"==", 2, [](D x, D y, D) -> D { return x == y; }, ""},
    {"!=", 2, [](D x, D y, D) -> D { return x != y; }, ""},
    {"abs", 1, [](D x, D, D) { return std::abs(x); }, nullptr},
    {"atan", 1, [](D x, D, D) { return std::atan(x); }, ""},
    {"ceil", 1, [](D x, D, D) { return std::ceil(x); }, nullptr},
    {"clamp", 3, [](D x, D low, D high) { return std::min(std::max(x, low), high); }, nullptr},
    {"cos", 1, [](D x, D, D) { return std::cos(x); }, ""},
    {"db", 1, [](D x, D, D) { return std::pow(10.0, x / 20); }, Unit::ratio},
    {"exp", 1, [](D x, D, D) { return std::exp(x); }, ""},
    {"floor", 1, [](D x, D, D) { return std::floor(x); }, nullptr},
    {"hz", 1, [](D note, D, D) { return 440 * std::exp2((note - 69) / 12); }, Unit::hertz},
    {"if", 3, [](D test, D yes, D no) { return test != 0 ? yes : no; }, ""},
    {"log", 1, [](D x, D, D) { return std::log(x); }, ""},
    {"log10", 1, [](D x, D, D) { return std::log10(x); }, ""},
    {"log2", 1, [](D x, D, D) { return std::log2(x); }, ""},
    {"max", 2, [](D x, D y, D) { return std::max(x, y); }, nullptr},
    {"min", 2, [](D x, D y, D) { return std::min(x, y); }, nullptr},
    {"mod", 2, [](D x, D y, D) { return wrap(x, y); }, nullptr},
    {"pow", 2, [](D x, D y, D) { return std::pow(x, y); }, ""},
    {"round", 1, [](D x, D, D) { return std::round(x); }, nullptr},
    {"sign", 1, [](D x, D, D) -> D { return (x > 0) - (x < 0); }, ""},
    {"sin", 1, [](D x, D, D) { return std::sin(x); }, ""},
    {"sqrt", 1, [](D x, D, D) { return std::sqrt(x); }, ""},
    {"tan", 1, [](D x, D, D) { return std::tan(x); }, ""},
    {"tanh", 1, [](D x, D, D) { return std::tanh(x); }, ""},
});

} // namespace

std::span<const Formula::Function> Formula::functions() {
    return known;
}

std::size_t Formula::Instruction::arity() const {
    return op == Op::call ? function->arity : op == Op::constant || op == Op::variable ? 0 : 2;
}

Formula::Formula(const Meaning& meaning)
    : code{{meaning.variable ? Op::variable : Op::constant, meaning.variable.value_or(0),
            meaning.quantity.value}},
      measures(meaning.quantity.unit) {}

double Formula::evaluate(std::span<const double> variables) const noexcept {
    // NOLINTNEXTLINE(*-member-init): clearing it would take most of the time.
    std::array<double, deepestStack + 1> stack;
    stack[0] = 0;
    std::size_t depth = 0;
    for (const Instruction& step : code) {
        depth -= step.arity();
        double* x = &stack[depth++];
        switch (step.op) {
        case Op::constant:
            x[0] = step.constant;
            break;
        case Op::variable:
            x[0] = variables[step.variable];
            break;
        case Op::add:
            x[0] += x[1];
            break;
        case Op::subtract:
            x[0] -= x[1];
            break;
        case Op::multiply:
            x[0] *= x[1];
            break;
        case Op::divide:
            x[0] /= x[1];
            break;
        case Op::call:
            x[0] = step.function->apply(x[0], step.arity() > 1 ? x[1] : 0, step.arity() > 2 ? x[2] : 0);
            break;
        }
    }
    return stack[0];
}

} // namespace dspatch
