// From loosest to tightest: comparison, + and -, * and /, a sign, ^ (which groups to the right).
#include "base/formula.hpp"
#include "base/lookalikes.hpp"
#include "base/text.hpp"

#include <dspatch/table.hpp>

#include <charconv>
#include <fmt/core.h>
#include <numbers>

namespace dspatch {
namespace {

/// A typeset "−6 dB" can mean only one thing.
std::string withPlainSigns(std::string_view text) {
    std::string plain;
    while (!text.empty()) {
        const Lookalike* found = lookalikeAt(text);
        const char sign = found == nullptr                        ? '\0'
                          : found->kind == Lookalike::Kind::space ? ' '
                          : found->kind == Lookalike::Kind::minus ? '-'
                                                                  : '\0';
        plain += sign != 0 ? sign : text[0];
        text.remove_prefix(sign != 0 ? found->mark.size() : 1);
    }
    return plain;
}

} // namespace

class Formula::Parser {
public:
    Parser(std::string_view text, const Lookup& names, std::vector<Instruction>& out)
        : rest(text), lookup(names), code(out) {}

    const char* parse() {
        comparison();
        if (isAt(',') && rest.size() > 1 && isDigit(rest[1]))
            throw FormulaError("write a decimal point, not a comma, and no thousands separator");
        if (rest.size() >= 3 && std::ranges::all_of(rest.substr(0, 3), isDigit))
            throw FormulaError("write a number with no spaces in it, and a list as [a, b]");
        if (!trim(rest).empty())
            unexpected();
        return units.back();
    }

private:
    static bool isDigit(char letter) { return letter >= '0' && letter <= '9'; }

    [[noreturn]] void unexpected() const {
        throw FormulaError(trim(rest).empty() ? "it ends too soon" : "cannot read " + quote(trim(rest)));
    }

    bool isAt(char letter) {
        rest = trim(rest);
        return rest.starts_with(letter);
    }

    bool take(std::string_view token) {
        rest = trim(rest);
        if (!rest.starts_with(token))
            return false;
        rest.remove_prefix(token.size());
        return true;
    }

    std::string_view takeName() {
        std::size_t end = 1;
        while (end < rest.size() && (isNameLetter(rest[end]) || rest[end] == '#'))
            ++end;
        return std::exchange(rest, rest.substr(end)).substr(0, end);
    }

    void push(const Meaning& meaning) {
        if (units.size() == deepestStack)
            throw FormulaError("it is nested too deeply");
        code.push_back(Formula(meaning).code[0]);
        units.push_back(meaning.quantity.unit);
    }

    /// The one unit that the top operands share.
    const char* commonUnit(std::size_t count) const {
        const char* common = "";
        for (const char* unit : std::span(units).last(count)) {
            if (*common != 0 && *unit != 0 && std::string_view(unit) != common)
                throw FormulaError(
                    fmt::format("it mixes {} with {}", describeUnit(common), describeUnit(unit)));
            common = *unit != 0 ? unit : common;
        }
        return common;
    }

    /// Scaling keeps a unit. Other products are taken to be what their parameter wants.
    const char* productUnit(Op op) const {
        const char* left = units[units.size() - 2];
        const char* right = units.back();
        const auto isScale = [](std::string_view unit) { return unit.empty() || unit == Unit::ratio; };
        if (isScale(left) && isScale(right))
            return "";
        return isScale(right) ? left : isScale(left) && op == Op::multiply ? right : "";
    }

    void apply(Instruction step, const char* unit) {
        const std::size_t arity = step.arity();
        units.resize(units.size() - arity);
        units.push_back(unit);
        const bool folds = std::ranges::all_of(
            std::span(code).last(arity), [](const Instruction& each) { return each.op == Op::constant; });
        code.push_back(step);
        if (folds) {
            Formula part;
            part.code.assign(code.end() - static_cast<std::ptrdiff_t>(arity + 1), code.end());
            code.resize(code.size() - arity);
            code.back() = {.constant = part.evaluate()};
        }
    }

    void call(std::string_view name, std::size_t arguments) {
        const auto found = std::ranges::find(functions(), name, &Function::name);
        if (found == functions().end()) {
            std::vector<std::string> names;
            for (const Function& function : functions())
                names.emplace_back(function.name);
            throw FormulaError("there is no function " + quote(name) + suggest(name, names));
        }
        if (found->arity != arguments)
            throw FormulaError(fmt::format("{} takes {} arguments, not {}", name, found->arity, arguments));
        apply({.op = Op::call, .function = &*found},
              found->unit != nullptr ? found->unit : commonUnit(arguments));
    }

    void comparison() {
        sum();
        for (const std::string_view sign : {"<=", ">=", "==", "!=", "<", ">"})
            if (take(sign)) {
                sum();
                return call(sign, 2);
            }
    }

    void sum() {
        product();
        while (isAt('+') || isAt('-')) {
            const Op op = take("+") ? Op::add : (take("-"), Op::subtract);
            product();
            apply({op}, commonUnit(2));
        }
    }

    void product() {
        signedPower();
        while (isAt('*') || isAt('/') || isAt('%')) {
            const char sign = std::exchange(rest, rest.substr(1))[0];
            const Op op = sign == '*' ? Op::multiply : Op::divide;
            signedPower();
            sign == '%' ? call("mod", 2) : apply({op}, productUnit(op));
        }
    }

    void signedPower() {
        if (++nesting > deepestStack)
            throw FormulaError("it is nested too deeply");
        if (take("-")) {
            if (!takeNegativeDecibels()) {
                signedPower();
                push({{-1}});
                apply({Op::multiply}, productUnit(Op::multiply));
            }
        } else if (take("+")) {
            signedPower();
        } else {
            operand();
            if (take("^")) {
                signedPower();
                call("pow", 2);
            }
        }
        --nesting;
    }

    /// The sign of -6dB belongs inside the unit.
    bool takeNegativeDecibels() {
        const std::string_view before = rest;
        const std::optional<double> number = lowerCase(rest.substr(0, 3)) == "inf"
                                                 ? (rest.remove_prefix(3), std::optional(infinity))
                                                 : takeNumber();
        if (number && lowerCase(takeUnit()) == "db") {
            push({*applyUnit(-*number, "dB")});
            return true;
        }
        rest = before;
        return false;
    }

    std::optional<double> takeNumber() {
        rest = trim(rest);
        if (rest.empty() || (!isDigit(rest[0]) && rest[0] != '.'))
            return std::nullopt;
        double number = 0;
        const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), number);
        if (error == std::errc::result_out_of_range)
            throw FormulaError("the number is too large or too small to hold");
        if (error != std::errc{})
            unexpected();
        rest.remove_prefix(static_cast<std::size_t>(end - rest.data()));
        return number;
    }

    std::string_view takeUnit() {
        if (isAt('%')) { // With an operand after it, it is the remainder.
            const std::string_view after = trim(rest.substr(1));
            const bool isPercent =
                after.empty() || std::string_view(")*/+-,<>=").find(after[0]) != after.npos;
            return isPercent && take("%") ? "%" : "";
        }
        if (rest.empty() || !isNameLetter(rest[0]) || isDigit(rest[0]))
            return "";
        const std::string_view start = rest;
        const std::string_view simple = takeName();
        if (rest.size() > 1 && rest[0] == '/') {
            const std::string_view compound = start.substr(0, simple.size() + takeName().size());
            if (applyUnit(1, compound))
                return compound;
            rest = start.substr(simple.size());
        }
        return simple;
    }

    void operand() {
        if (const std::optional<double> number = takeNumber()) {
            const std::string_view symbol = takeUnit();
            const std::optional<Quantity> quantity =
                symbol.empty() ? Quantity{*number} : applyUnit(*number, symbol);
            if (!quantity)
                throw FormulaError("there is no unit " + quote(symbol) + suggest(symbol, unitSymbols()));
            return push({*quantity});
        }
        if (take("(")) {
            comparison();
            return close();
        }
        if (rest.empty() || (rest[0] != '$' && !isNameLetter(rest[0])))
            unexpected();
        const std::string_view name = takeName();
        if (!take("("))
            return push(meaningOf(name));
        std::size_t arguments = 0;
        do {
            comparison();
            ++arguments;
        } while (take(","));
        close();
        call(name, arguments);
    }

    void close() {
        if (!take(")"))
            throw FormulaError("a bracket is not closed");
    }

    Meaning meaningOf(std::string_view name) const {
        if (name == "pi")
            return {{std::numbers::pi}};
        if (name == "inf")
            return {{infinity}};
        if (const std::optional<Meaning> meaning = lookup ? lookup(name) : std::nullopt)
            return *meaning;
        if (const std::optional<double> pitch = noteFrequency(name))
            return {{*pitch, Unit::hertz}};
        throw FormulaError(quote(name) + " is no number, note or $param");
    }

    std::string_view rest;
    const Lookup& lookup;
    std::vector<Instruction>& code;
    std::vector<const char*> units; ///< Of each operand on the stack.
    std::size_t nesting = 0;
};

Formula::Formula(std::string_view text, const Lookup& lookup) : code{} {
    const bool isAscii = std::ranges::none_of(text, [](char letter) { return (letter & 0x80) != 0; });
    const std::string plain = isAscii ? "" : withPlainSigns(text);
    try {
        measures = Parser(isAscii ? text : plain, lookup, code).parse();
    } catch (const FormulaError& error) {
        throw FormulaError(error.what() + blameLookalike(plain));
    }
}

} // namespace dspatch
