#include "model_reader.hpp"

#include "apart.hpp"
#include "model_files.hpp"
#include "names.hpp"
#include "obj_text.hpp"
#include "support.hpp"

#include <assimp/Importer.hpp>
#include <assimp/config.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace room {
namespace {

constexpr std::uintmax_t largestFile = std::uintmax_t{1} << 30;
constexpr unsigned steps = aiProcess_ValidateDataStructure;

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

void addPart(Surfaces& model, const aiScene& scene, const aiMesh& part, const Placement& place) {
    const auto first = static_cast<std::uint32_t>(model.points.size());
    for (const aiVector3D& vertex : std::span(part.mVertices, part.mNumVertices))
        model.points.push_back(place.origin + place.turn({vertex.x, vertex.y, vertex.z}));
    const aiString name = scene.mMaterials[part.mMaterialIndex]->GetName();
    auto& faces = model.faces[name.length > 0 ? asUtf8(name.C_Str()) : unnamedMaterial];
    for (const aiFace& face : std::span(part.mFaces, part.mNumFaces))
        if (face.mNumIndices == 3)
            faces.push_back({first + face.mIndices[0], first + face.mIndices[1], first + face.mIndices[2]});
        else
            ++model.linesAndPoints;
}

[[noreturn]] void refuse(const std::string& file, std::string_view cause) {
    throw Fault("model", fmt::format("cannot read \"{}\" as a model: {}", file, cause));
}

/// Nothing if the importer has failed.
std::optional<Surfaces> gather(Assimp::Importer& importer, Point origin, double scale) {
    const aiScene* scene =
        importer.GetScene() != nullptr ? triangulated(importer, *importer.GetScene()) : nullptr;
    if (scene == nullptr || scene->mRootNode == nullptr)
        return std::nullopt;
    Surfaces model;
    const Placement world{scale * origin, {Point{scale, 0, 0}, Point{0, scale, 0}, Point{0, 0, scale}}};
    for (std::vector pending{std::pair(scene->mRootNode, world)}; !pending.empty();) {
        const aiNode& node = *pending.back().first;
        const Placement place = pending.back().second.within(node.mTransformation);
        pending.pop_back();
        for (const unsigned part : std::span(node.mMeshes, node.mNumMeshes))
            addPart(model, *scene, *scene->mMeshes[part], place);
        for (aiNode* child : std::span(node.mChildren, node.mNumChildren))
            pending.emplace_back(child, place);
    }
    return model;
}

/// Assimp sees only text that was written here, so it needs no process of its own.
Surfaces readObj(const std::string& file, double scale) {
    std::string bytes(std::filesystem::file_size(file), 0);
    if (!std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes)))
        throw Fault("model", fmt::format("cannot read \"{}\"", file));
    const ObjText obj = tidyObj(std::move(bytes), file);
    Assimp::Importer importer;
    importer.ReadFileFromMemory(obj.text.data(), obj.text.size(), steps, "obj");
    std::optional<Surfaces> model = gather(importer, obj.origin, scale);
    if (!model)
        refuse(file, importer.GetErrorString());
    model->linesAndPoints += obj.linesAndPoints;
    return std::move(*model);
}

/// Arrays of plain values, on their way from one process to another.
struct Parcel {
    template <typename Array>
    void put(const Array& values) {
        const std::size_t count = values.size();
        bytes.append(reinterpret_cast<const char*>(&count), sizeof count);
        bytes.append(reinterpret_cast<const char*>(values.data()), count * sizeof(values[0]));
    }

    template <typename Array>
    Array take() {
        std::size_t count = 0;
        at += bytes.copy(reinterpret_cast<char*>(&count), sizeof count, at);
        Array values;
        values.resize(std::min(count, bytes.size() / sizeof(values[0])));
        at += bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(values[0]), at);
        return values;
    }

    std::string bytes = {};
    std::size_t at = 0;
};

/// The importer's complaint, then the surfaces if it has none.
std::string readIntoParcel(const std::string& file, double scale, const Allow& allow) {
    Assimp::Importer importer;
    importer.SetPropertyBool(AI_CONFIG_IMPORT_COLLADA_IGNORE_UP_DIRECTION, true);
    importer.SetIOHandler(new ModelFiles(allow)); // The importer deletes it.
    importer.ReadFile(file, steps);
    const std::optional<Surfaces> model = gather(importer, {}, scale);
    Parcel parcel;
    parcel.put(std::string_view(model ? "" : importer.GetErrorString()));
    if (model) {
        parcel.put(std::array{model->linesAndPoints});
        parcel.put(model->points);
        for (const auto& [material, faces] : model->faces) {
            parcel.put(material);
            parcel.put(faces);
        }
    }
    return std::move(parcel.bytes);
}

Surfaces readOther(const std::string& file, double scale) {
    constexpr const char* damaged =
        "it is damaged, or of a kind that Assimp cannot read; export it again, or as OBJ";
    Parcel parcel{
        runApart([&](const Allow& allow) { return readIntoParcel(file, scale, allow); }).value_or("")};
    const auto complaint = parcel.take<std::string>();
    const auto leftOut = parcel.take<std::vector<std::size_t>>();
    if (leftOut.empty())
        refuse(file, complaint.empty() || complaint.starts_with("std::bad_") ? damaged : asUtf8(complaint));
    Surfaces model{parcel.take<std::vector<Point>>(), {}, leftOut[0]};
    while (parcel.at < parcel.bytes.size()) {
        std::vector<Face>& faces = model.faces[parcel.take<std::string>()];
        faces = parcel.take<std::vector<Face>>();
        for (const Face& face : faces)
            if (std::ranges::max(face) >= model.points.size())
                refuse(file, damaged);
    }
    return model;
}

} // namespace

Surfaces readModel(const std::string& file, double scale) {
    std::error_code error;
    if (!std::filesystem::is_regular_file(file, error))
        throw Fault("model", fmt::format("cannot read \"{}\": {}", file,
                                         error ? error.message() : "it is not a file"));
    if (std::filesystem::file_size(file) > largestFile)
        refuse(file, "it is larger than 1 GiB; sound needs no detail finer than a few centimetres");
    const bool isObj = simplified(std::filesystem::path(file).extension().string()) == ".obj";
    return isObj ? readObj(file, scale) : readOther(file, scale);
}

} // namespace room
