#include "ray_batch.hpp"

#include <map>
#include <mutex>

namespace room {
namespace {

/// From a few bounces of a few rays; 3 m if they never get from wall to wall.
double meanFreePath(const Scene& scene, Point from) {
    Beam beam = scene.lookAround(from, 512);
    double total = 0, flights = 0;
    for (std::size_t bounce = 0; bounce < 12; ++bounce) {
        const std::size_t count = beam.size();
        beam.resize(0);
        for (std::size_t ray = 0; ray < count; ++ray) {
            if (!beam.hasHit(ray))
                continue;
            total += bounce > 0 ? beam.distance(ray) : 0;
            flights += bounce > 0 ? 1 : 0;
            const RayPoint way = beam.direction(ray), normal = beam.normal(ray);
            const float reach = scene.shortOf(beam.distance(ray), std::abs(dot(way, normal)));
            beam.add(beam.origin(ray) + reach * way, mirrored(way, normal));
        }
        scene.trace(beam);
    }
    return flights > 0 ? total / flights : 3;
}

double volumeInSight(const Scene& scene, Point from, double radius) {
    const Beam beam = scene.lookAround(from, 4096);
    double cubes = 0;
    for (std::size_t ray = 0; ray < beam.size(); ++ray)
        cubes += std::pow(std::min<double>(radius, beam.distance(ray)), 3);
    return 4 * pi / 3 * cubes / static_cast<double>(beam.size());
}

/// Sums batches in the order of their numbers, whichever thread finishes first, so the bits never change.
class Ledger {
public:
    explicit Ledger(const RayPlan& plan)
        : total{plan.waves, plan.lanes, {}, 0, {}, ByBand(plan.acoustics.bands.size())} {}

    Tally blank() {
        const std::lock_guard lock(guard);
        Tally tally{{}, 0, {}, ByBand(total.unspent.size())};
        tally.energies.swap(spare);
        return tally;
    }

    void add(std::size_t batch, Tally tally) {
        const std::lock_guard lock(guard);
        early.emplace(batch, std::move(tally));
        for (; !early.empty() && early.begin()->first == next; ++next) {
            book(early.begin()->second);
            early.erase(early.begin());
        }
    }

    Echogram total;

private:
    void book(Tally& tally) {
        total.energies.resize(std::max(total.energies.size(), tally.energies.size()));
        for (std::size_t i = 0; i < tally.energies.size(); ++i)
            total.energies[i] += tally.energies[i];
        for (std::size_t band = 0; band < total.unspent.size(); ++band)
            total.unspent[band] += tally.unspent[band];
        total.escapedShare += tally.escaped;
        constexpr std::size_t mostEscapes = 4096;
        if (total.escapes.size() < mostEscapes)
            total.escapes.insert(total.escapes.end(), tally.escapes.begin(), tally.escapes.end());
        spare = std::move(tally.energies);
        spare.clear();
    }

    std::mutex guard;
    std::map<std::size_t, Tally> early;
    std::size_t next = 0;
    std::vector<float> spare; ///< Memory for the next batch.
};

} // namespace

Point waveDirection(std::size_t wave) {
    const auto sign = [&](unsigned bit) { return (wave >> bit & 1) != 0 ? -1.0 : 1.0; };
    if (wave < 8)
        return unit(Point{sign(0), sign(1), sign(2)});
    Point corner;
    corner[(wave / 4 - 1) % 3] = sign(0) / std::numbers::phi;
    corner[wave / 4 % 3] = sign(1) * std::numbers::phi;
    return unit(corner);
}

RayPlan::RayPlan(const Acoustics& given, const Ends& between, bool byDirection)
    : acoustics(given), ends(between), waves(byDirection ? waveCount : 1),
      lanes((acoustics.bands.size() + laneStep - 1) / laneStep * laneStep),
      bins(static_cast<std::size_t>(std::ceil(acoustics.longest * binsPerSecond))),
      needsShadows(!acoustics.scene->planes.encloseConvexly(ends.source, ends.listener)) {
    const std::size_t bands = acoustics.bands.size();
    sphereRadius = static_cast<float>(meanFreePath(*acoustics.scene, ends.listener) / 6);
    sphereVolume = static_cast<float>(volumeInSight(*acoustics.scene, ends.listener, sphereRadius));

    for (std::vector<float>* table : {&kept, &scattered, &mirrored})
        table->resize(acoustics.materials.size() * lanes);
    for (std::size_t index = 0; index < acoustics.materials.size(); ++index)
        for (std::size_t band = 0; band < bands; ++band) {
            const Material& material = acoustics.materials[index];
            kept[index * lanes + band] = static_cast<float>(1 - material.absorption[band]);
            scattered[index * lanes + band] = static_cast<float>(material.scattering[band]);
            mirrored[index * lanes + band] = static_cast<float>(1 - material.scattering[band]);
            scattersAlike = scattersAlike && material.scattering[band] == material.scattering[0];
        }

    air.resize(bins * lanes);
    for (std::size_t band = 0; band < bands; ++band) {
        const double perBin = std::exp(-acoustics.airLoss[band] * acoustics.speed / binsPerSecond);
        double through = std::sqrt(perBin); // At the middle of the first bin.
        for (std::size_t at = band; at < air.size() && through > 1e-20; at += lanes, through *= perBin)
            air[at] = static_cast<float>(through);
    }
    for (std::size_t index = 0; index < sphereDirections; ++index) {
        const RayPoint way = latticeDirection(index, sphereDirections).as<float>();
        for (std::size_t axis = 0; axis < 3; ++axis)
            sphere[axis].push_back(way[axis]);
    }
}

Echogram traceRays(const Acoustics& acoustics, const Ends& ends, bool byDirection, const Workers& workers) {
    const RayPlan plan(acoustics, ends, byDirection);
    Ledger ledger(plan);
    workers.forEach((acoustics.rays + RayBatch::capacity - 1) / RayBatch::capacity, [&](std::size_t batch) {
        Tally tally = ledger.blank();
        traceBatch(plan, batch, tally);
        ledger.add(batch, std::move(tally));
    });

    Echogram echogram = std::move(ledger.total);
    const double perRay = 1 / static_cast<double>(acoustics.rays), peak = acoustics.sourcePattern.peak();
    for (std::size_t i = 0; i < echogram.energies.size(); ++i)
        echogram.energies[i] *= 4 * pi * perRay * peak * peak *
                                plan.air[i / (plan.waves * plan.lanes) * plan.lanes + i % plan.lanes];
    while (!echogram.energies.empty() && echogram.energies.back() == 0)
        echogram.energies.pop_back();
    const std::size_t row = plan.waves * plan.lanes;
    echogram.energies.resize((echogram.energies.size() + row - 1) / row * row);
    echogram.escapedShare *= perRay;
    for (double& share : echogram.unspent)
        share *= perRay;
    return echogram;
}

} // namespace room
