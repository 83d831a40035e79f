// The materials that a body can be made of by name.
#pragma once

#include <dspatch/setup.hpp>

namespace dspatch::nodes {

struct Material {
    double young = 0; ///< Pa
    double poisson = 0;
    double density = 0; ///< kg/m^3

    bool operator==(const Material&) const = default;
};

/// The first six are NESS's, with its values.
inline constexpr const char* materialNames =
    "steel aluminium lead uranium gold titanium brass bronze copper glass";
inline constexpr std::array materials = std::to_array<Material>({{2e11, 0.3, 7850},
                                                                 {7e10, 0.35, 2700},
                                                                 {1.6e10, 0.44, 11340},
                                                                 {2.08e11, 0.23, 19050},
                                                                 {7.8e10, 0.44, 19300},
                                                                 {1.16e11, 0.32, 4507},
                                                                 {1.0e11, 0.34, 8500},
                                                                 {1.1e11, 0.34, 8800},
                                                                 {1.17e11, 0.34, 8960},
                                                                 {7e10, 0.22, 2500}});

inline constexpr Choice materialParam{"material", materialNames,
                                      "Gives the constants that are not written out."};
inline constexpr Param youngParam{.name = "young",
                                  .unit = Unit::pascals,
                                  .range = {0, 1e15},
                                  .initial = 2e11,
                                  .change = Change::fixed,
                                  .help = "Young's modulus, in place of the material's."};
inline constexpr Param poissonParam{.name = "poisson",
                                    .range = {0, 0.5},
                                    .initial = 0.3,
                                    .change = Change::fixed,
                                    .help = "Poisson's ratio, in place of the material's."};
inline constexpr Param densityParam{.name = "density",
                                    .unit = "kg/m^3",
                                    .range = {1e-6, 1e9},
                                    .initial = 7850,
                                    .change = Change::fixed,
                                    .help = "Density, in place of the material's."};

template <typename T>
Material readMaterial(SetupOf<T> setup) {
    Material material = materials.at(setup.template choice<"material", std::size_t>());
    if (setup.template isGiven<"young">())
        material.young = setup.template number<"young">();
    if constexpr (T::table.find("poisson") < T::table.entries.size())
        if (setup.template isGiven<"poisson">())
            material.poisson = setup.template number<"poisson">();
    if (setup.template isGiven<"density">())
        material.density = setup.template number<"density">();
    return material;
}

} // namespace dspatch::nodes
