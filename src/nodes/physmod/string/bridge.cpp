// A rigid link: the force is whatever makes the two points end the step at one height.
#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/string/nodes.hpp"

namespace dspatch::nodes {
namespace {

class Bridge final : public Connection<Bridge> {
public:
    static constexpr Table table{
        "bridge",
        "Ties two points rigidly, as a string's free end to a soundboard.",
        forceOut,
        twoBodies,
        placeParam("at", {1, 0.5, 0.5}, Change::movable, firstAt.help),
        secondAt,
        interpolateParam,
        Choice{"solver", "exact ness",
               "ness overlooks the forces of the exciters that are declared after it."}};

    void prepare(Setup setup) {
        isNess = setup.choice<"solver", int>() == 1;
        attach(setup);
        setup.costs(45);
    }

    void tune(Block, std::size_t) {}

    void excite(Block block, std::size_t frame) noexcept {
        Connection::excite(block, frame);
        if (isNess)
            bareGap = gap(), overlooked.reset();
    }

    Response respond(std::size_t, Motion w, double yield) const {
        if (!(yield > 0)) // Both points are held.
            return {};
        if (isNess && !overlooked) // A law is first asked with no other law's force.
            overlooked = w.next - bareGap;
        const double stiffness = 1 / yield;
        return {-(w.next - overlooked.value_or(0)) * stiffness, -stiffness};
    }

private:
    bool isNess = false;
    double bareGap = 0;
    mutable std::optional<double> overlooked; ///< What the exciters have added to the gap in this step.
};

} // namespace

void addBridge(Registry& registry) {
    registry.add<Bridge>();
}

} // namespace dspatch::nodes
