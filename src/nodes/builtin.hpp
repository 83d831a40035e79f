// Each file of nodes adds its own types to a registry.
#pragma once

#include <dspatch/plugin.hpp>

namespace dspatch::nodes {

void addPlate(Registry& registry);
void addExciters(Registry& registry);
void addBow(Registry& registry);
void addConnections(Registry& registry);
void addPickups(Registry& registry);
void addStrings(Registry& registry);
void addBrass(Registry& registry);
void addModal(Registry& registry);
void addAir(Registry& registry);

void addSources(Registry& registry);
void addOscillators(Registry& registry);
void addWavetable(Registry& registry);
void addEnvelopes(Registry& registry);
void addMixing(Registry& registry);
void addFilters(Registry& registry);
void addDelays(Registry& registry);
void addDynamics(Registry& registry);
void addConvolve(Registry& registry);
void addExpr(Registry& registry);
void addControl(Registry& registry);

void addPlayers(Registry& registry);
void addAudioIn(Registry& registry);
/// Wiring feeds it.
extern const dspatch_descriptor& audioInType;

inline void addBuiltIn(Registry& registry) {
    for (const auto add :
         {addPlate,     addExciters, addBow,     addConnections, addPickups,     addStrings,
          addBrass,     addModal,    addAir,     addSources,     addOscillators, addWavetable,
          addEnvelopes, addMixing,   addFilters, addDelays,      addDynamics,    addConvolve,
          addExpr,      addControl,  addPlayers, addAudioIn})
        add(registry);
}

} // namespace dspatch::nodes
