#include "mesh.hpp"

#include "model_files.hpp"
#include "obj_text.hpp"

#include <assimp/Importer.hpp>
#include <assimp/config.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>
#include <filesystem>
#include <map>

namespace room {
namespace {

/// Gathers faces in double precision, and rounds them once they are centred.
class MeshBuilder {
public:
    explicit MeshBuilder(const char* blamed) : parameter(blamed) {}

    std::uint32_t addVertex(Point point) {
        if (!(length(point) < 1e12))
            throw Fault(parameter,
                        fmt::format("vertex {} of the model is not a finite point", points.size() + 1));
        points.push_back(point);
        return static_cast<std::uint32_t>(points.size() - 1);
    }

    std::size_t vertexCount() const { return points.size(); }
    std::vector<std::array<std::uint32_t, 3>>& facesOf(const std::string& material) {
        return faces[material];
    }

    Mesh finish(std::size_t linesAndPoints) const {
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
    static std::size_t addTriangles(Mesh& mesh, const std::string& material,
                                    const std::vector<std::array<std::uint32_t, 3>>& all) {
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
    std::vector<Point> points;
    std::map<std::string, std::vector<std::array<std::uint32_t, 3>>> faces;
};

/// A node's place in the model: where it puts the origin and the three axes.
struct Placement {
    Point origin;
    std::array<Point, 3> axes;

    Point turn(Point p) const { return p.x * axes[0] + p.y * axes[1] + p.z * axes[2]; }
    Placement within(const aiMatrix4x4& m) const {
        return {origin + turn({m.a4, m.b4, m.c4}),
                {turn({m.a1, m.b1, m.c1}), turn({m.a2, m.b2, m.c2}), turn({m.a3, m.b3, m.c3})}};
    }
};

const aiScene* triangulated(Assimp::Importer& importer, const aiScene& scene) {
    // Assimp aborts on a part that is marked as having polygons and has none, as one in a damaged file may
    // be.
    for (aiMesh* part : std::span(scene.mMeshes, scene.mNumMeshes)) {
        const bool hasPolygon = std::ranges::any_of(std::span(part->mFaces, part->mNumFaces),
                                                    [](const aiFace& face) { return face.mNumIndices > 3; });
        part->mPrimitiveTypes = hasPolygon ? aiPrimitiveType_POLYGON : aiPrimitiveType_TRIANGLE;
    }
    return importer.ApplyPostProcessing(aiProcess_Triangulate);
}

/// Gives how many of its faces are no triangles.
std::size_t addPart(MeshBuilder& builder, const aiScene& scene, const aiMesh& part, const Placement& place) {
    const auto first = static_cast<std::uint32_t>(builder.vertexCount());
    for (const aiVector3D& vertex : std::span(part.mVertices, part.mNumVertices))
        builder.addVertex(place.origin + place.turn({vertex.x, vertex.y, vertex.z}));
    const aiString name = scene.mMaterials[part.mMaterialIndex]->GetName();
    auto& faces = builder.facesOf(name.length > 0 ? name.C_Str() : unnamedMaterial);
    const std::size_t before = faces.size();
    for (const aiFace& face : std::span(part.mFaces, part.mNumFaces))
        if (face.mNumIndices == 3)
            faces.push_back({first + face.mIndices[0], first + face.mIndices[1], first + face.mIndices[2]});
    return part.mNumFaces - (faces.size() - before);
}

} // namespace

Mesh loadMesh(const std::string& file, double scale) {
    if (std::error_code error; !std::filesystem::is_regular_file(file, error))
        throw Fault("model", fmt::format("cannot read \"{}\": {}", file,
                                         error ? error.message() : "it is not a file"));
    Assimp::Importer importer;
    importer.SetPropertyBool(AI_CONFIG_IMPORT_COLLADA_IGNORE_UP_DIRECTION, true);
    constexpr unsigned steps = aiProcess_ValidateDataStructure;
    const aiScene* scene = nullptr;
    Point origin;
    std::size_t linesAndPoints = 0;
    if (isObjFile(file)) {
        const ObjText obj = readObjText(file);
        origin = obj.origin;
        linesAndPoints = obj.linesAndPoints;
        scene = importer.ReadFileFromMemory(obj.text.data(), obj.text.size(), steps, "obj");
    } else {
        importer.SetIOHandler(new ModelFiles); // The importer deletes it.
        scene = importer.ReadFile(file, steps);
    }
    scene = scene != nullptr ? triangulated(importer, *scene) : nullptr;
    if (scene == nullptr || scene->mRootNode == nullptr)
        throw Fault("model",
                    fmt::format("cannot read \"{}\" as a model: {}", file, importer.GetErrorString()));

    MeshBuilder builder("model");
    const Placement world{scale * origin, {Point{scale, 0, 0}, Point{0, scale, 0}, Point{0, 0, scale}}};
    for (std::vector pending{std::pair(scene->mRootNode, world)}; !pending.empty();) {
        const aiNode& node = *pending.back().first;
        const Placement place = pending.back().second.within(node.mTransformation);
        pending.pop_back();
        for (const unsigned part : std::span(node.mMeshes, node.mNumMeshes))
            linesAndPoints += addPart(builder, *scene, *scene->mMeshes[part], place);
        for (aiNode* child : std::span(node.mChildren, node.mNumChildren))
            pending.emplace_back(child, place);
    }
    importer.FreeScene();
    return builder.finish(linesAndPoints);
}

Mesh boxMesh(Point size, std::size_t upAxis) {
    MeshBuilder builder("size");
    for (unsigned corner = 0; corner < 8; ++corner)
        builder.addVertex({size.x * (corner & 1), size.y * (corner >> 1 & 1), size.z * (corner >> 2)});
    using Names = std::array<const char*, 6>;
    const Names names = upAxis == 2 ? Names{"back", "front", "right", "left", "floor", "ceiling"}
                                    : Names{"back", "front", "floor", "ceiling", "left", "right"};
    for (std::uint32_t side = 0; side < names.size(); ++side) {
        const std::uint32_t axis = side / 2, first = side % 2 << axis;
        const std::uint32_t along = 1U << (axis + 1) % 3, across = 1U << (axis + 2) % 3;
        builder.facesOf(names[side]) = {{first, first + along, first + along + across},
                                        {first, first + along + across, first + across}};
    }
    return builder.finish(0);
}

} // namespace room
