#include "runtime/settings.hpp"

#include "base/text.hpp"

#include <dspatch/table.hpp>

#include <cmath>

namespace dspatch::runtime {
namespace {

std::string nameIn(const dspatch_entry& entry, const std::string& title) {
    return fmt::format("\"{}\" of {}", entry.name, title);
}

void checkLength(const dspatch_entry& entry, const std::string& title, std::size_t count,
                 const Location& where) {
    if (count < entry.fewest || count > entry.most)
        fail(where, "{} must be a list of {}, not of {}", nameIn(entry, title),
             entry.fewest == entry.most ? fmt::format("{}", entry.most)
                                        : fmt::format("{} to {}", entry.fewest, entry.most),
             count);
}

std::string readText(const dspatch_entry& entry, const std::string& title, Written value) {
    const Data& data = *Params::follow(value).data;
    if (!data.isScalar())
        fail(value.data->where, "{} must be text, not {}", nameIn(entry, title), describe(data));
    if (const Written source = Params::follow(value); source.data != value.data) {
        try { // Text that also reads as a number is a variable, which must not move under us.
            value.params->table().fix(value.params->number(value, ""));
        } catch (const PatchError&) { // NOLINT(bugprone-empty-catch): it is plain text.
        }
    }
    return data.kind == Data::Kind::text ? data.text : describe(data);
}

std::size_t readChoice(const dspatch_entry& entry, const std::string& title, Written value,
                       const char* listed) {
    const std::vector<std::string_view> words = split(listed);
    const std::vector<std::string> options(words.begin(), words.end());
    const std::string text = readText(entry, title, value);
    const auto found = std::ranges::find(options, lowerCase(text), lowerCase);
    if (found == options.end())
        fail(Params::follow(value).data->where, "{} cannot be {}{}", nameIn(entry, title), quote(text),
             suggest(text, options));
    return static_cast<std::size_t>(found - options.begin());
}

Data fillIn(Written value, const Params& home, std::size_t& budget) {
    const Written source = Params::follow(value);
    if (budget-- == 0)
        fail(value.data->where, "this value grows too large when its params are filled in");
    Data filled;
    filled.kind = source.data->kind;
    filled.text = source.data->text;
    filled.key = value.data->key;
    filled.where = source.data->where;
    filled.keyWhere = value.data->keyWhere;
    for (const Data& item : source.data->items)
        filled.items.push_back(fillIn({&item, source.params}, home, budget));
    if (source.data->isScalar()) {
        try {
            const Formula formula = home.number(value, "this");
            home.table().fix(formula);
            filled.kind = Data::Kind::number;
            filled.number = formula.evaluate(home.table().values);
            filled.unit = formula.unit();
        } catch (const PatchError&) {
            if (filled.text.find('$') != std::string::npos)
                throw;
        }
    }
    return filled;
}

/// Numbers a formula's $params from 1, and binds them to the list that follows it in the table.
void bindFormula(std::uint32_t index, const std::string& what, Written value, ReadSettings& read) {
    const Written source = Params::follow(value);
    const std::string text = std::exchange(read.settings[index].text, "");
    std::vector<double>& numbers = read.settings[index + 1].numbers;
    for (std::size_t at = 0, end = 1; at < text.size(); at = end++) {
        while (text[at] == '$' && end < text.size() && isNameLetter(text[end]))
            ++end;
        if (text[at] != '$') {
            read.settings[index].text += text[at];
            continue;
        }
        Data name = text.substr(at, end - at);
        name.where = source.data->where;
        Formula formula = value.params->number({&name, source.params}, what);
        numbers.push_back(formula.evaluate(value.params->table().values));
        read.bindings.push_back(
            {0, index + 1, static_cast<std::uint32_t>(numbers.size() - 1), std::move(formula)});
        read.settings[index].text += fmt::format("${}", numbers.size());
    }
}

void readSetting(const dspatch_entry& entry, std::uint32_t index, const std::string& title, Written value,
                 ReadSettings& read) {
    Setting& setting = read.settings[index];
    const Written source = Params::follow(value);
    switch (entry.kind) {
    case DSPATCH_BODIES:
        for (const Data& name :
             source.data->isList() ? std::span(source.data->items) : std::span(source.data, 1))
            read.bodies.push_back(Params::follow({&name, source.params}));
        return checkLength(entry, title, read.bodies.size(), setting.where);
    case DSPATCH_SWITCH:
        setting.numbers = {static_cast<double>(readChoice(entry, title, value, "false true"))};
        return;
    case DSPATCH_CHOICE: {
        const std::size_t choice = readChoice(entry, title, value, entry.text);
        setting.numbers = {static_cast<double>(choice)};
        setting.text = split(entry.text)[choice];
        return;
    }
    case DSPATCH_TEXT:
        setting.text = readText(entry, title, value);
        if ((entry.flags & DSPATCH_FORMULA) != 0)
            bindFormula(index, nameIn(entry, title), value, read);
        return;
    case DSPATCH_PATH:
        setting.text = pathFrom(source.data->where, readText(entry, title, value)).string();
        return;
    case DSPATCH_TREE: {
        std::size_t budget = 1 << 22;
        setting.tree = std::make_shared<Data>(fillIn(value, *value.params, budget));
        return;
    }
    default:
        if (index > 0 && ((&entry - 1)->flags & DSPATCH_FORMULA) != 0)
            fail(setting.where, "{} comes from the $params in its formula, and is not written",
                 nameIn(entry, title));
        Variables& variables = value.params->table();
        setting.numbers.clear();
        for (Formula& formula : readNumbers(entry, title, value)) {
            const auto element = static_cast<std::uint32_t>(setting.numbers.size());
            setting.numbers.push_back(formula.evaluate(variables.values));
            if (!isMovable(entry))
                variables.fix(formula);
            else if (!formula.isConstant())
                read.bindings.push_back({0, index, element, std::move(formula)});
        }
    }
}

Setting defaultOf(const dspatch_entry& entry, const Location& where) {
    Setting setting;
    setting.where = where;
    if (entry.kind == DSPATCH_NUMBER || entry.kind == DSPATCH_SWITCH || entry.kind == DSPATCH_CHOICE)
        setting.numbers = {entry.initial[0]};
    else if (entry.kind == DSPATCH_LIST)
        setting.numbers.assign(entry.initial, entry.initial + entry.initial_count);
    setting.text = entry.kind == DSPATCH_CHOICE ? split(entry.text)[0] : entry.text;
    return setting;
}

} // namespace

std::string describeRange(const dspatch_entry& entry) {
    const std::string_view symbol = entry.unit;
    const std::string unit = symbol.empty() || symbol == Unit::ratio ? "" : fmt::format(" {}", symbol);
    if (entry.low > -largest && entry.high < largest)
        return fmt::format("from {:g} to {:g}{}", entry.low, entry.high, unit);
    if (entry.low > -largest)
        return fmt::format("at least {:g}{}", entry.low, unit);
    return entry.high < largest ? fmt::format("at most {:g}{}", entry.high, unit) : "";
}

void checkRange(const dspatch_entry& entry, const std::string& title, double value, const Location& where) {
    if (std::isnan(value) || (std::isinf(value) && value != entry.high))
        fail(where, "{} comes out as {}, but must be a finite number", nameIn(entry, title), value);
    if (value < entry.low || value > entry.high)
        fail(where, "{} is {:g}, but must be {}", nameIn(entry, title), value, describeRange(entry));
    if ((entry.flags & DSPATCH_WHOLE) != 0 && value != std::floor(value))
        fail(where, "{} is {:g}, but must be a whole number", nameIn(entry, title), value);
}

std::vector<Formula> readNumbers(const dspatch_entry& entry, const std::string& title, Written value) {
    const Params& params = *value.params;
    const Location& where = value.data->where;
    const std::string what = nameIn(entry, title);
    std::vector<Formula> formulas =
        entry.kind == DSPATCH_LIST ? params.numbers(value, what) : std::vector{params.number(value, what)};
    checkLength(entry, title, formulas.size(), where);
    for (const Formula& formula : formulas) {
        if (!suitsUnit(formula.unit(), entry.unit))
            fail(where, "{} must be {}, not {}", what, describeUnit(entry.unit),
                 describeUnit(formula.unit()));
        checkRange(entry, title, formula.evaluate(params.table().values), where);
    }
    return formulas;
}

std::uint32_t findParameter(const dspatch_descriptor& type, const std::string& title, const Data& item) {
    for (std::uint32_t index = 0; index < type.entry_count; ++index)
        if (isParameter(type.entries[index]) && item.key == type.entries[index].name)
            return index;
    std::vector<std::string> known;
    for (const dspatch_entry& entry : entriesOf(type))
        if (isParameter(entry))
            known.emplace_back(entry.name);
    // In braces, `gain: 0,5` makes a key of the 5.
    const bool followsComma = !item.key.empty() && item.key[0] >= '0' && item.key[0] <= '9';
    fail(item.keyWhere, "{} has no parameter {}{}", title, quote(item.key),
         followsComma ? "; write a decimal point, not a comma" : suggest(item.key, known));
}

ReadSettings readSettings(const dspatch_descriptor& type, const std::string& title, const Location& where,
                          Written given, Diagnostics& faults) {
    ReadSettings read;
    for (const dspatch_entry& entry : entriesOf(type))
        read.settings.push_back(defaultOf(entry, where));
    bool hasStrayKey = false;
    for (const Data& item : given.data->items) {
        std::uint32_t index = 0;
        if (!faults.attempt([&] { index = findParameter(type, title, item); })) {
            hasStrayKey = true;
            continue;
        }
        read.settings[index].isGiven = true;
        read.settings[index].where = item.where.file ? item.where : where;
        faults.attempt([&] { readSetting(type.entries[index], index, title, {&item, given.params}, read); });
    }
    for (std::size_t index = 0; index < type.entry_count; ++index) {
        Setting& setting = read.settings[index];
        const dspatch_entry& entry = type.entries[index];
        // A misspelt key is likely the missing one.
        if ((entry.flags & DSPATCH_REQUIRED) != 0 && !setting.isGiven && !hasStrayKey)
            faults.error(where, "{} needs \"{}\": {}", title, entry.name, entry.help);
        if (!setting.numbers.empty())
            setting.most = *std::ranges::max_element(setting.numbers);
    }
    return read;
}

SettingsView::SettingsView(const dspatch_descriptor& type, const std::vector<Setting>& settings) {
    for (std::size_t index = 0; index < settings.size(); ++index) {
        const Setting& setting = settings[index];
        const std::uint32_t kind = type.entries[index].kind;
        dspatch_data value{DSPATCH_IS_TEXT, 0, setting.text.c_str(), "", nullptr, 0};
        if (kind == DSPATCH_TREE) {
            value = setting.tree ? viewOf(*setting.tree) : viewOf(Data::map());
        } else if (kind == DSPATCH_LIST) {
            std::vector<dspatch_data>& items = lists.emplace_back();
            for (const double number : setting.numbers)
                items.push_back({DSPATCH_IS_NUMBER, number, "", "", nullptr, 0});
            value = {DSPATCH_IS_LIST, 0, "", "", items.data(), items.size()};
        } else if (!setting.numbers.empty()) {
            value.kind = DSPATCH_IS_NUMBER;
            value.number = setting.numbers[0];
        }
        raw.push_back({value, setting.most, setting.isGiven});
    }
}

dspatch_data SettingsView::viewOf(const Data& data) {
    std::vector<dspatch_data> items;
    items.reserve(data.items.size());
    for (const Data& item : data.items)
        items.push_back(viewOf(item));
    const dspatch_data_kind kind = data.isList()                     ? DSPATCH_IS_LIST
                                   : data.isMap()                    ? DSPATCH_IS_MAP
                                   : data.kind == Data::Kind::number ? DSPATCH_IS_NUMBER
                                                                     : DSPATCH_IS_TEXT;
    const auto lasting = [](const std::string& text) { return text.empty() ? "" : text.c_str(); };
    const std::vector<dspatch_data>& kept = lists.emplace_back(std::move(items));
    return {kind, data.number, lasting(data.text), lasting(data.key), kept.data(), kept.size()};
}

} // namespace dspatch::runtime
