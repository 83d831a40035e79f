// Runs a formula's postfix program once a block, with a whole block in each place of the stack.
#include "base/buffer.hpp"
#include "base/formula.hpp"
#include "base/text.hpp"
#include "nodes/dsp/common.hpp"
#include "nodes/dsp/kernels.hpp"

namespace dspatch::nodes {
namespace {

constexpr std::uint32_t mostValues = 256;

/// Variables are numbered: t, n, the formula's $params, then its inputs.
struct Program {
    static constexpr std::uint32_t seconds = 0, samples = 1, firstValue = 2,
                                   firstInput = firstValue + mostValues;

    Program(const std::string& text, double rate)
        : formula(text, [&](std::string_view name) -> std::optional<Formula::Meaning> {
              if (name == "rate")
                  return {{{rate}}};
              if (name == "t" || name == "n")
                  return {{{}, name == "t" ? seconds : samples}};
              if (const std::optional<std::size_t> number =
                      name[0] == '$' ? parseOrdinal(name.substr(1)) : std::nullopt)
                  return {{{}, firstValue + static_cast<std::uint32_t>(*number) - 1}};
              if (!isIdentifier(name) || (noteFrequency(name) && name[0] < 'a'))
                  return std::nullopt;
              if (name == "out" || name == "formula" || name == "values")
                  throw FormulaError(quote(name) + " cannot name an input");
              if (std::ranges::find(inputs, name) == inputs.end())
                  inputs.emplace_back(name);
              return {{{},
                       firstInput +
                           static_cast<std::uint32_t>(std::ranges::find(inputs, name) - inputs.begin())}};
          }) {}

    std::vector<std::string> inputs;
    Formula formula;
};

class Expr final : public Node<Expr> {
public:
    static constexpr Table table{"expr", "Works out a formula on every sample.", signalOut,
                                 FormulaText{.name = "formula",
                                             .help = "t and n are seconds and samples since its start, and "
                                                     "rate the rate; every other name is an input."},
                                 List{.name = "values",
                                      .count = {0, mostValues},
                                      .help = "The formula's $params, in order; it is filled in for you."}};

    static void derivePorts(Setup setup) {
        for (const std::string& name : compile(setup).inputs)
            setup.addPort<AudioIn>(name);
    }

    void prepare(Setup setup) {
        if (setup.list<"values">().size() > mostValues)
            setup.fail<"formula">("it names $params more than 256 times");
        formula = compile(setup).formula;
        rate = setup.rate();
        stride = paddedSize(setup.maxFrames());
        std::size_t depth = 0, deepest = 0;
        double cost = 0;
        for (const Formula::Instruction& step : formula.program()) {
            deepest = std::max(deepest, depth = depth + 1 - step.arity());
            cost += step.op == Formula::Op::call ? 4 : 0.15;
        }
        buffers.resize(deepest * stride);
        stack.reserve(deepest);
        setup.costs(cost);
    }

    void reset() { age = 0; }

    void process(Block block) noexcept {
        stack.clear();
        for (const Formula::Instruction& step : formula.program()) {
            const std::size_t place = stack.size() - step.arity();
            const std::span out(&buffers[place * stride], block.frames());
            const Signal result = step.op == Formula::Op::constant ? vec::constant(step.constant)
                                  : step.op == Formula::Op::variable
                                      ? variable(block, step.variable, out)
                                      : apply(step, std::span(stack).subspan(place), out);
            stack.erase(stack.begin() + static_cast<std::ptrdiff_t>(place), stack.end());
            stack.push_back(result);
        }
        block.output<"out">().copy(stack[0]);
        age += static_cast<double>(block.frames());
    }

private:
    static Program compile(Setup setup) {
        try {
            return {setup.text<"formula">(), setup.rate()};
        } catch (const FormulaError& error) {
            setup.fail<"formula">(std::string("in its formula, ") + error.what());
        }
    }

    Signal variable(Block block, std::uint32_t index, std::span<double> out) const {
        if (index >= Program::firstInput)
            return block.readDerived(index - Program::firstInput);
        if (index >= Program::firstValue)
            return block.read<"values">(index - Program::firstValue);
        vec::line(0, 1, age, out);
        if (index == Program::seconds)
            vec::divide(vec::view(out.data(), out.size()), vec::constant(rate), out);
        return vec::view(out.data(), out.size());
    }

    /// Constants are worked out once, by the same code.
    static Signal apply(const Formula::Instruction& step, std::span<const Signal> arguments,
                        std::span<double> out) {
        const bool isConstant = std::ranges::all_of(arguments, &Signal::isConstant);
        out = out.first(isConstant ? 1 : out.size());
        const double first = arguments[0][0]; // It may lie where the result goes.
        const Signal x = arguments[0].isConstant() ? vec::constant(first) : arguments[0],
                     y = arguments.back();
        if (step.op == Formula::Op::call)
            call(*step.function, x, arguments[arguments.size() / 2], y, out);
        else
            (step.op == Formula::Op::add        ? vec::add
             : step.op == Formula::Op::subtract ? vec::subtract
             : step.op == Formula::Op::multiply ? vec::multiply
                                                : vec::divide)(x, y, out);
        return isConstant ? vec::constant(out[0]) : vec::view(out.data(), out.size());
    }

    static void call(const Formula::Function& function, Signal x, Signal y, Signal z, std::span<double> out) {
        static constexpr double one = 1, zero = 0, quarter = 0.25, perRadian = std::numbers::inv_pi / 2;
        if (function.name == "sin" || function.name == "cos") {
            vec::multiply(x, vec::constant(perRadian), out);
            kernels::sine(out.data(), vec::constant(function.name == "cos" ? quarter : zero),
                          vec::constant(one), out);
        } else if (function.name == "tanh") {
            vec::multiply(x, vec::constant(one), out);
            kernels::tanh(out.data(), out);
        } else {
            for (std::size_t i = 0; i < out.size(); ++i)
                out[i] = function.apply(x[i], y[i], z[i]);
        }
    }

    Formula formula;
    double rate = 0, age = 0;
    std::size_t stride = 0;
    Buffer buffers;
    std::vector<Signal> stack; ///< Never grows past what was reserved.
};

} // namespace

void addExpr(Registry& registry) {
    registry.add<Expr>();
}

} // namespace dspatch::nodes
