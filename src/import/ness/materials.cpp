#include "base/text.hpp"
#include "import/ness/builder.hpp"

namespace dspatch::ness {

nodes::Material findMaterial(const Materials& materials, const Element& name) {
    if (const auto found = materials.find(name.text); found != materials.end())
        return found->second;
    std::vector<std::string> names;
    for (const auto& [known, material] : materials) {
        if (lowerCase(known) == lowerCase(name.text))
            return material;
        names.push_back(known);
    }
    fail(name.where, "there is no material {}{}", quote(name.text), suggest(name.text, names));
}

nodes::Material materialOf(Builder& builder, const Element& element) {
    if (const Element* name = element.find("material"))
        return findMaterial(builder.materials, *name);
    return {builder.number(element, "youngsModulus", notNegative).number,
            builder.number(element, "poissonsRatio", {0, 0.5, "from 0 to 0.5"}).number,
            builder.number(element, "density", positive).number};
}

void writeMaterial(Data& settings, const nodes::Material& material) {
    const auto* known = std::ranges::find(nodes::materials, material);
    if (known != nodes::materials.end()) {
        settings.add("material",
                     std::string(split(
                         nodes::materialNames)[static_cast<std::size_t>(known - nodes::materials.begin())]));
        return;
    }
    settings.add("young", material.young);
    settings.add("poisson", material.poisson);
    settings.add("density", material.density);
}

Materials readMaterials(const std::filesystem::path& file, Diagnostics& faults) {
    Materials materials;
    if (file.empty()) {
        for (std::size_t index = 0; index < 6; ++index)
            materials.emplace(split(nodes::materialNames)[index], nodes::materials[index]);
        return materials;
    }
    const Location where = locationOfFile(file.string());
    const Flags none;
    Builder reader(none, faults);
    for (Line& line : splitLines(readBytes(file), where, faults)) {
        line.words.insert(line.words.begin(), {"", "material", line.words[0].where});
        constexpr std::array rules{
            LineRule{"material", "material", "$name youngsModulus poissonsRatio density"}};
        for (const Element& element : readLines({line}, rules, where, faults).children)
            faults.attempt([&] { materials.emplace(element.text, materialOf(reader, element)); });
    }
    return materials;
}

} // namespace dspatch::ness
