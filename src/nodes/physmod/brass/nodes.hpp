// The node types of this folder, and what those on a bore share.
#pragma once

#include "nodes/builtin.hpp"
#include "nodes/physmod/brass/column.hpp"

namespace dspatch::nodes::brass {

void addBore(Registry& registry);
void addLips(Registry& registry);
void addValve(Registry& registry);
void addPlayer(Registry& registry);

inline constexpr Bodies oneBore{.name = "body", .help = "The bore."};

template <typename T>
AirColumn& columnOf(SetupOf<T> setup) {
    const dspatch_body& body = setup.body();
    void* column = body.calls->extension != nullptr
                       ? body.calls->extension(body.self, AirColumn::extensionName)
                       : nullptr;
    if (column == nullptr)
        setup.template fail<"body">(R"(its body must be a "bore")");
    return *static_cast<AirColumn*>(column);
}

/// The same, for a node that blows.
template <typename T>
AirColumn& mouthpieceOf(SetupOf<T> setup) {
    AirColumn& column = columnOf(setup);
    if (column.mouth == Mouth::open)
        setup.template fail<"body">(R"(lips cannot seal a bore whose "mouth" is open)");
    return column;
}

} // namespace dspatch::nodes::brass
