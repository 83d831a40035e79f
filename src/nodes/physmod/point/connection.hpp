// What joins two points. w is the first point's displacement less the second's; the force lifts the first.
#pragma once

#include "base/spared_calls.hpp"
#include "nodes/physmod/point/spot.hpp"

namespace dspatch::nodes {

inline constexpr AudioOut forceOut{"force", "The force on the first body, in newtons."};
inline constexpr AudioOut energyOut{"energy", "The energy that it holds, in joules."};
inline constexpr Bodies twoBodies{
    "bodies", {1, 2}, "The two bodies, which may be the same; one alone is tied to the ground."};
inline constexpr List firstAt =
    placeParam("at", {0.29, 0.63, 0.55}, Change::movable, "Where on the first body.");
inline constexpr List secondAt =
    placeParam("at2", {0.61, 0.33, 0.45}, Change::movable, "Where on the second body.");

template <typename T>
class Connection : public Node<T> {
public:
    void reset() { motion = {}, applied = 0; }

    Activity begin(BlockOf<T> block) noexcept {
        forces = givesForce ? block.template write<"force">().data() : nullptr;
        if constexpr (hasEnergy())
            energies = givesEnergy ? block.template write<"energy">().data() : nullptr;
        isSteady = first.isSteady(block) && second.isSteady(block) && block.areNumbersConstant();
        constexpr bool onlyTunes = std::is_same_v<decltype(&T::excite), decltype(&Connection::excite)>;
        return sparing(sparing(Activity::passive, Spared::exciteAfterFirstFrame, onlyTunes && isSteady),
                       Spared::listen, !givesForce && !givesEnergy);
    }

    void accept(std::size_t, Motion final, double force) { motion = final, applied = force; }

    void listen(BlockOf<T>, std::size_t frame) noexcept {
        if (forces != nullptr)
            forces[frame] = applied;
        if constexpr (hasEnergy())
            if (energies != nullptr)
                energies[frame] = static_cast<const T*>(this)->energy();
    }

    void excite(BlockOf<T> block, std::size_t frame) noexcept {
        if (isSteady && frame > 0)
            return;
        first.follow(block, frame);
        if (!isGrounded)
            second.follow(block, frame);
        static_cast<T*>(this)->tune(block, frame);
    }

protected:
    void attach(SetupOf<T> setup) {
        placeEnds(setup);
        setup.addLaw(first.point, isGrounded ? nullptr : &second.point);
    }

    /// For one that finds its own forces.
    void placeEnds(SetupOf<T> setup) {
        givesForce = setup.template isRead<"force">();
        if constexpr (hasEnergy())
            givesEnergy = setup.template isRead<"energy">();
        isGrounded = setup.bodyCount() == 1;
        first.prepare(setup, 0);
        if (!isGrounded)
            second.prepare(setup, 1);
        else if (setup.template isGiven<"at2">())
            setup.template fail<"at2">("\"at2\" is on a second body, but there is only one");
    }

    double gap() const { return first.point.read().next - (isGrounded ? 0 : second.point.read().next); }

    Spot<"at"> first;
    Spot<"at2"> second;
    bool isGrounded = false;
    Motion motion{}; ///< At the end of the step.
    double applied = 0;

private:
    static constexpr bool hasEnergy() { return T::table.find("energy") < T::table.entries.size(); }

    bool isSteady = false, givesForce = false, givesEnergy = false;
    double *forces = nullptr, *energies = nullptr;
};

} // namespace dspatch::nodes
