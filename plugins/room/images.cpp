#include "images.hpp"

#include <unordered_set>

namespace room {
namespace {

/// The planes that a path meets, from the source on.
struct Sequence {
    std::uint32_t count = 0;
    std::array<std::uint32_t, highestOrder> planes{};

    auto operator<=>(const Sequence&) const = default;
};

/// Every prefix of the paths of a traced beam, as it goes on mirroring. The work follows the rays, never
/// planes^order.
std::vector<Sequence> scout(const Scene& scene, Beam beam, std::size_t order) {
    std::vector<std::pair<Sequence, std::uint64_t>> paths(beam.size()); // Each with its hash.
    std::unordered_set<std::uint64_t> seen;
    std::vector<Sequence> found;
    for (std::size_t bounce = 0; bounce < order; ++bounce) {
        if (bounce > 0)
            scene.trace(beam);
        const std::size_t count = beam.size();
        beam.resize(0);
        for (std::size_t ray = 0; ray < count; ++ray) {
            if (!beam.hasHit(ray))
                continue;
            auto [path, key] = paths[ray];
            const std::uint32_t plane = scene.planes.ofTriangle[scene.triangleHit(beam, ray)];
            if (bounce > 0 && plane == path.planes[bounce - 1])
                continue;
            path.planes[path.count++] = plane;
            key = hashOf(key, plane);
            if (bounce > 0 && seen.insert(key).second)
                found.push_back(path);
            paths[beam.size()] = {path, key};
            const RayPoint way = beam.direction(ray), normal = beam.normal(ray);
            const float reach = scene.shortOf(beam.distance(ray), std::abs(dot(way, normal)));
            beam.add(beam.origin(ray) + reach * way, mirrored(way, normal));
        }
    }
    return found;
}

void addNew(std::vector<Sequence>& all, std::vector<Sequence> more, bool isReversed) {
    for (Sequence& path : more) {
        if (isReversed)
            std::reverse(path.planes.begin(), path.planes.begin() + path.count);
        all.push_back(path);
    }
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end()), all.end());
}

/// Those of two planes and more, as seen from both ends.
std::vector<Sequence> longCandidates(const Acoustics& acoustics, const Ends& ends, const Workers& workers) {
    if (acoustics.order < 2)
        return {};
    const Scene& scene = *acoustics.scene;
    std::array<std::vector<Sequence>, 2> found;
    workers.forEach(2, [&](std::size_t end) {
        const std::size_t rays = std::max<std::size_t>(10000, 2000 * acoustics.order);
        found[end] =
            scout(scene, scene.lookAround(end == 0 ? ends.source : ends.listener, rays), acoustics.order);
    });
    std::vector<Sequence> all = std::move(found[0]);
    addNew(all, std::move(found[1]), true);

    // A path that runs close by an edge is too narrow to be met by chance, but one that takes the same planes
    // in another order has the same image. A ray towards that finds it.
    Beam aimed(all.size());
    for (const Sequence& path : all) {
        Point image = ends.source;
        for (const std::uint32_t plane : std::span(path.planes).first(path.count))
            image = scene.planes.all[plane].mirror(image);
        if (image != ends.listener)
            aimed.add(ends.listener.as<float>(), unit(image - ends.listener).as<float>());
    }
    scene.trace(aimed);
    addNew(all, scout(scene, std::move(aimed), acoustics.order), true);
    return all;
}

/// The listener, the points of reflection from the last to the first, and the source.
using Corners = std::array<Point, highestOrder + 2>;

/// Gives the image, if the line from it to the listener folds into a path that comes near every plane's
/// triangles.
std::optional<Point> unfold(const Scene& scene, const Ends& ends, const Sequence& path, Corners& corners) {
    std::array<Point, highestOrder + 1> images{ends.source};
    for (std::size_t j = 0; j < path.count; ++j)
        images[j + 1] = scene.planes.all[path.planes[j]].mirror(images[j]);
    corners[0] = ends.listener;
    for (std::size_t done = 0; done < path.count; ++done) {
        const std::size_t j = path.count - done;
        const Plane& plane = scene.planes.all[path.planes[j - 1]];
        const Point from = corners[done];
        const double here = plane.heightOf(from), there = plane.heightOf(images[j]);
        const bool isOnEdge = done > 0 && std::abs(here) < 1e-4;
        if (!isOnEdge && here * there >= 0)
            return std::nullopt;
        corners[done + 1] = isOnEdge ? from : from + here / (here - there) * (images[j] - from);
        if (!plane.bounds.holds(corners[done + 1], 2 * Plane::thickness))
            return std::nullopt;
    }
    corners[path.count + 1] = ends.source;
    return images[path.count];
}

std::optional<Image> validate(const Acoustics& acoustics, const Ends& ends, const Sequence& path) {
    const Scene& scene = *acoustics.scene;
    Corners corners;
    const std::optional<Point> place = unfold(scene, ends, path, corners);
    if (!place)
        return std::nullopt;
    std::array<std::uint32_t, highestOrder> materials{};
    // The path is walked without a break, each leg stopping just short of its wall, so it cannot slip through
    // an edge.
    Point at = ends.listener;
    for (std::size_t leg = 0; leg < path.count; ++leg) {
        const auto triangle = scene.triangleAt(path.planes[path.count - 1 - leg], corners[leg + 1]);
        if (!triangle)
            return std::nullopt;
        materials[leg] = scene.mesh.triangles[*triangle].material;
        // A point of the plane may lie a little behind its triangle.
        const std::array<Point, 3> own = scene.mesh.cornersOf(*triangle);
        const Point normal = unit(doubleAreaOf(own));
        const Point way = corners[leg + 1] - dot(corners[leg + 1] - own[0], normal) * normal - at;
        const double shortBy = scene.gap * std::max(20.0, 1 / std::abs(dot(unit(way), normal)));
        const Point next = at + std::max(1 - shortBy / length(way), 0.5) * way;
        if (!scene.isClear(at, next))
            return std::nullopt;
        at = next;
    }
    if (!scene.isClear(at, ends.source))
        return std::nullopt;

    const Point leaving = ends.sourceFrame.local(unit(corners[path.count] - ends.source));
    Image image{
        *place, length(*place - ends.listener), path.count,
        acoustics.sourcePattern.gains(leaving == Point{} ? Point{1, 0, 0} : leaving, acoustics.bands.size())};
    for (std::size_t band = 0; band < acoustics.bands.size(); ++band) {
        double energy = std::exp(-acoustics.airLoss[band] * image.distance);
        for (const std::uint32_t index : std::span(materials).first(path.count))
            energy *= (1 - acoustics.materials[index].absorption[band]) *
                      (1 - acoustics.materials[index].scattering[band]);
        image.amplitudes[band] *= std::sqrt(energy) / std::max(image.distance, nearest);
    }
    return image;
}

/// A path into a right-angled edge passes as AB and as BA, and one onto a seam can pass for both planes.
std::vector<Image> merged(std::vector<Image> images) {
    constexpr double apart = 1e-3;
    std::ranges::stable_sort(images, {}, &Image::distance);
    std::vector<Image> kept;
    for (Image& image : images) {
        bool isNew = true;
        for (auto other = kept.rbegin();
             isNew && other != kept.rend() && image.distance - other->distance < apart; ++other)
            isNew = length(other->place - image.place) >= apart || other->order != image.order;
        if (isNew)
            kept.push_back(std::move(image));
    }
    return kept;
}

} // namespace

std::vector<Image> findImages(const Acoustics& acoustics, const Ends& ends, const Workers& workers) {
    const std::vector<Sequence> longer = longCandidates(acoustics, ends, workers);
    const std::size_t singles = acoustics.order > 0 ? acoustics.scene->planes.all.size() : 0;
    const auto candidate = [&](std::size_t index) {
        return index == 0         ? Sequence{}
               : index <= singles ? Sequence{1, {static_cast<std::uint32_t>(index - 1)}}
                                  : longer[index - 1 - singles];
    };
    constexpr std::size_t batch = 2048;
    const std::size_t count = 1 + singles + longer.size();
    std::vector<std::vector<Image>> found((count + batch - 1) / batch);
    workers.forEach(found.size(), [&](std::size_t part) {
        for (std::size_t index = part * batch; index < std::min(count, (part + 1) * batch); ++index)
            if (std::optional<Image> image = validate(acoustics, ends, candidate(index)))
                found[part].push_back(std::move(*image));
    });
    std::vector<Image> all;
    for (std::vector<Image>& part : found)
        std::ranges::move(part, std::back_inserter(all));
    return merged(std::move(all));
}

} // namespace room
