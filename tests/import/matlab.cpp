#include "../support/rig.hpp"
#include "import/ness/matlab/reader.hpp"
#include "import/ness/matlab/tokens.hpp"

#include <random>

using namespace rig;
namespace matlab = dspatch::ness::matlab;

namespace {

struct Reading {
    explicit Reading(const std::string& text, const matlab::Setting& setting = {}) {
        Diagnostics faults;
        faults.attempt([&] { all = matlab::read(text, locationOfFile("x.m"), setting, faults); });
        for (const Diagnostic& each : faults.sorted())
            messages += each.text() + "\n";
    }

    matlab::Value all{.kind = matlab::Value::Kind::record};
    std::string messages;
};

} // namespace

TEST_CASE("Matlab-style files give Matlab's values, and warn just where NESS silently differs") {
    struct Case {
        const char* text;
        Samples numbers;
        std::size_t rows = 1;
        const char* warning = "";
    };
    for (const Case& each :
         std::vector<Case>{{"a = 2^3^2", {64}},
                           {"a = -2^2;;", {-4}},
                           {"b = 3, a = 2^-1 + +b*2.^2 % note\nc = 1", {12.5}},
                           {"a = 1./2 + ... more\n 1E-3", {0.501}},
                           {"a = pi", {3.14159265358979}},
                           {"a = [1 -2 3-1 (4 + 1)]'; % it's a row", {1, -2, 2, 5}},
                           {"a = [\n1, 2;\n;3, 4; % last\n];\n;\n", {1, 2, 3, 4}, 2},
                           {"m = [1 2; 3 4]; c = {1, m; 'x', [5 6]}; s(2).f = m; a = [m(2,1) c{2,2}(2) "
                            "s(2).f(1,2) sqrt(9)]",
                            {3, 6, 2, 3}},
                           {"clear all\nclose all\na = [1;2]; a = a(2)", {2}},
                           {"a = 1.5e+03*2", {3000}, 1, "1e+3 is 4"},
                           {"a = [1;\n.5]", {1, 0.5}, 2, "no digit before"},
                           {"a = [1 -2, 3]", {1, -2, 3}, 1, "subtracts here"},
                           {"a = [1 - 2]", {-1}, 1, "starts a new element"},
                           {"a = [1 2 % one\n3 4]", {1, 2, 3, 4}, 2, "only at a semicolon"},
                           {"a = [1 2 % one\n3]", {1, 2, 3}, 1, "only semicolons end rows"},
                           {"a = [1 2; 3 4]'", {1, 3, 2, 4}, 2, "ignores a transpose"},
                           {"v = [1 2]; a = -2*v", {-2, -4}, 1, "leaves a matrix"},
                           {"m = [1 2; 3 4]; a = m(2)", {3}, 1, "along the first row"},
                           {"clear\na = 1", {1}, 1, "loses an assignment"},
                           {"b = 1;; a = 1", {1}, 1, "loses an assignment"},
                           {"a = 1\n%{\na = 2\n%}\n", {1}, 1, "block comment"}}) {
        const Reading reading(each.text);
        CAPTURE(std::string(each.text));
        CAPTURE(reading.messages);
        REQUIRE(reading.all.find("a") != nullptr);
        CHECK(reading.all.find("a")->numbers == each.numbers);
        CHECK(reading.all.find("a")->rows == each.rows);
        CHECK_HAS(reading.messages, each.warning);
        CHECK(reading.messages.empty() == (*each.warning == 0));
    }
}

TEST_CASE("a mistake in a Matlab-style file is given with its line and its variable") {
    for (const auto& each : std::vector<std::pair<std::string, std::string>>{
             {"x = 1;\na = [1 2;\n3];", "x.m:3:1: in a: row 2 has 1 values, but row 1 has 2"},
             {"a = [1 2\nb = 3;", "x.m:1:5: in a: this [ is never closed"},
             {"speed = 1\ns(2).f = sped",
              "x.m:2:10: in s(2).f: there is no variable \"sped\" before this; did"},
             {"a = 1:4", "in a: expected \";\" or the end of the line, but found \":\"; ranges"},
             {"a = 0,5", "in a: write a decimal point"},
             {"a = 1.2.3", "in a: expected a value, but found \"1.2.3\""},
             {"a = 1/0", "in a: this gives no finite"},
             {"m = [1 2]; a = m(3)", "must be from 1 to 2"},
             {"m = []; a = m(1)", "must be from 1 to 0"},
             {"s(0).f = 1", "a whole number from 1"},
             {"if 0\na = 1\nend", "\"if\" is not read"},
             {"a = " + std::string(5000, '('), "nested more than"}})
        CHECK_HAS(Reading(each.first).messages, each.second);

    CHECK(Reading("a = x;\nb = a + 1;\nc = ];").messages.find(":2:") == std::string::npos);
    CHECK_HAS(Reading("a = x;\nb = a + 1;\nc = ];").messages, "x.m:3:5: in c");
    const Reading table("g(2).pos = [1 2;\n3 -4];");
    CHECK_THROWS_WITH(table.all.require("g").items[1].require("pos").flat(ness::positive),
                      "x.m:2:1: g(2).pos(2,2) is -4, but must be above 0");
}

TEST_CASE("a generator's table grows in place") {
    std::size_t moves = 0;
    const double* last = nullptr;
    matlab::Setting setting;
    setting.predefined["exc"] = matlab::Value::emptyTable(1);
    setting.functions["more"] = [&](std::vector<matlab::Value>& arguments, const Location& call) {
        arguments[0].appendRow(arguments[1].numbers, call);
        moves += std::exchange(last, arguments[0].numbers.data()) != arguments[0].numbers.data() ? 1 : 0;
        return std::move(arguments[0]);
    };
    std::string text;
    for (int line = 1; line <= 500; ++line)
        text += fmt::format("exc = more(exc, {});\n", line);
    const Reading reading(text + "exc = more(exc, exc(2,1));", setting);
    CHECK(reading.all.require("exc").at(499, 0).where.line == 500);
    CHECK(reading.all.require("exc").at(500, 0).number == 2);
    CHECK(moves < 15);
}

TEST_CASE("any run of Matlab's tokens is read or refused") {
    const std::vector<std::string> pieces{"a",  "m", "s", "c", " = ", "=", "1",    "2", ".",
                                          "f",  "(", ")", "[", "]",   "{", "}",    ";", ",",
                                          "\n", " ", "-", "'", "...", "%", "sqrt", "^"};
    std::mt19937 random(3);
    std::size_t refused = 0;
    for (int trial = 0; trial < 4000; ++trial) {
        std::string text = "m = [1 2; 3 4]; s.f = m; c = {m, 1}; a = ";
        for (std::size_t count = 1 + random() % 9; count > 0; --count)
            text += pieces[random() % pieces.size()];
        const Reading reading(text);
        refused += reading.all.items.empty() ? 1 : 0;
        CHECK_MESSAGE((!reading.all.items.empty() || contains(reading.messages, "x.m:")), text);
    }
    CHECK(refused > 1000);
    CHECK(refused < 4000);
}
