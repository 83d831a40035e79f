// Each reflection takes two passes. The first is geometry, with a ray in each vector lane. The second is
// energy, with a band in each.
#include "ray_batch.hpp"

#include <bit>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "room/ray_kernel.cpp"
#include <hwy/foreach_target.h>

#include "lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace room::HWY_NAMESPACE {

constexpr hn::CappedTag<float, RayPlan::laneStep> bandLanes;
using Bands = hn::Vec<decltype(bandLanes)>;

HWY_INLINE Bands bandsAt(const float* from) {
    return hn::LoadU(bandLanes, from);
}

/// What is far too faint to hear becomes zero, before it can become a slow denormal.
HWY_INLINE void storeFlushed(Bands values, float* to) {
    hn::StoreU(hn::IfThenZeroElse(values < hn::Set(bandLanes, 1e-12F), values), bandLanes, to);
}

/// The nearest of waveDirection's corners: (1, 1, 1) or a rotation of (0, 1 / phi, phi), with any signs.
HWY_INLINE Indices waveNearest(const Points& from) {
    const Floats big = all(std::numbers::phi_v<float>), small = all(1 / std::numbers::phi_v<float>);
    const Floats x = hn::Abs(from.x), y = hn::Abs(from.y), z = hn::Abs(from.z);
    const auto signOf = [](Floats part) HWY_ATTR { return choose(part < all(0), allOf(1), allOf(0)); };
    const Indices a = signOf(from.x), b = signOf(from.y), c = signOf(from.z);
    Floats best = x + y + z;
    Indices wave = a + b + b + hn::ShiftLeft<2>(c);
    const auto consider = [&](Floats fit, Indices corner) HWY_ATTR {
        wave = choose(fit > best, corner, wave);
        best = hn::Max(best, fit);
    };
    consider(small * y + big * z, allOf(8) + b + c + c);
    consider(small * z + big * x, allOf(12) + c + a + a);
    consider(small * x + big * y, allOf(16) + a + b + b);
    return wave;
}

/// 32 random bits for each key.
HWY_INLINE Indices scrambled(Indices keys) {
    constexpr hn::RebindToUnsigned<decltype(indexLanes)> bitLanes;
    auto bits = hn::BitCast(bitLanes, keys);
    bits = hn::Xor(bits, hn::ShiftRight<16>(bits)) * hn::Set(bitLanes, 0x85ebca6bU);
    bits = hn::Xor(bits, hn::ShiftRight<13>(bits)) * hn::Set(bitLanes, 0xc2b2ae35U);
    return hn::BitCast(indexLanes, hn::Xor(bits, hn::ShiftRight<16>(bits)));
}

template <typename Action>
HWY_INLINE void forEachLane(Flags flags, Action action) {
    std::uint64_t bits = 0;
    std::array<std::uint8_t, sizeof bits> bytes{};
    hn::StoreMaskBits(rayLanes, flags, bytes.data());
    for (std::memcpy(&bits, bytes.data(), 2); bits != 0; bits &= bits - 1)
        action(static_cast<std::size_t>(std::countr_zero(bits)));
}

class BatchTracer : RayBatch {
public:
    using RayBatch::RayBatch;

    void run() {
        for (; beam.size() > 0; ++bounces) {
            scene.trace(beam);
            salt = static_cast<std::uint32_t>(hashOf(plan.acoustics.seed, 4 + bounces));
            for (std::size_t first = 0; first < beam.size(); first += hn::Lanes(rayLanes))
                reflect(first);
            if (bounces == plan.acoustics.mostReflections)
                return;
            if (plan.needsShadows) {
                shadows.resize(beam.size());
                scene.shade(shadows);
                for (std::size_t ray = 0; ray < beam.size(); ++ray)
                    rains[ray] *= shadows.isBlocked(ray) ? 0.0F : 1.0F;
            }
            lanes == RayPlan::laneStep ? absorbAndRain<RayPlan::laneStep>() : absorbAndRain<0>();
            thinOut();
        }
    }

private:
    HWY_INLINE void reflect(std::size_t first) {
        const RayLanes rays(beam, first);
        const Points from = rays.origin(), way = rays.direction();
        const Flags isThere = hn::FirstN(rayLanes, beam.size() - first);
        crossSphere(first, from, way, rays.distance(), isThere);

        Points normal = unit(rays.normal());
        const Floats cosine = dot(way, normal), distance = rays.distance();
        normal = hn::CopySign(all(1), hn::Neg(cosine)) * normal;
        const Floats reach = distance - hn::Min(all(scene.gap) / hn::Abs(cosine), all(0.5F) * distance);
        const Floats metres = load(&travelled[first]) + reach;
        const Flags hasHit = hn::Not(hn::RebindMask(rayLanes, rays.material() < allOf(0)));
        const Flags goesOn = hn::And(hn::And(isThere, hasHit), metres * all(binsPerMetre) < all(binLimit));
        forEachLane(hn::AndNot(goesOn, isThere), [&](std::size_t lane) { end(first + lane); });
        const Points at = choose(goesOn, from + reach * way, all(listener));
        const Indices row = choose(goesOn, rays.material() * allOf(lanes), allOf(0));
        store(hn::IfThenElseZero(goesOn, metres), &travelled[first]);
        store(row, &materialRows[first]);
        aimRain(first, at, normal);

        const Indices draw = scrambled(hn::Xor(load(&keys[first]), allOf(salt)));
        const Floats fraction = hn::ConvertTo(rayLanes, hn::And(draw, allOf(0xfffff))) * all(0x1p-20F);
        const Flags scatters =
            fraction < hn::GatherIndex(rayLanes, plan.scattered.data(), row + load(&followed[first]));
        store(choose(scatters, allOf(justScattered), hn::Min(load(&histories[first]), allOf(onceScattered))),
              &histories[first]);
        // A point on a unit sphere that rests on the wall lies in a direction that follows Lambert's law.
        const Indices pick = hn::And(hn::ShiftRight<20>(draw), allOf(RayPlan::sphereDirections - 1));
        const Points onSphere{hn::GatherIndex(rayLanes, plan.sphere[0].data(), pick),
                              hn::GatherIndex(rayLanes, plan.sphere[1].data(), pick),
                              hn::GatherIndex(rayLanes, plan.sphere[2].data(), pick)};
        const Points onward =
            choose(scatters, all(1.0001F) * normal + onSphere, way + all(2) * hn::Abs(cosine) * normal);
        rays.set(at, choose(goesOn, unit(onward), way), all(Beam::endless));
    }

    /// Where in the tally sound belongs that comes from a direction after so many metres; -1 if it is too
    /// late.
    HWY_INLINE Indices cellOf(Floats metres, const Points& comesFrom) const {
        const Floats time = metres * all(binsPerMetre);
        const Indices row = hn::ConvertTo(indexLanes, hn::Min(time, all(binLimit))) * allOf(plan.waves);
        const Indices cell = (plan.waves > 1 ? row + waveNearest(comesFrom) : row) * allOf(lanes);
        return choose(time < all(binLimit), cell, hn::Set(indexLanes, -1));
    }

    /// The share of what the wall scatters that reaches the listener, by Lambert's law: cos(theta) / (pi
    /// d^2).
    HWY_INLINE void aimRain(std::size_t first, const Points& at, const Points& normal) {
        const Points fromListener = at - all(listener);
        const Floats height = hn::Neg(dot(fromListener, normal)),
                     distance = hn::Sqrt(dot(fromListener, fromListener));
        const Floats spread = hn::Max(distance, all(static_cast<float>(nearest)));
        const Indices cell = cellOf(load(&travelled[first]) + distance, fromListener);
        const Flags falls = hn::AndNot(hn::RebindMask(rayLanes, cell < allOf(0)), height > all(0));
        const Floats share = height / (distance * all(std::numbers::pi_v<float>) * spread * spread);
        store(hn::IfThenElseZero(falls, share * load(&standsFor[first])), &rains[first]);
        store(choose(falls, cell, allOf(0)), &cells[first]);
        if (plan.needsShadows)
            RayLanes(shadows, first).set(all(listener), fromListener, hn::IfThenElse(falls, all(1), all(-1)));
    }

    HWY_INLINE void crossSphere(std::size_t first, const Points& from, const Points& way, Floats reach,
                                Flags isThere) {
        const Indices history = load(&histories[first]);
        const auto counts =
            bounces > plan.acoustics.order ? history < allOf(justScattered) : history == allOf(onceScattered);
        const Points toListener = all(listener) - from;
        const Floats along = dot(toListener, way);
        const Points miss = toListener - along * way;
        const Floats halfSquared = all(plan.sphereRadius * plan.sphereRadius) - dot(miss, miss);
        const Flags crosses =
            hn::And(hn::And(isThere, hn::RebindMask(rayLanes, counts)), halfSquared > all(0));
        if (hn::AllFalse(rayLanes, crosses))
            return;
        const Floats half = hn::Sqrt(hn::Abs(halfSquared)), in = hn::Max(along - half, all(0)),
                     out = hn::Min(along + half, reach);
        std::array<float, Beam::width> ins{}, outs{};
        std::array<std::uint32_t, Beam::width> places{};
        const Indices cell =
            cellOf(load(&travelled[first]) + hn::Sqrt(dot(toListener, toListener)), all(-1) * way);
        store(in, ins.data()), store(out, outs.data()), store(cell, places.data());
        forEachLane(hn::AndNot(hn::RebindMask(rayLanes, cell < allOf(0)), hn::And(crosses, out > in)),
                    [&](std::size_t lane) { addChord(first + lane, ins[lane], outs[lane], places[lane]); });
    }

    /// `Known` is the number of lanes, or 0 if the compiler is not told.
    template <std::size_t Known>
    HWY_INLINE void absorbAndRain() {
        const std::size_t count = beam.size(), width = Known > 0 ? Known : lanes;
        makeRoomFor(*std::max_element(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(count)));
        float* const tallied = tally.energies.data();
        float* energy = weights.data();
        const float *kept = plan.kept.data(), *scattered = plan.scattered.data(),
                    *mirrored = plan.mirrored.data();
        const bool reweighs = !plan.scattersAlike;
        for (std::size_t ray = 0; ray < count; ++ray, energy += 2 * width) {
            const std::size_t row = materialRows[ray];
            float *sum = tallied + cells[ray], *q = energy + width;
            const Bands rain = hn::Set(bandLanes, rains[ray]);
            for (std::size_t i = 0; i < width; i += hn::Lanes(bandLanes)) {
                const Bands left = bandsAt(energy + i) * bandsAt(kept + row + i);
                hn::StoreU(bandsAt(sum + i) + left * bandsAt(q + i) * bandsAt(scattered + row + i) * rain,
                           bandLanes, sum + i);
                storeFlushed(left, energy + i);
            }
            if (reweighs)
                reweigh(q, (histories[ray] == justScattered ? scattered : mirrored) + row, width);
        }
    }

    /// One path serves all bands: q_b is its likelihood for band b over the mean for all, which is unbiased.
    HWY_INLINE void reweigh(float* q, const float* chances, std::size_t width) const {
        Bands sum = hn::Set(bandLanes, 1e-20F);
        for (std::size_t i = 0; i < width; i += hn::Lanes(bandLanes))
            sum = sum + bandsAt(q + i) * bandsAt(chances + i);
        const Bands overMean = hn::Set(bandLanes, bandCount / hn::GetLane(hn::SumOfLanes(bandLanes, sum)));
        for (std::size_t i = 0; i < width; i += hn::Lanes(bandLanes))
            storeFlushed(bandsAt(q + i) * bandsAt(chances + i) * overMean, q + i);
    }

    HWY_INLINE void thinOut() {
        for (std::size_t ray = 0; ray < beam.size() && bounces % rouletteEvery == 0; ++ray) {
            const float* air = &plan.air[static_cast<std::uint32_t>(travelled[ray] * binsPerMetre) * lanes];
            Bands strongest = hn::Zero(bandLanes);
            for (std::size_t i = 0; i < lanes; i += hn::Lanes(bandLanes))
                strongest = hn::Max(strongest, bandsAt(&weights[2 * ray * lanes + i]) * bandsAt(air + i));
            levels[ray] = hn::GetLane(hn::MaxOfLanes(bandLanes, strongest));
        }
        for (std::size_t first = 0; first < beam.size() && bounces % rouletteEvery == 0;
             first += hn::Lanes(rayLanes))
            playRoulette(first);
        removeEnded();
    }

    /// Below -20 dB in their strongest band, the rays thin out to a sixteenth, and those that stay stand for
    /// the others. They also thin out in time, so that a room that never decays is not traced for ever.
    HWY_INLINE void playRoulette(std::size_t first) {
        constexpr float thinsFrom = 1e-2F, endsAt = 1e-7F, fewest = 1.0F / 16, ampleBounces = 200;
        const Floats level = load(&levels[first]);
        const Floats chance =
            hn::Min(hn::Max(hn::Sqrt(level * all(1 / thinsFrom)), all(fewest)),
                    all(ampleBounces / std::max(static_cast<float>(bounces), ampleBounces)));
        store(all(1) / chance, &standsFor[first]);
        const Flags loses = hn::Or(level < all(endsAt), load(&luck[first]) >= chance);
        forEachLane(hn::And(loses, hn::FirstN(rayLanes, beam.size() - first)),
                    [&](std::size_t lane) { ended.push_back(first + lane); });
    }

    static constexpr std::size_t rouletteEvery = 4;
    const float bandCount = static_cast<float>(plan.acoustics.bands.size());
    std::uint32_t salt = 0; ///< With a ray's key, it gives this reflection's random bits.
};

void traceBatchKernel(const RayPlan& plan, std::size_t batch, Tally& tally) {
    BatchTracer(plan, batch, tally).run();
}

} // namespace room::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace room {

HWY_EXPORT(traceBatchKernel);

void traceBatch(const RayPlan& plan, std::size_t batch, Tally& tally) {
    HWY_DYNAMIC_DISPATCH(traceBatchKernel)(plan, batch, tally);
}

} // namespace room
#endif
