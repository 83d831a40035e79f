#include "runtime/params.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <algorithm>

namespace dspatch::runtime {

std::uint32_t Variables::add(const Formula& formula) {
    values.push_back(formula.evaluate(values));
    formulas.push_back(formula);
    isFixed.push_back(false);
    return static_cast<std::uint32_t>(values.size() - 1);
}

void Variables::fix(const Formula& formula) {
    for (std::vector<const Formula*> pending{&formula}; !pending.empty();) {
        const Formula* next = pending.back();
        pending.pop_back();
        for (const Formula::Instruction& step : next->program())
            if (step.op == Formula::Op::variable && !isFixed[step.variable]) {
                isFixed[step.variable] = true;
                pending.push_back(&formulas[step.variable]);
            }
    }
}

void Params::define(const Data& defaults, const std::vector<std::pair<std::string, Written>>& arguments) {
    for (const Data& item : defaults.items) {
        if (!isIdentifier(item.key))
            fail(item.keyWhere, "{} cannot name a param: use letters, digits and _", quote(item.key));
        const auto argument = std::ranges::find(arguments, item.key, &std::pair<std::string, Written>::first);
        const Written written = argument != arguments.end() ? argument->second : Written{&item, this};
        Param param{item.key, follow(written), variables};

        // A param has no type. What cannot be read as numbers is text, until a setting wants a number of it.
        try {
            const std::vector<Formula> formulas =
                param.value.data->isList() ? numbers(written, "") : std::vector{number(written, "")};
            param.isNumeric = true;
            param.first = static_cast<std::uint32_t>(variables->values.size());
            param.count = static_cast<std::uint32_t>(formulas.size());
            for (const Formula& formula : formulas)
                variables->add(formula);
        } catch (const PatchError&) {
            param.isNumeric = false;
        }
        indexOf[item.key] = list.size();
        list.push_back(std::move(param));
    }
}

const Params::Param* Params::findOwn(const std::string& name) const {
    const auto found = indexOf.find(name);
    return found != indexOf.end() ? &list[found->second] : nullptr;
}

std::vector<std::string> Params::ownNames() const {
    std::vector<std::string> names;
    names.reserve(list.size());
    for (const Param& param : list)
        names.push_back(param.name);
    return names;
}

const Params::Param* Params::find(const std::string& name) const {
    const Param* param = findOwn(name);
    return param != nullptr || fallback == nullptr ? param : fallback->find(name);
}

const Params::Param& Params::require(std::string_view reference) const {
    const std::string name(reference.substr(1));
    if (const Param* param = find(name))
        return *param;
    std::vector<std::string> known = ownNames();
    if (fallback != nullptr)
        std::ranges::copy(fallback->ownNames(), std::back_inserter(known));
    throw FormulaError("there is no param " + quote(name) + suggest(name, known));
}

const Params::Param* Params::namedBy(Written value) {
    const std::string& text = value.data->text;
    if (value.data->kind != Data::Kind::text || !text.starts_with('$') || !isIdentifier(text.substr(1)))
        return nullptr;
    try {
        return &value.params->require(text);
    } catch (const FormulaError& error) {
        throw PatchError(value.data->where, error.what());
    }
}

Written Params::follow(Written value) {
    const Param* param = namedBy(value);
    return param != nullptr ? param->value : value;
}

// A voice has variables of its own, so to it those of the patch are constants.
Formula::Meaning Params::meaningOf(const Param& param, std::uint32_t element) const {
    const std::uint32_t index = param.first + element;
    const Formula::Meaning meaning{{param.table->values[index], param.table->formulas[index].unit()}, index};
    if (param.table == variables)
        return meaning;
    param.table->fix(Formula(meaning));
    return {meaning.quantity};
}

Formula Params::compile(Written value) const {
    if (value.data->kind == Data::Kind::number)
        return Formula(Formula::Meaning{{value.data->number, value.data->unit}});
    return {value.data->text, [&](std::string_view name) -> std::optional<Formula::Meaning> {
                if (!name.starts_with('$')) {
                    if (value.params->find(std::string(name)) != nullptr && !noteFrequency(name))
                        throw FormulaError(fmt::format("write the param as ${}", name));
                    return std::nullopt;
                }
                const Param& param = value.params->require(name);
                if (!param.isNumeric || param.value.data->isList())
                    throw FormulaError(fmt::format("{} is {}", name, describe(*param.value.data)));
                return meaningOf(param, 0);
            }};
}

Formula Params::number(Written value, const std::string& what) const {
    if (const Param* param = namedBy(value); param != nullptr && !param->isNumeric)
        value = param->value; // The fault is where the param was written.
    const Data& data = *follow(value).data;
    if (!data.isScalar())
        fail(value.data->where, "{} must be a number, not {}", what, describe(data));
    try {
        return compile(value);
    } catch (const FormulaError& error) {
        fail(value.data->where, "{} cannot be {}: {}", what, describe(*value.data), error.what());
    }
}

std::vector<Formula> Params::numbers(Written value, const std::string& what) const {
    const Written source = follow(value);
    if (!source.data->isList())
        return {number(value, what)};
    const Param* param = namedBy(value);
    std::vector<Formula> formulas;
    for (std::uint32_t i = 0; i < source.data->items.size(); ++i)
        formulas.push_back(param != nullptr && param->isNumeric
                               ? Formula(meaningOf(*param, i))
                               : number({&source.data->items[i], source.params}, what));
    return formulas;
}

} // namespace dspatch::runtime
