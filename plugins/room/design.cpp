// From the node's settings to a Design.
#include "room.hpp"
#include "settings.hpp"

#include <filesystem>

namespace room {
namespace {

using Setup = Room::Setup;

enum class ReceiverKind { mono, stereo, speakers, ambisonic, binaural };

template <dspatch::Name Entry>
Item treeOf(Setup setup) {
    return {Entry.letters, setup.tree<Entry>()};
}

template <dspatch::Name Entry>
std::optional<Item> treeIfGiven(Setup setup) {
    return setup.isGiven<Entry>() ? std::optional(treeOf<Entry>(setup)) : std::nullopt;
}

template <dspatch::Name Entry>
Point threeOf(Setup setup) {
    const std::vector<double> numbers = setup.list<Entry>();
    if (numbers.size() != 3)
        setup.fail<Entry>(fmt::format("\"{}\" must be a list of 3, not of {}", Entry.view(), numbers.size()));
    return {numbers[0], numbers[1], numbers[2]};
}

/// Differs once the file has been written again.
std::string keyOfFile(const std::string& file, double parameter) {
    std::error_code error;
    return fmt::format("{} {} {}", parameter,
                       std::filesystem::last_write_time(file, error).time_since_epoch().count(), file);
}

const Scene& readScene(Setup setup, std::size_t upAxis) {
    if (setup.isGiven<"model">() == setup.isGiven<"size">())
        setup.fail<"size">("give either a \"model\", or the \"size\" of a box");
    // The scene stays where it is made, since Embree points into it.
    if (setup.isGiven<"model">()) {
        const std::string file = setup.text<"model">();
        const double scale = setup.number<"scale">();
        return *setup.share("model " + keyOfFile(file, scale),
                            [&] { return std::make_unique<Scene>(loadMesh(file, scale)); });
    }
    const Point size = setup.number<"scale">() * threeOf<"size">(setup);
    return *setup.share(fmt::format("box {} {} {} {}", size.x, size.y, size.z, upAxis),
                        [&] { return std::make_unique<Scene>(boxMesh(size, upAxis)); });
}

/// Giving `speakers` or `sofa` is enough to choose its kind.
ReceiverKind readKind(Setup setup) {
    const ReceiverKind kind = setup.isGiven<"receiver">()   ? setup.choice<"receiver", ReceiverKind>()
                              : setup.isGiven<"speakers">() ? ReceiverKind::speakers
                              : setup.isGiven<"sofa">()     ? ReceiverKind::binaural
                                                            : ReceiverKind::mono;
    if (setup.isGiven<"speakers">() != (kind == ReceiverKind::speakers))
        setup.fail<"speakers">("a list of \"speakers\" and \"receiver: speakers\" go together");
    if (setup.isGiven<"sofa">() && kind != ReceiverKind::binaural)
        setup.fail<"sofa">("\"sofa\" is for \"receiver: binaural\" only");
    if (setup.isGiven<"pattern">() && (kind == ReceiverKind::ambisonic || kind == ReceiverKind::binaural))
        setup.fail<"pattern">("an ambisonic or binaural receiver has no \"pattern\"");
    return kind;
}

Receiver readReceiver(Setup setup, const BandLayout& bands) {
    const ReceiverKind kind = readKind(setup);
    const std::optional<Item> given = treeIfGiven<"pattern">(setup);
    const Pattern pattern =
        given ? readPattern(*given, bands) : Pattern{kind == ReceiverKind::mono ? 0 : 0.5};
    switch (kind) {
    case ReceiverKind::mono:
        return {{Microphone{pattern}}};
    case ReceiverKind::stereo:
        return {{{pattern, directionAt(55, 0)}, {pattern, directionAt(-55, 0)}}};
    case ReceiverKind::speakers:
        return {readSpeakers(treeOf<"speakers">(setup), pattern, bands)};
    case ReceiverKind::ambisonic: // AmbiX: W, Y, Z, X.
        return {{Microphone{}, {Pattern{1}, {0, 1, 0}}, {Pattern{1}, {0, 0, 1}}, {Pattern{1}, {1, 0, 0}}}};
    default:
        const std::string file = setup.isGiven<"sofa">() ? setup.text<"sofa">() : Head::defaultFile();
        return {{}, &setup.share("head " + keyOfFile(file, setup.rate()), [&] {
                    return Head(file, setup.rate());
                })};
    }
}

Acoustics readAcoustics(Setup setup, const std::optional<Air>& air, const BandLayout& bands,
                        std::size_t upAxis) {
    Acoustics acoustics;
    acoustics.scene = &readScene(setup, upAxis);
    acoustics.bands = bands.centres;
    for (const double centre : bands.centres)
        acoustics.airLoss.push_back(air ? air->loss(centre) : 0);
    acoustics.materials = readMaterials(acoustics.scene->mesh.materials, setup.isGiven<"size">(),
                                        treeOf<"materials">(setup), treeIfGiven<"material">(setup), bands);
    if (const std::optional<Item> pattern = treeIfGiven<"source_pattern">(setup))
        acoustics.sourcePattern = readPattern(*pattern, bands);
    acoustics.speed =
        air && !setup.isGiven<"speed_of_sound">() ? air->speedOfSound() : setup.number<"speed_of_sound">();
    acoustics.longest = setup.number<"length">();
    acoustics.rays = setup.whole<"rays">();
    acoustics.mostReflections = setup.whole<"reflections">();
    acoustics.order = std::min(setup.whole<"order">(), acoustics.mostReflections);
    acoustics.seed = hashOf(0, setup.whole<"seed">());
    return acoustics;
}

Rendering readRendering(Setup setup, const BandLayout& bands) {
    Rendering rendering{setup.rate(), setup.number<"crossover">(), setup.number<"highpass">(),
                        setup.isOn<"predelay">(), readReceiver(setup, bands)};
    if (rendering.rate < binsPerSecond)
        throw std::runtime_error(fmt::format("a room needs a rate of at least {:g} Hz", binsPerSecond));
    if (rendering.highPass >= rendering.rate / 2)
        setup.fail<"highpass">("\"highpass\" must be below half the rate");
    if (rendering.crossover > 0 && rendering.crossover < 20)
        setup.fail<"crossover">("\"crossover\" must be at least 20 Hz, or 0 for none");
    if (rendering.crossover > 0 && (!setup.isOn<"direct">() || setup.choice<"parts", Parts>() != Parts::all))
        setup.fail<"crossover">("waves have no paths to leave out, so a \"crossover\" needs all \"parts\" "
                                "and the \"direct\" sound");
    return rendering;
}

} // namespace

std::size_t countChannels(Setup setup) {
    constexpr std::array<std::size_t, 5> counts{1, 2, 0, 4, 2};
    const ReceiverKind kind = readKind(setup);
    // The patterns are read again, with the right bands, when the node is prepared.
    return kind == ReceiverKind::speakers
               ? readSpeakers(treeOf<"speakers">(setup), {}, layOutBands(setup.list<"bands">(), false)).size()
               : counts[static_cast<std::size_t>(kind)];
}

Design readDesign(Setup setup) {
    const std::size_t upAxis = setup.text<"up">() == "z" ? 2 : 1;
    const std::optional<Air> air = readAir(treeOf<"air">(setup));
    const BandLayout bands = layOutBands(setup.list<"bands">(), air.has_value());
    Design design;
    design.rendering = readRendering(setup, bands);
    design.acoustics = readAcoustics(setup, air, bands, upAxis);
    design.givenBands = bands.given;
    design.up[upAxis] = 1;
    design.top = setup.isGiven<"top">() ? threeOf<"top">(setup) : design.up;
    if (!(length(design.top) > 0))
        setup.fail<"top">("\"top\" is a direction, so it cannot be zero");
    design.ifOutside = setup.choice<"outside", IfOutside>();
    design.parts = setup.choice<"parts", Parts>();
    design.hasDirect = setup.isOn<"direct">();
    design.peak = setup.number<"normalize">();
    design.floor = setup.number<"trim">();
    return design;
}

} // namespace room
