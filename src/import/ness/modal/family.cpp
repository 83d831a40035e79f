// The modal plate: its presets, its XML element and its line format.
#include "base/text.hpp"
#include "import/ness/modal/score.hpp"
#include "nodes/physmod/modal/modes.hpp"

namespace dspatch::ness {
namespace {

using nodes::modal::Sheet;

struct Preset {
    Sheet sheet;
    double rate;
    std::array<double, 2> loss;
    bool keepsHalf;
};

constexpr nodes::Material presetSteel{2e11, 0.3, 7860};
constexpr std::array presets{Preset{{presetSteel, 0.0005, {0.22, 0.21}}, 20000, {1, 0.1}, false},
                             Preset{{presetSteel, 0.001, {0.32, 0.31}}, 20000, {1, 0.1}, false},
                             Preset{{presetSteel, 0.0002, {0.2, 0.2}}, 40000, {0.2, 0}, true}};

constexpr std::array<LineRule, 4> modalRules(std::string_view plate) {
    return {{{"plate", "modalPlate", plate},
             {"output", "output", "x y pan"},
             {"normalise_outs", "normaliseOuts", "normalise_outs"},
             {"normalize_outs", "normaliseOuts", "normalize_outs"}}};
}

class ModalPlates : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"modal"}; }

    std::string formatOfInstrument(const Source& source) const override {
        const Line* line = source.lineOf("plate");
        const bool hasPreset =
            line != nullptr && line->words.size() > 1 && line->words.size() < 8 &&
            std::all_of(line->words.begin() + 1, line->words.end(),
                        [](const Element& word) { return leadingNumber(word.text).has_value(); });
        return hasPreset ? "modal" : "";
    }

    Element readInstrument(const Source& source, const std::string&) override {
        builder.faults.add(source.lineWarnings.sorted());
        Element root;
        for (const Line& line : source.lines) {
            if (line.words[0].text == "samplerate") {
                builder.faults.warn(line.words[0].where,
                                    "a preset has its own rate, so samplerate is ignored");
                continue;
            }
            const std::array rules = modalRules(line.words.size() < 4 ? "type" : "type loss1 loss2");
            for (Element& element : readLines({line}, rules, source.where, builder.faults).children) {
                if (element.tag == "output")
                    element.children.push_back({"component", presetName, element.where});
                root.children.push_back(std::move(element));
            }
        }
        return root;
    }

    bool addToInstrument(const Element& element) override {
        if (element.tag == "modalPlate") {
            element.find("type") != nullptr ? addPreset(element) : addCustom(element);
            return true;
        }
        const Body* body = element.tag == "output" ? plateOf(element) : nullptr;
        if (body == nullptr)
            return false;
        element.attribute("interpolated");
        if (const Element* type = element.attribute("type"); type != nullptr && type->text != "normal")
            builder.faults.warn(type->where,
                                "a modal plate's output is its displacement, so the type does nothing");
        builder.addPickup({body->name, builder.optional(element, "pan").value_or(0)},
                          {{"body", body->node},
                           {"at", builder.position(element, body)},
                           {"quantity", "displacement"},
                           {"calibrate", false},
                           {"gain", 1 / thicknesses.at(body->node)}},
                          element.where);
        return true;
    }

    std::optional<Element> readScore(const Source& source) override {
        if (thicknesses.empty() || (builder.flags.family != "modal" && !inputs.isInBeats(source)))
            return std::nullopt;
        return inputs.readInBeats(source);
    }

    bool addToScore(const Element& element) override {
        const bool isInput = element.tag == "strike" || element.tag == "pluck" || element.tag == "sine";
        const Body* body = isInput ? plateOf(element) : nullptr;
        if (body != nullptr)
            inputs.add(element, *body);
        return body != nullptr;
    }

    void endScore() override { inputs.write(); }

private:
    static constexpr const char* presetName = "modalplate";

    const Body* plateOf(const Element& element) const {
        const Body* body = thicknesses.empty() ? nullptr : builder.findBody(element.require("component"));
        return body != nullptr && thicknesses.contains(body->node) ? body : nullptr;
    }

    void addPreset(const Element& element) {
        if (const Element* own = element.attribute("name"); own != nullptr && own->text != presetName)
            builder.faults.warn(own->where, "a preset is called {} whatever its name, as in NESS",
                                quote(presetName));
        const std::string name =
            builder.nameOf({element.tag, "", element.where, {{"name", presetName, element.where, {}, true}}});
        const Preset& preset = presets.at(
            static_cast<std::size_t>(builder.whole(element.require("type"), {1, 3, "1, 2 or 3"})) - 1);
        if (std::exchange(builder.result.rate, preset.rate) != preset.rate && !builder.result.bodies.empty())
            builder.faults.warn(
                element.where,
                "this preset's rate of {} Hz holds for the whole file, where NESS would transpose the "
                "bodies above it",
                preset.rate);
        Data settings{{"stress_terms", 9}, {"solver", "ness"}};
        if (preset.keepsHalf) {
            const std::size_t half =
                listModes(preset.sheet, nodes::modal::Basis::ness, 2 * preset.rate, nodes::modal::mostModes)
                    .size() /
                2;
            settings.add("modes", static_cast<double>(half));
        }
        addPlate(element, name, preset.sheet, preset.loss, settings);
    }

    void addCustom(const Element& element) {
        const std::string name = builder.nameOf(element);
        const auto read = [&](const char* child, Bounds bounds) {
            return builder.number(element, child, bounds).number;
        };
        const Sheet sheet{{read("youngsModulus", positive), read("poissonsRatio", {0, 0.5, "from 0 to 0.5"}),
                           read("density", positive)},
                          read("h", positive),
                          {read("lx", positive), read("ly", positive)}};
        Data settings{{"stress_terms", builder.whole(element.require("A"), {2, 24, "from 2 to 24"})}};
        if (element.find("loss1") != nullptr && element.find("loss2") != nullptr)
            settings.add("solver", "ness");
        else
            builder.faults.warn(
                element.where,
                "<{}> is missing, for which NESS takes -1 and blows up; here a missing loss is "
                "preset 1's, and the step is the stable one",
                element.find("loss1") == nullptr ? "loss1" : "loss2");
        addPlate(element, name, sheet, presets[0].loss, settings);
    }

    void addPlate(const Element& element, const std::string& name, const Sheet& sheet,
                  std::array<double, 2> loss, const Data& more) {
        Data settings{{"size", located(Data::list({sheet.size[0], sheet.size[1]}), element.where)},
                      {"thickness", located(sheet.thickness, element.where)}};
        writeMaterial(settings, sheet.material);
        settings.add("loss", Data::list({builder.optional(element, "loss1", notNegative).value_or(loss[0]),
                                         builder.optional(element, "loss2", notNegative).value_or(loss[1])}));
        settings.items.insert(settings.items.end(), more.items.begin(), more.items.end());
        settings.add("basis", "ness");
        settings.add("sleep", false);
        const std::string node = builder.addNode(name, "modal_plate", std::move(settings), element.where);
        thicknesses[node] = sheet.thickness;
        builder.addBody({.name = name,
                         .node = node,
                         .kind = "modal plate",
                         .hasEnergy = false,
                         .impulse = {{"height", 0}}});
        builder.result.resamplesWavs = true;
    }

    std::map<std::string, double> thicknesses; ///< By node.
    ModalInputs inputs{builder};
};

} // namespace

void addModalFamilies(Families& families, Builder& builder) {
    families.push_back(std::make_unique<ModalPlates>(builder));
}

} // namespace dspatch::ness
