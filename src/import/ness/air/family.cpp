// Non-linear plates, membranes and air boxes: their XML elements, and the multi-plate line format.
#include "import/ness/family.hpp"

#include "base/text.hpp"
#include "import/ness/air/bodies.hpp"
#include "import/ness/generic.hpp"

namespace dspatch::ness {
namespace {

constexpr std::array multiPlateRules = std::to_array<LineRule>({
    {"samplerate", "samplerate", "samplerate"},
    {"airbox", "airbox", "lx ly lz c_a rho_a"},
    {"plate", "plate", "@name lx ly cx cy cz density thickness youngsModulus poissonsRatio t60 sig1"},
    {"membrane", "membrane",
     "@name radius cx cy cz density thickness tension youngsModulus poissonsRatio t60 sig1"},
    {"drumshell", "drumshell", "$name centreX centreY bottomZ radius height"},
    {"bassdrum", "bassdrum",
     "lx ly lz c_a rho_a height radius density thickness tension youngsModulus poissonsRatio t60 sig1"},
    {"airbox_output", "airbox_output", "x y z pan"},
    {"plate_output", "plate_output", "$component x y"},
    {"normalise_outs", "normaliseOuts", "normalise_outs"},
    {"normalize_outs", "normaliseOuts", "normalize_outs"},
});

Element withAttribute(Element element, const std::string& name, const std::string& value) {
    element.children.push_back({.tag = name, .text = value, .where = element.where, .isAttribute = true});
    return element;
}

class MultiPlates : public Family {
public:
    using Family::Family;

    std::vector<std::string> formats() const override { return {"mp3d"}; }

    /// Its `plate` has a name and then only numbers, where a linear plate has a material.
    std::string formatOfInstrument(const Source& source) const override {
        const bool isMarked = std::ranges::any_of(source.lines, [](const Line& line) {
            const std::vector<Element>& words = line.words;
            return std::ranges::count(split("airbox membrane drumshell bassdrum airbox_output plate_output"),
                                      words[0].text) > 0 ||
                   (words[0].text == "plate" && words.size() > 12 && !leadingNumber(words[1].text) &&
                    leadingNumber(words[2].text));
        });
        return isMarked ? "mp3d" : "";
    }

    Element readInstrument(const Source& source, const std::string&) override {
        Source withPans = source;
        for (Line& line : withPans.lines)
            if (line.words[0].text == "airbox_output" && line.words.size() == 4)
                line.words.push_back({"", "0", line.words[0].where});
        return withPans.readLines(multiPlateRules, builder.faults);
    }

    bool addToInstrument(const Element& element) override {
        if (element.tag == "membrane" ||
            (element.tag == "plate" && element.find("t60") != nullptr && element.find("sig1") != nullptr))
            addLoneSheet(element);
        else if (element.tag == "airbox" && element.isXml)
            addXmlBox(element);
        else if (!element.isXml && (element.tag == "airbox" || element.tag == "bassdrum"))
            addTextBox(element);
        else if (!element.isXml && element.tag == "drumshell")
            addTextShell(element);
        else if (!element.isXml && (element.tag == "airbox_output" || element.tag == "plate_output"))
            addTextOutput(element);
        else
            return false;
        return true;
    }

private:
    double read(const Element& element, const char* child, Bounds bounds = {}) const {
        return builder.number(element, child, bounds).number;
    }

    nodes::air::Triple centreOf(const Element& element) const {
        return {read(element, "cx"), read(element, "cy"), read(element, "cz")};
    }

    static SheetKind kindOf(const Element& element) {
        return element.tag == "plate" ? SheetKind::plate : SheetKind::membrane;
    }

    /// The settings of NESS's iterations need no reading, since the solve here is exact.
    static std::optional<bool> readSolver(const Element& element) {
        for (const char* child : {"symmetric", "iterinv", "pcgTolerance", "pcgMaxIterations"})
            element.find(child);
        return Builder::truth(element.find("linear"));
    }

    void addLoneSheet(const Element& element) {
        const bool readsSolver = element.tag == "membrane";
        const std::string node =
            addSheet(builder, element, kindOf(element), readsSolver ? readSolver(element) : std::nullopt);
        for (const char* child : {"cx", "cy", "cz"})
            element.find(child);
        if (textBox)
            textBox->embed(node, centreOf(element), element.where);
        else if (!element.isXml && !hasBoxLine)
            beforeBox.push_back(element.where);
    }

    void addXmlBox(const Element& element) {
        ImportedBox box(builder, element);
        for (const char* child : {"plate", "membrane", "drumShell"})
            element.all(child);
        for (const Element& child : element.children) {
            if (child.isAttribute || std::ranges::count(split("plate membrane drumShell"), child.tag) == 0)
                continue;
            builder.faults.attempt([&] {
                if (child.tag == "drumShell") {
                    addShell(box, child, 0);
                } else {
                    const std::string node = addSheet(builder, child, kindOf(child), readSolver(child));
                    box.embed(node, centreOf(child), child.where);
                }
                child.warnOfUnused(builder.faults);
            });
        }
    }

    void addShell(ImportedBox& box, const Element& element, double origin) const {
        box.addShell({read(element, "centreX"), read(element, "centreY")}, read(element, "bottomZ") + origin,
                     read(element, "radius", positive), read(element, "height", notNegative), element.where);
    }

    void addTextBox(const Element& element) {
        if (std::exchange(hasBoxLine, true))
            fail(element.where,
                 "there is already a box of air, and this format has room for one; XML has for more");
        for (const Location& where : beforeBox)
            builder.faults.warn(where,
                                "this comes before the {} on line {}, so it is not in the air, as in NESS",
                                element.tag, element.where.line);
        textBox.emplace(builder, withAttribute(element, "name", "airbox"));
        if (element.tag == "bassdrum")
            addDrum(*textBox, element);
    }

    void addDrum(ImportedBox& box, const Element& element) const {
        const double length = read(element, "height", positive);
        const std::array<double, 2> ends = box.addShell(
            {0, 0}, 0.5 * (box.height() - length), read(element, "radius", positive), length, element.where);
        for (const std::size_t end : {1, 0}) {
            const char* name = end == 1 ? "drumtop" : "drumbottom";
            const double centre = ends[end] * box.cell() - box.height() / 2;
            box.embed(
                addSheet(builder, withAttribute(element, "name", name), SheetKind::membrane, std::nullopt),
                {0, 0, centre}, element.where);
            if (box.linkOf(centre) != ends[end] - 1)
                builder.faults.warn(
                    element.where,
                    "by a rounding error NESS puts {} one layer below the end of the shell, so "
                    "that is what you get; a slightly different size mends it",
                    name);
        }
    }

    void addTextShell(const Element& element) {
        if (!hasBoxLine)
            fail(element.where, "a drumshell needs an airbox line before it");
        if (textBox)
            addShell(*textBox, element, 0.5 * textBox->height());
    }

    /// Its positions run from -1 to 1.
    void addTextOutput(const Element& line) const {
        const bool isInAir = line.tag == "airbox_output";
        if (isInAir && !hasBoxLine)
            fail(line.where, "an airbox_output needs an airbox line before it");
        Element output = line;
        if (isInAir)
            output.children.push_back({"component", "airbox", line.where});
        for (Element& child : output.children)
            if (child.tag == "x" || child.tag == "y" || child.tag == "z")
                child.text =
                    fmt::format("{}", (builder.number(child, {-1, 1, "from -1 to 1"}).number + 1) / 2);
        const Body* body = builder.findBody(output.require("component"));
        addOutput(builder,
                  withAttribute(output, "type",
                                body != nullptr && body->kind == "plate" ? "difference" : "pressure"));
    }

    std::optional<ImportedBox> textBox;
    bool hasBoxLine = false; ///< It may have had a fault.
    std::vector<Location> beforeBox;
};

} // namespace

void addAirFamilies(Families& families, Builder& builder) {
    families.push_back(std::make_unique<MultiPlates>(builder));
}

} // namespace dspatch::ness
