#include "scene.hpp"

#include "flats.hpp"

namespace room {
namespace {

constexpr double seamSlack = 1e-4;

/// From a triangle to a point: along its normal, and within its plane.
struct Offset {
    double height, aside;
};

Offset offsetFrom(const std::array<Point, 3>& corners, Point point) {
    const Point normal = unit(doubleAreaOf(corners));
    const double height = dot(point - corners[0], normal);
    double nearest = Bounds::huge;
    bool isOver = true;
    for (std::size_t side = 0; side < 3; ++side) {
        const Point edge = corners[(side + 1) % 3] - corners[side],
                    to = point - height * normal - corners[side];
        isOver = isOver && dot(cross(edge, to), normal) >= 0;
        nearest =
            std::min(nearest, length(to - std::clamp(dot(to, edge) / dot(edge, edge), 0.0, 1.0) * edge));
    }
    return {height, isOver ? 0 : nearest};
}

/// Embree's mask for a packet's first rays.
struct alignas(64) Active {
    explicit Active(std::size_t count) {
        for (std::size_t lane = 0; lane < lanes.size(); ++lane)
            lanes[lane] = lane < count ? -1 : 0;
    }

    std::array<int, Beam::width> lanes{};
};

RTCIntersectContext newContext() {
    RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    return context;
}

} // namespace

Scene::Scene(Mesh loaded)
    : mesh(std::move(loaded)), planes(mesh),
      gap(static_cast<float>(std::max(1e-4, 1e-6 * length(mesh.bounds.size())))) {
    if (mergeFlats(mesh, planes, gap / 8))
        planes = Planes(mesh);
    mesh.vertices.emplace_back(); // Embree reads a little past the last.
    if (mesh.triangles.size() <= SmallMesh::mostTriangles)
        small.emplace(mesh, gap / 4);

    // On one thread the tree is the same every time, and with it which of two triangles a ray on their seam
    // hits.
    const std::shared_ptr<RTCDeviceTy> device(rtcNewDevice("threads=1"), rtcReleaseDevice);
    if (!device)
        throw std::runtime_error(
            fmt::format("Embree did not start: error {}", int{rtcGetDeviceError(nullptr)}));
    // Embree 3.13 lets go of a scene's device before it has done with it, so the device is kept for longer.
    scene = {rtcNewScene(device.get()), [device](RTCScene made) { rtcReleaseScene(made); }};
    rtcSetSceneFlags(scene.get(), RTC_SCENE_FLAG_ROBUST);
    for (std::uint32_t first = 0, end = 0; first < mesh.triangles.size(); first = end) {
        const std::uint32_t material = mesh.triangles[first].material;
        while (end < mesh.triangles.size() && mesh.triangles[end].material == material)
            ++end;
        RTCGeometry geometry = rtcNewGeometry(device.get(), RTC_GEOMETRY_TYPE_TRIANGLE);
        rtcSetSharedGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                                   mesh.vertices.data(), 0, sizeof(RayPoint), mesh.vertices.size() - 1);
        rtcSetSharedGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                                   &mesh.triangles[first], 0, sizeof(Triangle), end - first);
        rtcCommitGeometry(geometry);
        rtcAttachGeometryByID(scene.get(), geometry, material);
        rtcReleaseGeometry(geometry);
        firstTriangles.push_back(first);
    }
    rtcCommitScene(scene.get());
    if (const RTCError error = rtcGetDeviceError(device.get()); error != RTC_ERROR_NONE)
        throw std::runtime_error(fmt::format("Embree could not take the model: error {}", int{error}));
}

void Scene::trace(Beam& beam) const {
    if (small)
        return small->trace(beam, false);
    RTCIntersectContext context = newContext();
    for (std::size_t first = 0; first < beam.size(); first += Beam::width) {
        RTCRayHit16& packet = beam.packetOf(first);
        std::ranges::fill(packet.ray.mask, ~0U);
        std::ranges::fill(packet.hit.geomID, RTC_INVALID_GEOMETRY_ID);
        rtcIntersect16(Active(beam.size() - first).lanes.data(), scene.get(), &context, &packet);
    }
}

void Scene::shade(Beam& beam) const {
    if (small)
        return small->trace(beam, true);
    RTCIntersectContext context = newContext();
    for (std::size_t first = 0; first < beam.size(); first += Beam::width) {
        RTCRay16& packet = beam.packetOf(first).ray;
        std::ranges::fill(packet.mask, ~0U);
        rtcOccluded16(Active(beam.size() - first).lanes.data(), scene.get(), &context, &packet);
    }
}

Beam Scene::lookAround(Point from, std::size_t count) const {
    Beam beam(count);
    for (std::size_t ray = 0; ray < count; ++ray)
        beam.add(from.as<float>(), latticeDirection(ray, count).as<float>());
    trace(beam);
    return beam;
}

std::uint32_t Scene::triangleHit(const Beam& beam, std::size_t i) const {
    return firstTriangles[beam.material(i)] + beam.packetOf(i).hit.primID[i % Beam::width];
}

bool Scene::isClear(Point from, Point to) const {
    const auto reach = static_cast<float>(length(to - from));
    if (reach <= 0)
        return true;
    const RayPoint start = from.as<float>(), way = unit(to - from).as<float>();
    RTCIntersectContext context = newContext();
    RTCRay ray{start.x, start.y, start.z, 0, way.x, way.y, way.z, 0, reach, ~0U, 0, 0};
    rtcOccluded1(scene.get(), &context, &ray);
    return ray.tfar >= 0;
}

void Scene::visitNear(Point point, double radius, const std::function<void(std::uint32_t)>& visitor) const {
    struct Visit {
        const std::vector<std::uint32_t>& firstTriangles;
        const std::function<void(std::uint32_t)>& visitor;
    } visit{firstTriangles, visitor};
    const auto onTriangle = [](RTCPointQueryFunctionArguments* found) {
        const Visit& asked = *static_cast<const Visit*>(found->userPtr);
        asked.visitor(asked.firstTriangles[found->geomID] + found->primID);
        return false;
    };
    const RayPoint centre = point.as<float>();
    RTCPointQuery query{centre.x, centre.y, centre.z, 0, static_cast<float>(radius) + gap};
    RTCPointQueryContext context;
    rtcInitPointQueryContext(&context);
    rtcPointQuery(scene.get(), &query, &context, onTriangle, &visit);
}

double Scene::clearance(Point point, double limit) const {
    double nearest = limit;
    visitNear(point, limit, [&](std::uint32_t triangle) {
        const Offset offset = offsetFrom(mesh.cornersOf(triangle), point);
        nearest = std::min(nearest, std::hypot(offset.height, offset.aside));
    });
    return nearest;
}

std::optional<std::uint32_t> Scene::triangleAt(std::uint32_t plane, Point point) const {
    std::pair<double, std::uint32_t> best{Bounds::huge, 0};
    visitNear(point, Plane::thickness + seamSlack, [&](std::uint32_t triangle) {
        if (planes.ofTriangle[triangle] == plane)
            best = std::min(best, {offsetFrom(mesh.cornersOf(triangle), point).aside, triangle});
    });
    return best.first <= seamSlack ? std::optional(best.second) : std::nullopt;
}

} // namespace room
