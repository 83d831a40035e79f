#include "ray_batch.hpp"

namespace room {

RayBatch::RayBatch(const RayPlan& shared, std::size_t batch, Tally& into)
    : plan(shared), scene(*plan.acoustics.scene), tally(into), lanes(plan.lanes),
      listener(plan.ends.listener.as<float>()),
      binsPerMetre(static_cast<float>(binsPerSecond / plan.acoustics.speed)),
      binLimit(static_cast<float>(plan.bins)), weights(2 * capacity * lanes) {
    const Acoustics& acoustics = plan.acoustics;
    const Pattern& pattern = acoustics.sourcePattern;
    const std::size_t first = batch * capacity, bands = acoustics.bands.size();
    const double peak = pattern.peak();
    ByBand gains(bands, 1);
    for (std::size_t ray = 0; ray < std::min(capacity, acoustics.rays - first); ++ray) {
        const Point way = latticeDirection(first + ray, acoustics.rays, acoustics.seed);
        if (!pattern.isOmni())
            gains = pattern.gains(plan.ends.sourceFrame.local(way), bands);
        for (std::size_t band = 0; band < bands; ++band) {
            weights[2 * ray * lanes + band] = static_cast<float>(gains[band] * gains[band] / (peak * peak));
            weights[(2 * ray + 1) * lanes + band] = 1;
        }
        const std::uint64_t bits = hashOf(hashOf(acoustics.seed, 2), first + ray);
        keys[ray] = static_cast<std::uint32_t>(bits);
        luck[ray] = fractionOf(bits);
        followed[ray] = static_cast<std::uint32_t>((first + ray) % bands);
        standsFor[ray] = 1;
        beam.add(plan.ends.source.as<float>(), way.as<float>());
    }
}

void RayBatch::makeRoomFor(std::size_t cell) {
    const std::size_t row = plan.waves * lanes;
    if (cell >= tally.energies.size())
        tally.energies.resize((cell / row + 1) * row);
}

void RayBatch::addChord(std::size_t ray, float in, float out, std::size_t cell) {
    const RayPoint middle = beam.origin(ray) + (in + out) / 2 * beam.direction(ray);
    if (plan.needsShadows && !scene.isClear(plan.ends.listener, middle.as<double>()))
        return;
    makeRoomFor(cell);
    const float share = standsFor[ray] * (out - in) / plan.sphereVolume, *energy = &weights[2 * ray * lanes];
    for (std::size_t band = 0; band < lanes; ++band)
        tally.energies[cell + band] += share * energy[band] * energy[lanes + band];
}

void RayBatch::end(std::size_t ray) {
    ended.push_back(ray);
    if (!beam.hasHit(ray)) {
        ++tally.escaped;
        if (bounces > 0 && keys[ray] % 4 == 0)
            tally.escapes.push_back({beam.origin(ray), beam.direction(ray)});
        return;
    }
    for (std::size_t band = 0; band < tally.unspent.size() && bounces < plan.acoustics.mostReflections;
         ++band)
        tally.unspent[band] +=
            standsFor[ray] * weights[2 * ray * lanes + band] * plan.air[plan.air.size() - lanes + band];
}

void RayBatch::removeEnded() {
    std::ranges::sort(ended, std::greater{});
    ended.erase(std::unique(ended.begin(), ended.end()), ended.end());
    for (const std::size_t ray : ended) {
        const std::size_t last = beam.size() - 1;
        beam.resize(last);
        if (ray == last)
            continue;
        beam.set(ray, beam.origin(last), beam.direction(last));
        for (ByRay<float>* numbers : {&travelled, &luck, &standsFor})
            (*numbers)[ray] = (*numbers)[last];
        for (ByRay<std::uint32_t>* numbers : {&keys, &followed, &histories})
            (*numbers)[ray] = (*numbers)[last];
        std::copy_n(&weights[2 * last * lanes], 2 * lanes, &weights[2 * ray * lanes]);
    }
    ended.clear();
}

} // namespace room
