#include "../support/rig.hpp"

#include "base/formula.hpp"
#include "base/text.hpp"

#include <random>

using namespace rig;

namespace {

double valueOf(const std::string& text) {
    return Formula(text, {}).evaluate();
}

std::string refusalOf(const std::string& text) {
    try {
        return fmt::format("accepted as {}", valueOf(text));
    } catch (const FormulaError& error) {
        return error.what();
    }
}

} // namespace

TEST_CASE("a number with a unit is the same double as its SI form") {
    const std::initializer_list<std::pair<const char*, double>> cases{
        {"2mm", 0.002}, {"250ms", 0.25}, {"1.5kHz", 1500}, {"1.5 KHZ", 1500}, {"2min", 120}, {"70GPa", 7e10},
        {"50%", 0.5},   {"3cm/s", 0.03}, {"5g", 0.005},    {"1e3", 1000},     {"010", 10},   {".5", 0.5},
        {"+3", 3},      {"A4", 440},     {"a2", 110},      {"-inf dB", 0}};
    for (const auto& each : cases) {
        CAPTURE(std::string(each.first));
        CHECK(valueOf(each.first) == each.second);
    }
    CHECK_NEAR(valueOf("-6dB"), 0.501187233627272, 1e-14);
    CHECK_NEAR(valueOf("-6 db * 2"), 1.002374467254545, 1e-14);
    CHECK_NEAR(valueOf("C#4"), 277.1826309768721, 1e-10);
    CHECK(valueOf("Db4") == valueOf("C#4"));
}

TEST_CASE("operators bind as in mathematics") {
    CHECK(valueOf("2 + 3 * 4") == 14);
    CHECK(valueOf("-2^2") == -4);
    CHECK(valueOf("2^3^2") == 512);
    CHECK(valueOf("2^-1") == 0.5);
    CHECK(valueOf("8 / 4 / 2") == 1);
    CHECK(valueOf("7 * 5 % 16") == 3);
    CHECK(valueOf("-1 % 4") == 3);
    CHECK(valueOf("if(1 + 1 >= 2, min(3, 4), 0)") == 3);
    CHECK(valueOf("hz(69)") == 440);
    CHECK(valueOf("6m/2") == 3);
}

TEST_CASE("what is no formula is refused with its cause") {
    CHECK_HAS(refusalOf("4x0"), "no unit \"x0\"");
    CHECK_HAS(refusalOf("0,5"), "decimal point");
    CHECK_HAS(refusalOf("2mm + 3s"), "mixes a length with a time");
    CHECK_HAS(refusalOf("(1 + 2"), "not closed");
    CHECK_HAS(refusalOf("sqr(2)"), "did you mean \"sqrt\"");
    CHECK_HAS(refusalOf("min(2)"), "takes 2 arguments");
    CHECK_HAS(refusalOf("1e999"), "too large");
    CHECK_HAS(refusalOf(".nan"), "cannot read");
    CHECK_HAS(refusalOf(""), "ends too soon");
    CHECK_HAS(refusalOf(std::string(100000, '(')), "too deeply");
    CHECK_HAS(refusalOf(std::string(100000, '-')), "too deeply");
}

TEST_CASE("folding constants gives what running the program gives") {
    std::mt19937 random(1);
    const std::function<std::string(int)> make = [&](int depth) -> std::string {
        if (depth == 0)
            return random() % 2 != 0 ? "$x" : std::to_string(random() % 9 + 1);
        return fmt::format("({} {} -{})", make(depth - 1), "+-*"[random() % 3],
                           make(static_cast<int>(random() % depth)));
    };
    for (int trial = 0; trial < 200; ++trial) {
        const std::string text = make(4);
        const Formula folded(text, [](std::string_view) { return Formula::Meaning{{0.3}}; });
        const Formula run(text, [](std::string_view) { return Formula::Meaning{{}, 0}; });
        CHECK(folded.isConstant());
        CHECK(folded.evaluate() == run.evaluate(std::array{0.3}));
    }
}

TEST_CASE("text reads alike however it was saved") {
    using namespace std::string_view_literals;
    for (const std::string_view bytes : {"é\nb"sv, "\xef\xbb\xbfé\r\nb"sv, "\xe9\rb"sv,
                                         "\xff\xfe\xe9\0\r\0\n\0b\0"sv, "\xfe\xff\0\xe9\0\n\0b"sv})
        CHECK(decodeText(bytes, {}) == "é\nb");
    CHECK_THROWS_AS(decodeText("RIFF\0\0\0\0"sv, {}), PatchError);
}
