#include "materials.hpp"

#include "names.hpp"

#include <map>
#include <set>

namespace room {
namespace {

using Octaves = std::array<double, 7>; ///< 125 Hz to 8 kHz.

constexpr double usualScattering = 0.1;
constexpr Octaves flat{0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1}, seating{0.3, 0.5, 0.6, 0.6, 0.7, 0.7, 0.7};

struct KnownMaterial {
    const char* name;
    Octaves absorption;
    Octaves scattering = flat;
};

/// Measurements from the annex of Vorlaender, Auralization (Springer, 2008), as pyroomacoustics lists them.
/// Where they stop at 4 kHz, that value is repeated. Only seating has measured scattering there.
constexpr std::array knownMaterials{
    KnownMaterial{"acoustic_plaster", {0.17, 0.36, 0.66, 0.65, 0.62, 0.68, 0.68}},
    KnownMaterial{"audience", {0.6, 0.74, 0.88, 0.96, 0.93, 0.85, 0.85}, seating},
    KnownMaterial{"brick", {0.08, 0.09, 0.12, 0.16, 0.22, 0.24, 0.24}},
    KnownMaterial{"carpet", {0.08, 0.08, 0.3, 0.6, 0.75, 0.8, 0.8}},
    KnownMaterial{"ceiling_tile", {0.49, 0.53, 0.53, 0.75, 0.92, 0.99, 0.99}},
    KnownMaterial{"concrete", {0.01, 0.01, 0.02, 0.02, 0.02, 0.05, 0.05}},
    KnownMaterial{"curtain", {0.3, 0.45, 0.65, 0.56, 0.59, 0.71, 0.71}},
    KnownMaterial{"glass", {0.1, 0.05, 0.04, 0.03, 0.03, 0.03, 0.03}},
    KnownMaterial{"limestone", {0.02, 0.02, 0.03, 0.04, 0.05, 0.05, 0.05}},
    KnownMaterial{"linoleum", {0.02, 0.03, 0.03, 0.03, 0.03, 0.02, 0.02}},
    KnownMaterial{"marble", {0.01, 0.01, 0.01, 0.02, 0.02, 0.02, 0.02}},
    KnownMaterial{"plaster", {0.02, 0.02, 0.03, 0.03, 0.04, 0.05, 0.05}},
    KnownMaterial{"plasterboard", {0.15, 0.1, 0.06, 0.04, 0.04, 0.05, 0.05}},
    KnownMaterial{"plywood", {0.42, 0.21, 0.1, 0.08, 0.06, 0.06, 0.06}},
    KnownMaterial{"rockwool", {0.22, 0.6, 0.92, 0.9, 0.88, 0.88, 0.88}},
    KnownMaterial{"rough_concrete", {0.02, 0.03, 0.03, 0.03, 0.04, 0.07, 0.07}},
    KnownMaterial{"seats", {0.44, 0.6, 0.77, 0.89, 0.82, 0.7, 0.7}, seating},
    KnownMaterial{"thin_carpet", {0.02, 0.04, 0.08, 0.2, 0.35, 0.4, 0.4}},
    KnownMaterial{"tile", {0.01, 0.01, 0.01, 0.02, 0.02, 0.02, 0.02}},
    KnownMaterial{"wood", {0.18, 0.12, 0.1, 0.09, 0.08, 0.07, 0.07}},
    KnownMaterial{"wood_floor", {0.1, 0.07, 0.06, 0.06, 0.06, 0.06, 0.06}},
    KnownMaterial{"wood_panel", {0.27, 0.23, 0.22, 0.15, 0.1, 0.07, 0.06}}};

/// Straight lines over the logarithm of frequency, and level beyond the ends.
ByBand atCentres(const Octaves& octaves, const ByBand& centres) {
    ByBand values;
    for (const double centre : centres) {
        const double place = std::clamp(std::log2(centre / 125), 0.0, 6.0);
        const auto below = std::min<std::size_t>(static_cast<std::size_t>(place), 5);
        values.push_back(std::lerp(octaves[below], octaves[below + 1], place - static_cast<double>(below)));
    }
    return values;
}

Material lookUp(const Item& name, const BandLayout& bands) {
    std::vector<std::string> names;
    for (const KnownMaterial& known : knownMaterials) {
        if (simplified(name.text()) == known.name)
            return {atCentres(known.absorption, bands.centres), atCentres(known.scattering, bands.centres)};
        names.emplace_back(known.name);
    }
    name.fail("must be {absorption: ..., scattering: ...}, or one of " + listNames(names));
}

Material readMaterial(const Item& item, const BandLayout& bands) {
    if (!item.isMap())
        return lookUp(item, bands);
    item.expectKeys({"absorption", "scattering", "like"});
    const std::size_t all = bands.centres.size();
    const std::optional<Item> like = item.find("like");
    Material material = like ? lookUp(*like, bands) : Material{{}, ByBand(all, usualScattering)};
    if (const auto absorption = item.find("absorption"))
        material.absorption = absorption->byBand(bands.given, all, 0, 1);
    else if (!like)
        item.fail("needs \"absorption\"");
    if (const auto scattering = item.find("scattering"))
        material.scattering = scattering->byBand(bands.given, all, 0, 1);
    return material;
}

} // namespace

std::vector<Material> readMaterials(const std::vector<std::string>& names, bool isBox, const Item& listed,
                                    const std::optional<Item>& fallback, const BandLayout& bands) {
    if (!listed.isMap())
        listed.fail("must be a map from the model's names to materials; \"material\" gives one to all");
    if (isBox)
        listed.expectKeys({"floor", "ceiling", "walls", "front", "back", "left", "right"});
    std::map<std::string, Material> byName;
    for (const Item& item : listed.items())
        byName.emplace(item.key(), readMaterial(item, bands));
    // An entry also serves other spellings, unless the model has a material of just its name.
    const std::set<std::string_view> exact(names.begin(), names.end());
    std::map<std::string, std::string> spellings;
    for (const Item& item : listed.items())
        if (!exact.contains(item.key()))
            spellings.emplace(simplified(item.key()), item.key());
    const std::optional<Material> usual =
        fallback ? std::optional(readMaterial(*fallback, bands)) : std::nullopt;

    std::vector<Material> materials;
    std::vector<std::string> missing;
    for (const std::string& name : names) {
        auto found = byName.find(name);
        if (const auto other = spellings.find(simplified(name));
            found == byName.end() && other != spellings.end())
            found = byName.find(other->second);
        if (found == byName.end() && isBox && name != "floor" && name != "ceiling")
            found = byName.find("walls");
        if (found != byName.end() || usual)
            materials.push_back(found != byName.end() ? found->second : *usual);
        else
            missing.push_back(name);
    }
    if (!missing.empty())
        throw Fault("materials",
                    fmt::format("\"materials\" has no entry for {}; the model's materials are {}. Add "
                                "what is missing, or give a \"material\" for all that are not listed",
                                listNames(missing), listNames(names)));
    return materials;
}

} // namespace room
