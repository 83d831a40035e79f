// The statements of a Matlab-style file.
#include "base/text.hpp"
#include "import/ness/matlab/evaluator.hpp"

#include <algorithm>

namespace dspatch::ness::matlab {
namespace {

constexpr std::size_t mostElements = 100000;

void giveNames(Value& value, const std::string& name) {
    value.name = name;
    for (std::size_t index = 0; index < value.items.size(); ++index) {
        Value& item = value.items[index];
        if (value.kind == Value::Kind::cells)
            giveNames(item,
                      fmt::format("{}{{{},{}}}", name, index / value.columns + 1, index % value.columns + 1));
        else if (value.kind == Value::Kind::structs)
            giveNames(item, value.items.size() == 1 ? name : fmt::format("{}({})", name, index + 1));
        else
            giveNames(item, name.empty() ? item.key : name + "." + item.key);
    }
}

class Statements {
public:
    Statements(std::string_view text, const Location& file, const Setting& given, Diagnostics& found)
        : in(text, file, given, found), setting(given), faults(found), all{.where = file} {
        for (const auto& variable : setting.predefined)
            order.push_back(variable.first);
    }

    Value run() {
        bool isSound = true;
        while (in.peek().kind != Token::Kind::end && !faults.isFull() && (isSound || !setting.stopsAtFault))
            isSound &= attemptStatement();
        if (!isSound)
            faults.throwIfFailed();
        all.kind = Value::Kind::record;
        for (const std::string& name : order) {
            all.items.push_back(std::move(in.variables[name]));
            all.items.back().key = name;
        }
        giveNames(all, "");
        return std::move(all);
    }

private:
    bool attemptStatement() {
        const Token& first = in.peek();
        const std::size_t start = in.cursor;
        in.target.clear();
        try {
            statement();
            return true;
        } catch (const PatchError& failure) {
            faults.add(failure.faults());
        } catch (const AlreadyReported&) {
        }
        in.faulty.emplace(first.text);
        for (in.cursor = start + 1; in.peek().kind != Token::Kind::end; in.take())
            if (in.tokens[in.cursor - 1].endsStatement() && startsAssignment())
                break;
        return false;
    }

    bool startsAssignment() const {
        return in.peek().kind == Token::Kind::name &&
               (in.peek(1).is("=") || (in.peek(1).is(".") && in.peek(3).is("=")) ||
                (in.peek(1).is("(") && in.peek(4).is(".") && in.peek(6).is("=")));
    }

    void statement() {
        const Token& first = in.take();
        if (first.kind == Token::Kind::hidden) {
            in.noteDifference(first, "runs what stands in a block comment");
        } else if (first.is(";")) {
            noteLostLine(0);
        } else if (first.kind == Token::Kind::lineEnd) {
            return;
        } else if (first.kind != Token::Kind::name) {
            if (first.kind == Token::Kind::stray)
                in.refuse(first, "a variable's name");
            faults.warn(in.placeOf(first), "this line assigns nothing, and is ignored, as in NESS");
            skipWhile([](const Token& token) { return token.kind != Token::Kind::lineEnd; });
        } else if (std::ranges::count(split("if elseif else for while switch"), first.text) > 0) {
            fail(in.placeOf(first), "{} is not read, and NESS would ignore it; keep only plain assignments",
                 quote(first.text));
        } else if (in.peek().is("=") || in.peek().is(".") || in.peek().is("(")) {
            assignment(first);
        } else {
            command(first);
        }
    }

    template <typename Test>
    void skipWhile(Test test) {
        while (in.peek().kind != Token::Kind::end && test(in.peek()))
            in.take();
    }

    void command(const Token& name) {
        if (std::ranges::count(split("clear clearvars close clc end function format return"), name.text) ==
                0 &&
            !(in.peek().endsStatement() && in.variables.contains(name.text)))
            faults.warn(in.placeOf(name),
                        "{} is not assigned here, so the statement is ignored; is \"=\" missing?",
                        quote(name.text));
        noteLostLine(1);
        const bool takesLine = name.text == "function";
        skipWhile([&](const Token& token) {
            return takesLine ? token.kind != Token::Kind::lineEnd : !token.endsStatement();
        });
        in.take();
    }

    /// From what it does not understand, NESS skips to the next line end that it sees.
    void noteLostLine(std::size_t ahead) {
        if (in.cursor + ahead < lostUntil)
            return;
        while (in.peek(ahead).kind != Token::Kind::end &&
               (in.peek(ahead).kind != Token::Kind::lineEnd || in.peek(ahead).followsComment))
            ++ahead;
        lostUntil = in.cursor + ahead;
    }

    void assignment(const Token& name) {
        const std::string variable(name.text);
        in.target = variable;
        if (in.cursor < lostUntil)
            in.noteDifference(name,
                              "loses an assignment that follows a command or a stray semicolon like this");
        std::size_t element = 1;
        if (in.accept("(")) {
            element = parseOrdinal(in.peek().text).value_or(0);
            if (!in.peek(2).is("."))
                fail(in.placeOf(name),
                     "{}(…) is neither an assignment of a whole variable nor of a struct's field", variable);
            if (element == 0 || element > mostElements)
                in.refuse(in.peek(), fmt::format("a whole number from 1 to {}", mostElements));
            in.target += fmt::format("({})", in.take().text);
            in.expect(")");
        }
        std::string field;
        if (in.accept(".")) {
            if (in.peek().kind != Token::Kind::name)
                in.refuse(in.peek(), "a field's name");
            field = in.take().text;
            in.target += "." + field;
        }
        in.expect("=");
        Value value = in.valueFor(variable);
        if (in.peek().is(",") && in.peek(1).kind == Token::Kind::number)
            fail(in.placeOf(in.peek()), "in {}: write a decimal point, not a comma, and a list in [ ]",
                 in.target);
        if (!in.peek().endsStatement())
            in.refuse(in.peek(), "\";\" or the end of the line");
        in.take();
        value.where = in.placeOf(name);

        const auto [slot, isNew] = in.variables.try_emplace(variable);
        if (isNew)
            order.push_back(variable);
        if (field.empty()) {
            slot->second = std::move(value);
            in.faulty.erase(variable);
        } else {
            setField(slot->second, element, field, std::move(value));
        }
    }

    void setField(Value& structs, std::size_t element, const std::string& field, Value value) {
        if (value.kind > Value::Kind::cells)
            fail(value.where, "in {}: a field cannot hold a struct", in.target);
        if (structs.kind != Value::Kind::structs)
            structs = {.kind = Value::Kind::structs, .where = value.where};
        if (structs.items.size() < element && (elementCount += element - structs.items.size()) > mostElements)
            fail(value.where, "in {}: the file's structs have more than {} elements", in.target,
                 mostElements);
        if (structs.items.size() < element)
            structs.items.resize(element, {.kind = Value::Kind::record, .where = value.where});
        structs.rows = 1;
        structs.columns = structs.items.size();
        std::vector<Value>& fields = structs.items[element - 1].items;
        const auto old = std::ranges::find(fields, field, &Value::key);
        value.key = field;
        (old != fields.end() ? *old : fields.emplace_back()) = std::move(value);
    }

    Evaluator in;
    const Setting& setting;
    Diagnostics& faults;
    Value all;
    std::vector<std::string> order;
    std::size_t lostUntil = 0, elementCount = 0;
};

} // namespace

Value read(std::string_view text, const Location& file, const Setting& setting, Diagnostics& faults) {
    return Statements(text, file, setting, faults).run();
}

} // namespace dspatch::ness::matlab
