#include "base/limits.hpp"
#include "base/text.hpp"
#include "import/ness/element.hpp"
#include "import/ness/matlab/evaluator.hpp"

#include <cmath>

namespace dspatch::ness::matlab {
namespace {

constexpr std::size_t deepest = 100;

using Mathematical = double (*)(double);

Mathematical mathematical(std::string_view name) {
    return name == "sin"    ? +[](double x) { return std::sin(x); }
           : name == "cos"  ? +[](double x) { return std::cos(x); }
           : name == "exp"  ? +[](double x) { return std::exp(x); }
           : name == "sqrt" ? +[](double x) { return std::sqrt(x); }
                            : nullptr;
}

/// In numbers, or what takes as much room.
std::size_t weightOf(const Value& value) {
    std::size_t weight = value.numbers.size() + value.text.size() / sizeof(double);
    for (const Value& item : value.items)
        weight += sizeof(Value) / sizeof(double) + weightOf(item);
    return weight;
}

double calculate(double left, char sign, double right) {
    return sign == '+'   ? left + right
           : sign == '-' ? left - right
           : sign == '*' ? left * right
           : sign == '/' ? left / right
                         : std::pow(left, right);
}

} // namespace

const Token& Evaluator::take() {
    const Token& token = peek();
    cursor += token.kind != Token::Kind::end ? 1 : 0;
    return token;
}

bool Evaluator::accept(std::string_view sign) {
    return peek().is(sign) && (take(), true);
}

void Evaluator::expect(std::string_view sign) {
    if (!accept(sign))
        refuse(peek(), quote(sign));
}

void Evaluator::refuse(const Token& token, std::string_view wanted) const {
    const std::string_view text = token.text;
    const char* hint = text.starts_with('#') ? "; a comment starts with %"
                       : text == "\u00a0"    ? ", a no-break space; type an ordinary one"
                       : token.kind == Token::Kind::stray && static_cast<unsigned char>(text[0]) < ' '
                           ? ", a control character"
                       : text == ":" ? "; ranges are not read, so write the numbers out"
                       : text == "\"" || text == "‘" || text == "’" ? "; text stands between straight ' marks"
                       : text == "'"                ? "; text must end on the line where it starts"
                       : text == "−" || text == "–" ? "; write a plain minus sign"
                                                    : "";
    fail(placeOf(token), "{}expected {}, but found {}{}", target.empty() ? "" : "in " + target + ": ", wanted,
         token.kind == Token::Kind::end       ? "the end of the file"
         : token.kind == Token::Kind::lineEnd ? "the end of the line"
                                              : quote(text),
         hint);
}

void Evaluator::noteDifference(const Token& token, const std::string& difference) {
    if (noted.insert(difference).second)
        faults.warn(placeOf(token), "{}this is read as Matlab reads it; NESS {}",
                    target.empty() ? "" : "in " + target + ": ", difference);
}

Value Evaluator::valueFor(const std::string& variable) {
    depth = 0;
    std::size_t uses = 0;
    for (std::size_t ahead = 0, open = 0; peek(ahead).kind != Token::Kind::end; ++ahead) {
        const Token& token = peek(ahead);
        open += (token.is("(") ? 1 : 0) - (token.is(")") && open > 0 ? 1 : 0);
        uses += token.text == variable ? 1 : 0;
        if (open == 0 && token.endsStatement())
            break;
    }
    movableAt = target == variable && uses == 1 && peek(1).is("(") && peek(2).text == variable &&
                        peek(3).is(",") && setting.functions.contains(peek().text)
                    ? cursor + 2
                    : 0;
    return sum(Within::statement);
}

Value Evaluator::sum(Within within) {
    if (++depth > deepest)
        fail(placeOf(peek()), "in {}: brackets are nested more than {} deep", target, deepest);
    Value total = product(within);
    while (peek().is("+") || peek().is("-")) {
        if (within == Within::list && peek().followsBlank) {
            const bool startsElement = !peek(1).followsBlank;
            if (peek().is("-") && startsElement == listHasComma)
                noteDifference(peek(), startsElement ? "subtracts here, where a new element starts"
                                                     : "starts a new element here, where this subtracts");
            if (startsElement)
                break;
        }
        const Token& sign = take();
        total = combine(std::move(total), sign, product(within));
    }
    --depth;
    return total;
}

Value Evaluator::product(Within within) {
    Value total = withSign(within, false);
    while (peek().is("*") || peek().is("/")) {
        const Token& sign = take();
        total = combine(std::move(total), sign, withSign(within, false));
    }
    return total;
}

Value Evaluator::withSign(Within within, bool isExponent) {
    Token first = peek();
    bool isNegative = false;
    while (peek().is("-") || peek().is("+"))
        isNegative ^= take().is("-");
    Value value = isExponent ? operand(within) : power(within);
    if (!isNegative)
        return value;
    first.text = "*";
    return combine(Value::of(-1, placeOf(first)), first, std::move(value));
}

Value Evaluator::power(Within within) {
    Value base = operand(within);
    while (peek().is("^") || peek().is("'")) {
        const Token& sign = take();
        if (sign.is("'"))
            transpose(base, sign);
        else
            base = combine(std::move(base), sign, withSign(within, true));
    }
    return base;
}

Value Evaluator::operand(Within within) {
    const Token& token = peek();
    if (token.kind == Token::Kind::number)
        return number(take());
    if (token.kind == Token::Kind::name)
        return named(take(), within);
    if (token.kind == Token::Kind::text)
        return {.kind = Value::Kind::text,
                .text = std::string(take().text.substr(1, token.text.size() - 2)),
                .where = placeOf(token)};
    if (token.is("[") || token.is("{"))
        return list(take());
    if (!accept("("))
        refuse(token, "a value");
    Value inner = sum(Within::statement);
    expect(")");
    return inner;
}

/// A short file can copy a long table many times over.
void Evaluator::spend(std::size_t numbers, const Token& token) {
    if ((worked += numbers) > 5 * mostValuesInFile)
        fail(placeOf(token), "in {}: the file makes and copies more than {} numbers", target,
             5 * mostValuesInFile);
}

Value Evaluator::number(const Token& token) {
    const std::optional<Leading> read = leadingNumber(token.text);
    if (!read)
        fail(placeOf(token), "in {}: {} is out of the range of numbers", target, quote(token.text));
    if (token.text.find('+') != std::string_view::npos)
        noteDifference(token, "takes an exponent with a plus sign for a sum, so that 1e+3 is 4");
    if (token.text[0] == '.')
        noteDifference(token, "drops or refuses a point that has no digit before it");
    return Value::of(read->value, placeOf(token));
}

Value Evaluator::named(const Token& name, Within within) {
    if (faulty.contains(name.text))
        throw AlreadyReported();
    if (const auto found = variables.find(name.text); found != variables.end()) {
        const bool moves = cursor - 1 == movableAt;
        Value value = moves ? std::move(found->second) : part(found->second, within);
        spend(moves ? 0 : weightOf(value), name);
        value.where = placeOf(name);
        if (value.isScalar())
            value.rowPlaces = {value.where};
        return value;
    }
    if (name.text == "pi")
        return Value::of(3.14159265358979, placeOf(name)); // NESS's has 15 digits.
    if (name.text == "struct") {
        if (accept("("))
            expect(")");
        return {.kind = Value::Kind::structs, .where = placeOf(name)};
    }
    if (mathematical(name.text) != nullptr || setting.functions.contains(name.text))
        return call(name);
    std::vector<std::string> known{"pi", "sin", "cos", "exp", "sqrt"};
    for (const auto& variable : variables)
        known.push_back(variable.first);
    for (const auto& function : setting.functions)
        known.push_back(function.first);
    fail(placeOf(name), "in {}: there is no {} {} before this{}", target,
         peek().is("(") ? "function or variable" : "variable", quote(name.text), suggest(name.text, known));
}

Value Evaluator::call(const Token& name) {
    std::vector<Value> arguments;
    expect("(");
    while (!accept(")")) {
        if (!arguments.empty() && !accept(","))
            refuse(peek(), "\",\" or \")\"");
        arguments.push_back(sum(Within::statement));
        arguments.back().name = fmt::format("in {}: argument {} of {}", target, arguments.size(), name.text);
        arguments.back().hasBrackets = false;
    }
    const Mathematical function = mathematical(name.text);
    if (function == nullptr) {
        const std::size_t given = arguments.empty() ? 0 : weightOf(arguments[0]);
        Value made = setting.functions.find(name.text)->second(arguments, placeOf(name));
        spend(std::max(weightOf(made), given) - given, name);
        made.where = placeOf(name);
        return made;
    }
    if (arguments.size() != 1)
        fail(placeOf(name), "in {}: {} takes one number", target, name.text);
    const double argument = arguments[0].scalar(faults).number, result = function(argument);
    if (!std::isfinite(result))
        fail(placeOf(name), "in {}: {}({}) is not a finite real number", target, name.text, argument);
    return Value::of(result, placeOf(name));
}

/// Follows `(i,j)`, `{i,j}` and `.field` to their end, and copies only that.
Value Evaluator::part(const Value& whole, Within within) {
    const Token& next = peek();
    if (within == Within::list && next.followsBlank)
        return whole;
    if (whole.kind == Value::Kind::matrix && accept("("))
        return Value::of(whole.numbers[index(whole, ")")], placeOf(next));
    if (whole.kind == Value::Kind::cells && accept("{"))
        return part(whole.items[index(whole, "}")], within);
    if (whole.kind != Value::Kind::structs)
        return whole;
    const Value& record = accept("(") ? whole.items[index(whole, ")")] : whole;
    expect(".");
    if (peek().kind != Token::Kind::name)
        refuse(peek(), "a field's name");
    const Value* field = record.find(peek().text);
    if (field == nullptr)
        fail(placeOf(peek()), "in {}: no field {} has been assigned before this", target, quote(peek().text));
    take();
    return part(*field, within);
}

std::size_t Evaluator::index(const Value& whole, std::string_view close) {
    const auto within = [&](std::size_t size) {
        const Value given = sum(Within::statement);
        if (!given.isScalar() || given.numbers[0] < 1 || given.numbers[0] >= static_cast<double>(size + 1))
            fail(given.where, "in {}: this index is {}, but must be from 1 to {}", target,
                 given.isScalar() ? fmt::format("{}", given.numbers[0]) : given.shape(), size);
        return static_cast<std::size_t>(given.numbers[0]) - 1;
    };
    const Token& first = peek();
    const std::size_t leading = within(whole.rows * whole.columns);
    std::size_t row = leading % whole.rows, column = leading / whole.rows;
    if (accept(",")) {
        if (column > 0)
            fail(placeOf(first), "in {}: this index is {}, but must be from 1 to {}", target, leading + 1,
                 whole.rows);
        column = within(whole.columns);
    } else if (leading > 0 && whole.rows > 1 && whole.columns > 1) {
        noteDifference(first, "counts a single index along the first row, not down the columns");
    }
    expect(close);
    return row * whole.columns + column;
}

Value Evaluator::combine(Value left, const Token& sign, Value right) {
    const char letter = sign.text[0];
    if (left.kind != Value::Kind::matrix || right.kind != Value::Kind::matrix ||
        (!left.isScalar() && (!right.isScalar() || letter == '^')) ||
        (!right.isScalar() && (letter == '/' || letter == '^')))
        fail(placeOf(sign), "in {}: {} cannot be worked out for {} and {}", target, quote(sign.text),
             left.shape(), right.shape());
    if (!right.isScalar())
        noteDifference(sign, "leaves a matrix as it is, whatever stands before it");
    const bool keepsLeft = right.isScalar();
    const double other = (keepsLeft ? right : left).numbers[0];
    Value result = std::move(keepsLeft ? left : right);
    for (double& each : result.numbers) {
        each = keepsLeft ? calculate(each, letter, other) : calculate(other, letter, each);
        if (!std::isfinite(each))
            fail(placeOf(sign), "in {}: this gives no finite real number", target);
    }
    return result;
}

/// A vector keeps its shape, as in NESS.
void Evaluator::transpose(Value& value, const Token& mark) {
    if (value.rows < 2 || value.columns < 2)
        return;
    if (value.kind != Value::Kind::matrix)
        fail(placeOf(mark), "in {}: only a matrix can be transposed", target);
    noteDifference(mark, "ignores a transpose");
    const std::vector<double> numbers = value.numbers;
    for (std::size_t at = 0; at < numbers.size(); ++at)
        value.numbers[at % value.columns * value.rows + at / value.columns] = numbers[at];
    std::swap(value.rows, value.columns);
    value.rowPlaces.assign(value.rows, value.where);
}

} // namespace dspatch::ness::matlab
