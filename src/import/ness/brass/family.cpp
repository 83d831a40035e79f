// Brass, in Matlab-style files and in XML.
#include "import/ness/family.hpp"

#include "base/text.hpp"
#include "import/ness/brass/controls.hpp"
#include "import/ness/matlab/reader.hpp"

#include <cmath>

namespace dspatch::ness {
namespace {

class BrassInstruments : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"brass"}; }

    std::string formatOfInstrument(const Source& source) const override {
        return source.assigns("bore") || source.assigns("custominstrument") ? "brass" : "";
    }

    Element readInstrument(const Source& source, const std::string&) override {
        const matlab::Value file = matlab::read(source.text, source.where, {}, builder.faults);
        if (const matlab::Value* rate = file.find("FS"))
            builder.result.rate = rate->scalar(builder.faults, {1, 1e7, "from 1 to 1e7 Hz"}).number;
        for (const matlab::Value& variable : file.items)
            for (const char* name : {"FS", "temperature"})
                if (file.find(name) == nullptr && suggest(variable.key, {name}).starts_with("; did you mean"))
                    builder.faults.warn(variable.where, "{} means nothing in a brass instrument{}",
                                        variable.key, suggest(variable.key, {name}));
        const std::string name =
            builder.nameOf({"brass", "", source.where, {{"name", "brass", source.where, {}, true}}});
        addBore(name, BoreFile::fromMatlab(builder, file));
        const Element bell{"output", "", source.where, {{"x", "1", source.where}}};
        addOutput(bell, builder.result.bodies.back());
        return {};
    }

    bool addToInstrument(const Element& element) override {
        if (element.tag == "brass") {
            const std::string name = builder.nameOf(element);
            addBore(name, BoreFile::fromXml(builder, element));
            return true;
        }
        const Body* body = element.tag == "output" ? boreOf(element) : nullptr;
        if (body != nullptr)
            addOutput(element, *body);
        return body != nullptr;
    }

    std::optional<Element> readScore(const Source& source) override {
        if (valveCounts.empty() || !source.isMatlab())
            return std::nullopt;
        const auto body = std::ranges::find(builder.result.bodies, "brass", &Body::name);
        if (body == builder.result.bodies.end() || !valveCounts.contains(body->node))
            fail(source.where,
                 "a Matlab-style score plays the body called \"brass\", and the instrument has none");
        const matlab::Value file = matlab::read(source.text, source.where, {}, builder.faults);
        builder.faults.attempt(
            [&] { builder.setDuration(file.require("T").scalar(builder.faults, positive)); });
        if (const matlab::Value* level = file.find("maxout"))
            builder.result.wavLevel = level->scalar(builder.faults).number;
        if (const matlab::Value* rate = file.find("FS");
            rate != nullptr && rate->numbers != std::vector{builder.result.rate})
            builder.faults.warn(rate->where,
                                "FS in a score is ignored, as in NESS; the instrument's rate is {} Hz",
                                builder.result.rate);
        controls.readMatlab(file, *body, valveCounts.at(body->node));
        return Element{};
    }

    bool addToScore(const Element& element) override {
        const Body* body = std::ranges::count(split("lips valve strike pluck wav"), element.tag) > 0
                               ? boreOf(element)
                               : nullptr;
        if (body == nullptr)
            return false;
        if (element.tag == "lips")
            controls.addLips(element, *body);
        else if (element.tag == "valve")
            controls.addValve(element, *body, valveCounts.at(body->node));
        else
            fail(element.where, "{} is a brass instrument, which is played by <lips> and <valve>",
                 quote(body->name));
        return true;
    }

    void endScore() override {
        if (builder.faults.hasFailed())
            return;
        controls.write();
        for (const Body& body : builder.result.bodies)
            if (valveCounts.contains(body.node) && !controls.hasLips(body) && !builder.flags.isOn("-energy"))
                builder.faults.warn(locationOfFile(builder.flags.score),
                                    "there are no <lips> for {}, so nothing blows it", quote(body.name));
    }

private:
    const Body* boreOf(const Element& element) const {
        const Body* body = valveCounts.empty() ? nullptr : builder.findBody(element.require("component"));
        return body != nullptr && valveCounts.contains(body->node) ? body : nullptr;
    }

    void addBore(const std::string& name, const BoreFile& file) {
        Data settings = Data::map();
        const nodes::brass::Tubes tubes = file.write(settings, builder.result.rate);
        if (std::trunc(builder.flags.number("-loss_mode", name).value_or(1)) == 0)
            settings.add("loss", 0);
        if (builder.flags.isOn("-energy"))
            settings.add("mouth", "open");
        settings.add("grid", "ness");
        settings.add("sleep", false);
        const std::string node = builder.addNode(name, "bore", std::move(settings), file.where);
        valveCounts[node] = file.valves.size();
        const auto count = static_cast<double>(tubes.mainNodes().size());
        builder.addBody({.name = name,
                         .node = node,
                         .kind = "brass instrument",
                         .dimensions = 1,
                         .impulse = {{"at", (std::floor(count / 2) + 0.5) / count},
                                     {"height", 1 / builder.result.rate}, // One pascal.
                                     {"interpolate", false}}});
    }

    void addOutput(const Element& element, const Body& body) {
        const Data at = builder.position(element, &body);
        const Output output{body.name, builder.optional(element, "pan").value_or(0)};
        Data settings{{"body", body.node}, {"at", at}, {"calibrate", false}};
        if (!Builder::truth(element.attribute("interpolated"))
                 .value_or(builder.flags.isOn("-interpolate_outputs", body.name)) ||
            at.items[0].number >= 0.9999)
            settings.add("interpolate", false);
        const Element* type = element.attribute("type");
        if (type == nullptr || (type->text != "difference" && type->text != "pressure")) {
            if (type != nullptr && type->text != "normal")
                builder.faults.warn(type->where, "there is no output type {}, so it is normal",
                                    quote(type->text));
            return builder.addPickup(output, std::move(settings), element.where);
        }
        // The rate times the change of pressure over one sample, or two.
        settings.add("gain", builder.result.rate);
        const auto add = [&](const std::string& kind, Data own) {
            return builder.addNode(fmt::format("output{}_{}", builder.result.outputs.size() + 1, kind), kind,
                                   std::move(own), element.where);
        };
        const std::string pickup = add("pickup", std::move(settings)), sum = add("mix", Data::map());
        builder.addWire(pickup + " -> " + sum);
        const std::string delay = add("delay", {{"samples", type->text == "difference" ? 1 : 2}});
        builder.addWire(join({pickup, delay, add("gain", {{"gain", -1}}), sum}, " -> "));
        builder.addOutput(output, sum);
    }

    std::map<std::string, std::size_t> valveCounts; ///< By node.
    BrassControls controls{builder};
};

} // namespace

void addBrassFamilies(Families& families, Builder& builder) {
    families.push_back(std::make_unique<BrassInstruments>(builder));
}

} // namespace dspatch::ness
