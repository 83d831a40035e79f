// One step of a stroke, on each vector unit.
#include "nodes/physmod/string/friction.hpp"
#include "nodes/physmod/string/stroke.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/string/stroke_kernel.cpp"
#include <hwy/foreach_target.h>

#include "nodes/physmod/string/footprints-inl.hpp"

HWY_BEFORE_NAMESPACE();
#if HWY_TARGET != HWY_SCALAR
namespace dspatch::nodes::HWY_NAMESPACE::stroke {

/// The equations  own x + cross x' = b,  where x' is the partner's unknown.
template <bool HasPairs>
class Equations {
public:
    HWY_INLINE Equations(Vector diagonal, Vector offDiagonal)
        : own(diagonal), cross(offDiagonal),
          inverse(all(1) / (HasPairs ? hn::MulSub(own, partner(own), cross * partner(cross)) : own)) {}

    HWY_INLINE Vector solve(Vector b) const {
        return (HasPairs ? hn::MulSub(partner(own), b, cross * partner(b)) : b) * inverse;
    }

private:
    Vector own, cross, inverse;
};

/// One vector of pressers. Nothing is changed until `commit`.
template <bool IsNess, bool HasPairs>
struct Step {
    StrokeLanes* rows;
    std::size_t lane;
    Footprints push;
    Vector depth, depthBefore, rise, shift, r, force, friction;
    Mask slips;

    /// What a step needs of the string.
    struct Reading {
        Vector own, cross;  ///< The yield to a newton of its own, and of its partner's.
        Vector lift, slide; ///< Over two steps, were there no forces.
    };

    HWY_INLINE Vector of(const StrokeLanes::Row& row) const { return hn::Load(d, row.data() + lane); }
    HWY_INLINE void set(StrokeLanes::Row& row, Vector value) const { hn::Store(value, d, row.data() + lane); }
    HWY_INLINE const std::ptrdiff_t* nodes() const { return rows->firstNode.data() + lane; }

    static HWY_INLINE Vector felt(Vector own, Vector cross, Vector x) {
        return HasPairs ? hn::MulAdd(own, x, cross * partner(x)) : own * x;
    }

    HWY_INLINE Footprints footprintsAt(Vector place, const Strand& strand, Mask& isFit) const {
        const Vector scaled = place * all(strand.model.cells),
                     t = (IsNess ? scaled + all(1) : scaled) - of(rows->cell);
        isFit = hn::And(isFit, hn::And(hn::Ge(t, all(0)), hn::Lt(t, all(1))));
        const Footprints cubic = Footprints::cubic(t);
        if (!rows->isNearEnd)
            return cubic;
        const std::array<Vector, 4>& w = cubic.weights;
        return {{of(rows->kept[0]) * w[0], hn::MulAdd(of(rows->reflected[1]), w[3], of(rows->kept[1]) * w[1]),
                 hn::MulAdd(of(rows->reflected[0]), w[0], of(rows->kept[2]) * w[2]),
                 of(rows->kept[3]) * w[3]}};
    }

    HWY_INLINE Reading read(const Strand& strand, Mask& isFit) {
        const Levels u = strand.u, w = strand.vertical();
        const Footprints now = footprintsAt(of(rows->place), strand, isFit);
        const Footprints earlier = IsNess ? footprintsAt(of(rows->places[1]), strand, isFit) : now;
        push = IsNess ? Footprints::mean(now, earlier) : now;
        const Vector before = earlier.of(w.before, nodes());
        depthBefore = IsNess ? of(rows->depthBefore) : before - of(rows->zBefore);
        depth = IsNess ? of(rows->depth) : now.of(w.now, nodes()) - of(rows->z);
        if (!IsNess) // One that lifts may park.
            isFit = hn::And(isFit, hn::Gt(of(rows->weight), all(0)));

        rise = hn::MulSub(of(rows->upCoast), of(rows->z) - of(rows->zBefore),
                          of(rows->upGive) * of(rows->weight));
        shift = hn::MulAdd(of(rows->acrossGive),
                           hn::MulAdd(of(rows->sideDrag), of(rows->speed), of(rows->sideForce)),
                           hn::MulSub(of(rows->acrossCoast), of(rows->y) - of(rows->yBefore),
                                      of(rows->acrossSpring) * of(rows->yBefore)));
        return {all(strand.gain) * now.dot(push),
                HasPairs ? all(strand.gain) * now.dotPartners(push, of(rows->apart)) : all(0),
                (now.of(w.next, nodes()) - before) - rise,
                (now.of(u.next, nodes()) - earlier.of(u.before, nodes())) - shift};
    }

    /// The middle of the 128th of an octave that holds e-. It follows from e- alone, however it is reached.
    HWY_INLINE void dropAnchor() const {
        constexpr hn::RebindToUnsigned<decltype(d)> du;
        const auto bits = [&](std::uint64_t value) HWY_ATTR { return hn::BitCast(d, hn::Set(du, value)); };
        const Vector anchor =
            hn::IfThenElseZero(hn::Gt(depthBefore, all(1e-30)),
                               hn::Or(hn::And(depthBefore, bits(~0ULL << 45)), bits(1ULL << 44)));
        if (hn::AllTrue(d, hn::Eq(anchor, of(rows->anchor))))
            return;
        set(rows->anchor, anchor);
        set(rows->perAnchor, hn::IfThenElseZero(hn::Gt(anchor, all(0)), all(1) / anchor));
        for (std::size_t i = lane; i < std::min(lane + width, rows->count); ++i)
            rows->anchorForce[i] = rows->springs[i]->force(rows->anchor[i]);
    }

    HWY_INLINE Vector springForce(Vector e) const {
        const auto c = [&](std::size_t i) HWY_ATTR { return of(rows->binomials[i]); };
        const Vector s = (e - of(rows->anchor)) * of(rows->perAnchor), ss = s * s;
        const Vector series = hn::MulAdd(hn::MulAdd(hn::MulAdd(c(5), s, c(4)), ss, hn::MulAdd(c(3), s, c(2))),
                                         ss, hn::MulAdd(c(1), s, c(0)));
        return hn::MulAdd(of(rows->anchorForce) * s, series, of(rows->anchorForce));
    }

    /// With x = r / e-, the force is F0 + slope x + curve(x), and the curve is a small correction.
    HWY_INLINE void press(const Reading& string, Mask& isFit) {
        constexpr double widest = 2e-3;
        dropAnchor();
        const Vector e = depthBefore, rest = springForce(e), yield = string.own + of(rows->upGive);
        const Vector damper = of(rows->dragPerForce) * e * springForce(depth);
        const Vector slope = hn::MulAdd(rest, of(rows->secant[0]), damper);
        const Vector free = string.lift - felt(yield, string.cross, rest);
        const auto curve = [&](Vector x) HWY_ATTR {
            const auto c = [&](std::size_t i) HWY_ATTR { return of(rows->secant[i]); };
            return rest * (x * x) * hn::MulAdd(c(3), x * x, hn::MulAdd(c(2), x, c(1)));
        };
        // NESS solves a retreat with the force at e-, and then applies the true one.
        const auto recedes = [&](Vector motion) HWY_ATTR {
            return hn::Lt(motion, all(IsNess && rows->mayHold ? 0 : -infinity));
        };
        Mask isHeld = recedes(free);
        const auto linearise = [&]() HWY_ATTR {
            const Vector solved = IsNess ? hn::IfThenElse(isHeld, damper, slope) : slope;
            return Equations<HasPairs>(hn::MulAdd(yield, solved, e), string.cross * partner(solved));
        };
        Equations<HasPairs> equations = linearise();
        Vector linear = equations.solve(free);
        if (IsNess && HasPairs && !hn::AllFalse(d, hn::Xor(isHeld, recedes(linear * e)))) {
            isHeld = recedes(linear * e);
            equations = linearise();
            linear = equations.solve(free);
        }
        const auto corrected = [&](Vector excess) HWY_ATTR {
            return linear - equations.solve(felt(yield, string.cross,
                                                 IsNess ? hn::IfThenZeroElse(isHeld, excess) : excess));
        };
        Vector excess = curve(linear), x = corrected(excess);
        if (const Vector left = curve(x) - excess;
            !hn::AllTrue(d, hn::Le(hn::Abs(left), all(1e-14) * rest))) {
            excess = excess + left;
            x = corrected(excess);
        }
        r = x * e;
        force = hn::MulAdd(slope, x, rest + excess);

        const Mask isSteady = hn::Lt(hn::Max(hn::Abs(r), hn::Abs(depth - e)), all(widest) * of(rows->anchor));
        isFit = hn::And(isFit, hn::Or(isSteady, hn::Lt(hn::Max(hn::Max(e, depth), e + r), all(0))));
        if (IsNess && HasPairs)
            isFit = hn::AndNot(hn::Xor(isHeld, recedes(r)), isFit);
    }

    /// Skin's friction is N (3 / pi) a, where tan a = 5000 V, and the equation is almost linear in that
    /// angle. Rosin that sticks has the same one with V = 0.
    HWY_INLINE void rub(const Reading& string, double perTwoSteps, Mask& isFit) {
        constexpr double sharpness = 5000, widest = 1.2;
        const Vector ease = all(perTwoSteps) * (string.own + of(rows->acrossGive)),
                     free = all(perTwoSteps) * string.slide;
        const Mask bears = hn::Gt(force, all(0)), isRosin = hn::And(bears, hn::Ne(of(rows->isRosin), all(0)));
        const Vector grip = hn::IfThenElseZero(bears, all(3 / std::numbers::pi) * force);
        const Vector own = hn::MulAdd(all(sharpness) * ease, grip, hn::IfThenZeroElse(isRosin, all(1)));
        const Vector cross = all(sharpness * perTwoSteps) * string.cross * partner(grip);
        const Vector target = hn::IfThenElseZero(bears, all(sharpness) * free);
        Vector angle = Equations<HasPairs>(own, cross).solve(target);
        Mask holds = hn::AndNot(isRosin, hn::And(bears, hn::Lt(hn::Abs(angle), all(widest))));
        for (int round = 0;; ++round) { // Newton's method, with Pade's tan a = a + over / under.
            const Vector a = hn::IfThenElseZero(holds, angle), aa = a * a, fourth = aa * aa;
            const Vector over = a * aa * hn::MulAdd(all(27), fourth, hn::MulAdd(all(-2772), aa, all(45045)));
            const Vector under = hn::MulAdd(hn::MulAdd(all(-28), aa, all(3150)), fourth,
                                            hn::MulAdd(all(-62370), aa, all(135135)));
            const Vector tangent = hn::MulAdd(a, under, over), scale = under * under;
            const Vector left = hn::IfThenElseZero(holds, felt(own, cross, angle) - target);
            const Vector step = Equations<HasPairs>(hn::MulAdd(tangent, tangent, own * scale), cross * scale)
                                    .solve(hn::MulAdd(left, scale, over * under));
            angle = angle - step;
            const Mask isMoving = hn::Gt(step * step * hn::MulAdd(all(8), fourth, all(1)), all(1e-12) * own);
            if (hn::AllFalse(d, isMoving))
                break;
            if (round == 2) {
                holds = hn::AndNot(isMoving, holds);
                break;
            }
        }

        const Vector b = hn::Abs(free), g = ease * force;
        const Vector limit = hn::IfThenElse(hn::Ne(of(rows->slips), all(0)), all(0.350225), all(1.2));
        const Mask sticks = hn::And(isRosin, hn::Le(b, limit * g));
        const Mask glides =
            hn::AndNot(sticks, hn::And(isRosin, hn::Ge(hn::NegMulAdd(all(0.35), g, b), all(1))));
        friction = hn::IfThenElse(glides, hn::CopySign(all(0.35) * force, free), grip * angle);
        slips = hn::Not(sticks);
        if (const Mask isOpen = hn::AndNot(hn::Or(holds, hn::Or(sticks, glides)), bears);
            !hn::AllFalse(d, isOpen)) {
            isFit = hn::AndNot(hn::And(isOpen, hn::Lt(of(rows->apart), all(4))), isFit);
            rubOneByOne(isOpen, free, ease);
        }
    }

    HWY_INLINE void rubOneByOne(Mask isOpen, Vector free, Vector ease) {
        std::array<double, width> frees{}, eases{}, normals{};
        hn::StoreU(free, d, frees.data()), hn::StoreU(ease, d, eases.data()),
            hn::StoreU(force, d, normals.data());
        std::array<std::uint8_t, 8> bytes{};
        hn::StoreMaskBits(d, isOpen, bytes.data());
        for (std::uint32_t bits = bytes[0]; bits != 0; bits &= bits - 1) {
            const auto i = static_cast<std::size_t>(std::countr_zero(bits));
            const Friction found = solveFriction(rows->isRosin[lane + i] != 0 ? Grip::rosin : Grip::skin,
                                                 frees[i], eases[i], normals[i], rows->slips[lane + i] != 0);
            const Mask isThis = hn::Eq(hn::Iota(d, 0), all(static_cast<double>(i)));
            friction = hn::IfThenElse(isThis, all(found.force), friction);
            slips = found.slips ? slips : hn::AndNot(isThis, slips);
        }
    }

    HWY_INLINE bool solve(const Strand& strand) {
        Mask isFit = hn::FirstN(d, width);
        const Reading string = read(strand, isFit);
        press(string, isFit);
        if (!hn::AllTrue(d, isFit))
            return false;
        rub(string, rows->perTwoSteps, isFit);
        return hn::AllTrue(d, isFit);
    }

    HWY_INLINE void commit(const Strand& strand) const {
        push.addTo(strand.vertical().next, nodes(), rows->count - lane, all(-strand.gain) * force);
        push.addTo(strand.u.next, nodes(), rows->count - lane, all(-strand.gain) * friction);
        const Vector z = hn::MulAdd(of(rows->upGive), force, rise) + of(rows->zBefore);
        const Vector y = hn::MulAdd(of(rows->acrossGive), friction, shift) + of(rows->yBefore);
        const Vector origin = hn::IfThenElseZero(hn::Eq(of(rows->acrossSpring), all(0)), y);
        set(rows->zBefore, of(rows->z)), set(rows->z, z);
        set(rows->yBefore, of(rows->y) - origin), set(rows->y, y - origin);
        set(rows->depthBefore, IsNess ? depth : depthBefore),
            set(rows->depth, IsNess ? depthBefore + r : depth);
        set(rows->places[2], of(rows->places[1])), set(rows->places[1], of(rows->places[0]));
        set(rows->places[0], of(rows->place)), set(rows->lastWeight, of(rows->weight));
        set(rows->before, depthBefore), set(rows->r, r), set(rows->force, force);
        set(rows->friction, friction), set(rows->slips, hn::IfThenElseZero(slips, all(1)));
    }
};

/// From a lane on. It commits only when all later vectors are solved too.
template <bool IsNess, bool HasPairs>
bool stepFrom(StrokeLanes& rows, const Strand& strand, std::size_t lane) {
    Step<IsNess, HasPairs> step; // NOLINT(*-member-init)
    step.rows = &rows, step.lane = lane;
    if (!step.solve(strand) ||
        (lane + width < rows.count && !stepFrom<IsNess, HasPairs>(rows, strand, lane + width)))
        return false;
    step.commit(strand);
    return true;
}

} // namespace dspatch::nodes::HWY_NAMESPACE::stroke
#endif

namespace dspatch::nodes::HWY_NAMESPACE {
void chooseStrokeKernels([[maybe_unused]] StrokeLanes::Kernels& kernels) {
#if HWY_TARGET != HWY_SCALAR
    using stroke::stepFrom;
    kernels = {
        {{stepFrom<false, false>, stepFrom<false, true>}, {stepFrom<true, false>, stepFrom<true, true>}}};
#endif
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(chooseStrokeKernels);

StrokeLanes::Kernels StrokeLanes::bestKernels() {
    Kernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseStrokeKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes
#endif
