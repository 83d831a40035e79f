#include "mesh.hpp"

#include "model_reader.hpp"

namespace room {
namespace {

/// Rounds faces to floats once they are centred.
class MeshBuilder {
public:
    MeshBuilder(const char* blamed, const Surfaces& model)
        : parameter(blamed), points(model.points), faces(model.faces) {}

    Mesh finish(std::size_t linesAndPoints) const {
        for (std::size_t index = 0; index < points.size(); ++index)
            if (!(length(points[index]) < 1e12))
                throw Fault(parameter,
                            fmt::format("vertex {} of the model is not a finite point", index + 1));
        Bounds whole;
        for (const auto& material : faces)
            for (const auto& face : material.second)
                for (const std::uint32_t corner : face)
                    whole.add(points[corner]);
        Mesh mesh;
        mesh.centre = whole.centre();
        for (const Point point : points)
            mesh.vertices.push_back((point - mesh.centre).as<float>());

        std::size_t dropped = linesAndPoints;
        for (const auto& material : faces)
            dropped += addTriangles(mesh, material.first, material.second);
        if (mesh.triangles.empty())
            throw Fault(parameter, "the model has no triangle with any area");
        if (dropped > 0)
            mesh.remarks.push_back(
                {Remark::Topic::mesh,
                 fmt::format("{} of the model's faces are lines, points or without area, and are left out",
                             dropped)});
        checkSize(mesh);
        return mesh;
    }

private:
    /// Gives how many have no area.
    static std::size_t addTriangles(Mesh& mesh, const std::string& material, const std::vector<Face>& all) {
        const std::size_t before = mesh.triangles.size();
        for (const auto& face : all) {
            mesh.triangles.push_back({face, static_cast<std::uint32_t>(mesh.materials.size())});
            const std::array<Point, 3> corners = mesh.cornersOf(mesh.triangles.size() - 1);
            if (!hasArea(corners))
                mesh.triangles.pop_back();
            else
                for (const Point corner : corners)
                    mesh.bounds.add(corner);
        }
        if (mesh.triangles.size() > before)
            mesh.materials.push_back(material);
        return all.size() - (mesh.triangles.size() - before);
    }

    void checkSize(Mesh& mesh) const {
        const double longest = mesh.bounds.longestSide();
        const std::string advice =
            std::string_view(parameter) == "model"
                ? "; if the file is not in metres, give a \"scale\", such as 0.001 for millimetres"
                : "";
        const std::string text =
            fmt::format("the room measures {} m{}", describe(mesh.bounds.size()), advice);
        if (longest > 1e6 || longest < 1e-2)
            throw Fault(parameter, text);
        if (longest > 500 || longest < 0.5)
            mesh.remarks.push_back({Remark::Topic::mesh, text});
    }

    const char* parameter;
    const std::vector<Point>& points;
    const std::map<std::string, std::vector<Face>>& faces;
};

} // namespace

Mesh loadMesh(const std::string& file, double scale) {
    const Surfaces model = readModel(file, scale);
    return MeshBuilder("model", model).finish(model.linesAndPoints);
}

Mesh boxMesh(Point size, std::size_t upAxis) {
    Surfaces box;
    for (unsigned corner = 0; corner < 8; ++corner)
        box.points.push_back({size.x * (corner & 1), size.y * (corner >> 1 & 1), size.z * (corner >> 2)});
    using Names = std::array<const char*, 6>;
    const Names names = upAxis == 2 ? Names{"back", "front", "right", "left", "floor", "ceiling"}
                                    : Names{"back", "front", "floor", "ceiling", "left", "right"};
    for (std::uint32_t side = 0; side < names.size(); ++side) {
        const std::uint32_t axis = side / 2, first = side % 2 << axis;
        const std::uint32_t along = 1U << (axis + 1) % 3, across = 1U << (axis + 2) % 3;
        box.faces[names[side]] = {{first, first + along, first + along + across},
                                  {first, first + along + across, first + across}};
    }
    return MeshBuilder("size", box).finish(0);
}

} // namespace room
