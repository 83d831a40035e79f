#include "import/rayverb/import.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "patch/yaml.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <map>

namespace dspatch::rayverb {
namespace {

constexpr std::size_t bandCount = 8;
using Coefficients = std::array<double, bandCount>;

/// JSON is YAML, and that reader keeps the place of every value.
Data readObject(const std::filesystem::path& file) {
    const Location where = locationOfFile(file.string());
    std::string text = decodeText(readBytes(file), where);
    std::ranges::replace(text, '\t', ' '); // JSON may be indented with them, and holds none within a string.
    // Editors allow lines of comment.
    for (std::size_t at = text.find("//"); at != std::string::npos; at = text.find("//", at + 1))
        if (const std::size_t last = at > 0 ? text.find_last_not_of(' ', at - 1) : std::string::npos;
            last == std::string::npos || text[last] == '\n')
            text[at] = '#';
    Data object = patch::readYaml(text, where);
    if (!object.isMap())
        fail(where, "this file must hold one JSON object");
    object.where = where;
    return object;
}

Data placed(Data value, const Data& source) {
    value.where = source.where;
    return value;
}

const Data& member(const Data& object, const std::string& key) {
    const Data* found = object.isMap() ? object.find(key) : nullptr;
    if (found == nullptr)
        fail(object.where, "{} needs {}", object.key.empty() ? "this object" : quote(object.key), quote(key));
    return *found;
}

double readNumber(const Data& value, const std::string& name, double low, double high) {
    double number = 0;
    const char* end = value.text.data() + value.text.size();
    const auto read = std::from_chars(value.text.data(), end, number);
    if (!value.isScalar() || read.ec != std::errc() || read.ptr != end || !(number >= low && number <= high))
        fail(value.where, "{} must be a number from {:g} to {:g}, not {}", quote(name), low, high,
             describe(value));
    return number;
}

double readWhole(const Data& value, double low, double high) {
    const double number = readNumber(value, value.key, low, high);
    if (number != std::floor(number))
        fail(value.where, "{} must be a whole number, not {}", quote(value.key), describe(value));
    return number;
}

std::size_t readOption(const Data& value, const std::vector<std::string>& options) {
    const auto found = std::ranges::find(options, value.text);
    if (found == options.end())
        fail(value.where, "{} cannot be {}{}", quote(value.key), describe(value),
             suggest(value.text, options));
    return static_cast<std::size_t>(found - options.begin());
}

bool readSwitch(const Data& value) {
    return readOption(value, {"false", "true"}) == 1;
}

double readBits(const Data& value) {
    const double bits = readNumber(value, value.key, 16, 24);
    if (bits != 16 && bits != 24)
        fail(value.where, "{} must be 16 or 24, not {}", quote(value.key), describe(value));
    return bits;
}

Data readVector(const Data& value) {
    if (!value.isList() || value.items.size() != 3)
        fail(value.where, "{} must be a list of 3 numbers", quote(value.key));
    Data vector = placed(Data::list(), value);
    for (const Data& item : value.items)
        vector.items.emplace_back(readNumber(item, value.key, -1e9, 1e9));
    return vector;
}

Coefficients readCoefficients(const Data& list) {
    if (!list.isList() || list.items.size() != bandCount)
        fail(list.where, "{} must be a list of {} numbers", quote(list.key), bandCount);
    Coefficients numbers{};
    for (std::size_t band = 0; band < bandCount; ++band)
        numbers[band] = readNumber(list.items[band], list.key, 0, 1);
    return numbers;
}

/// rayverb's two numbers multiply amplitude, and a room's are shares of energy.
Data materialOf(const Coefficients& specular, const Coefficients& diffuse) {
    const auto tidy = [](double share) { return std::round(share * 1e12) / 1e12; };
    Data absorption = Data::list(), scattering = Data::list();
    for (std::size_t band = 0; band < bandCount; ++band) {
        absorption.items.emplace_back(tidy(1 - specular[band] * specular[band]));
        scattering.items.emplace_back(tidy(diffuse[band] * diffuse[band]));
    }
    return {{"absorption", absorption}, {"scattering", scattering}};
}

void readReceiver(const Data& model, Data& room) {
    const Data* speakers = model.find("speakers");
    const Data* head = model.find("hrtf");
    if (!model.isMap() || (speakers == nullptr) == (head == nullptr))
        fail(model.where, "\"attenuation_model\" must have either \"speakers\" or \"hrtf\"");
    if (head != nullptr) {
        room.add("receiver", placed("binaural", *head));
        room.add("facing", readVector(member(*head, "facing")));
        room.add("top", readVector(member(*head, "up")));
        return;
    }
    if (!speakers->isList() || speakers->items.empty())
        fail(speakers->where, "\"speakers\" must be a list of at least one speaker");
    Data list = placed(Data::list(), *speakers);
    for (const Data& speaker : speakers->items)
        list.items.push_back({{"direction", readVector(member(speaker, "direction"))},
                              {"pattern", readNumber(member(speaker, "shape"), "shape", 0, 1)}});
    room.add("speakers", std::move(list));
}

/// What a config says, with rayverb's defaults.
struct Config {
    Data room = {{"type", "room"},    {"model", ""},    {"up", "y"},     {"speed_of_sound", 340},
                 {"outside", "move"}, {"highpass", 45}, {"normalize", 1}};
    double rate = 0, bits = 0, volume = 1;
    bool trimsTail = true;
};

Config readConfig(const Data& object, Diagnostics& faults) {
    Config config;
    const auto set = [&](const char* name, Data value, const Data& source) {
        config.room.set(name, placed(std::move(value), source));
    };
    const auto readVolume = [&](const Data& item) { config.volume = readNumber(item, item.key, -1e6, 1e6); };
    const std::map<std::string, std::function<void(const Data&)>> readers{
        {"rays", [&](const Data& item) { set("rays", readWhole(item, 1, 1e9), item); }},
        {"reflections", [&](const Data& item) { set("reflections", readWhole(item, 0, 1e6), item); }},
        {"sample_rate", [&](const Data& item) { config.rate = readNumber(item, item.key, 1000, 768000); }},
        {"bit_depth", [&](const Data& item) { config.bits = readBits(item); }},
        {"source_position", [&](const Data& item) { set("source", readVector(item), item); }},
        {"mic_position", [&](const Data& item) { set("listener", readVector(item), item); }},
        {"attenuation_model", [&](const Data& item) { readReceiver(item, config.room); }},
        // One filter bank, which sums flat, serves for all four.
        {"filter",
         [](const Data& item) {
             readOption(item, {"onepass", "twopass", "sinc", "linkwitz_riley"});
         }},
        {"hipass",
         [&](const Data& item) {
             set("highpass",
                 item.text == "false"  ? 0
                 : item.text == "true" ? 45
                                       : readNumber(item, item.key, 0, 20000),
                 item);
         }},
        {"normalize", [&](const Data& item) { set("normalize", readSwitch(item) ? 1 : 0, item); }},
        {"volume_scale", readVolume},
        {"volumme_scale", readVolume}, // As rayverb's code spells it.
        {"trim_predelay", [&](const Data& item) { set("predelay", !readSwitch(item), item); }},
        {"remove_direct", [&](const Data& item) { set("direct", !readSwitch(item), item); }},
        {"trim_tail", [&](const Data& item) { config.trimsTail = readSwitch(item); }},
        {"output_mode",
         [&](const Data& item) {
             constexpr std::array parts{"all", "images", "rays"};
             set("parts", parts[readOption(item, {"all", "image_only", "diffuse_only"})], item);
         }},
        {"verbose", [](const Data& item) { readSwitch(item); }}};

    std::vector<std::string> known;
    known.reserve(readers.size());
    for (const auto& reader : readers)
        known.push_back(reader.first);
    for (const Data& item : object.items)
        if (const auto reader = readers.find(item.key); reader != readers.end())
            faults.attempt([&] { reader->second(item); });
        else
            faults.warn(item.keyWhere, "{} is ignored{}", quote(item.key), suggest(item.key, known));
    for (const char* key : {"rays", "reflections", "sample_rate", "bit_depth", "source_position",
                            "mic_position", "attenuation_model"})
        faults.attempt([&] { member(object, key); });
    return config;
}

void addMaterials(const Data& object, Data& room, Diagnostics& faults) {
    Data bands = Data::list(), materials = placed(Data::map(), object);
    for (std::size_t band = 0; band < bandCount; ++band)
        bands.items.emplace_back(125 << band);
    for (const Data& item : object.items)
        faults.attempt([&] {
            const Coefficients specular = readCoefficients(member(item, "specular"));
            materials.add(item.key, materialOf(specular, readCoefficients(member(item, "diffuse"))));
        });
    room.add("bands", std::move(bands));
    room.add("material", materialOf({0.92, 0.92, 0.93, 0.93, 0.94, 0.95, 0.95, 0.95},
                                    {0.5, 0.9, 0.95, 0.95, 0.95, 0.95, 0.95, 0.95}));
    room.add("materials", std::move(materials));
}

Data wiresFor(const Data& room) {
    const Data* speakers = room.find("speakers");
    Data wires = Data::list({"click -> space"});
    for (std::size_t channel = 1; channel <= (speakers != nullptr ? speakers->items.size() : 2); ++channel)
        wires.items.emplace_back(fmt::format("space.{0} -> out.{0}", channel));
    return wires;
}

} // namespace

Import importFiles(const Files& files, const std::filesystem::path& home) {
    Diagnostics faults;
    Config config;
    faults.attempt([&] { config = readConfig(readObject(files.config), faults); });
    Data& room = config.room;
    if (config.volume != 1)
        room.add("gain", config.volume);
    if (config.trimsTail)
        room.add("trim", std::min(1e-5 / std::abs(config.volume), 1e6));
    faults.attempt([&] { addMaterials(readObject(files.materials), room, faults); });
    faults.throwIfFailed();

    std::error_code error;
    const std::filesystem::path near = std::filesystem::proximate(files.model, home, error);
    room.set("model", (error ? std::filesystem::absolute(files.model) : near).string());
    return {{{"format", 1},
             {"rate", config.rate},
             {"nodes", {{"click", {{"type", "impulse"}}}, {"space", room}}},
             {"wires", wiresFor(room)}},
            faults.sorted(),
            static_cast<int>(config.bits)};
}

std::string Import::text() const {
    std::string yaml = patch::writeYaml(
        document, {fmt::format("Imported from rayverb. For its sound file, render with --bits {}.", bits),
                   "To play in the room, wire a sound to \"space\" in place of \"click\"."});
    // The room would be one very long line. Within braces, a line break means what a space does.
    for (const char* before :
         {" source: ", " speakers: ", " receiver: ", " bands: ", " material: ", " materials: "})
        if (const std::size_t at = yaml.find(std::string(",") + before); at != std::string::npos)
            yaml.replace(at + 1, 1, "\n    ");
    for (std::size_t at = yaml.find(" materials: "); (at = yaml.find("]}, ", at)) != std::string::npos;)
        yaml.replace(at + 3, 1, "\n      ");
    return yaml;
}

Data Import::draft(const Files& files) const {
    Data room = *document.find("nodes")->find("space"),
         model = std::filesystem::absolute(files.model).string();
    model.where = locationOfFile(files.model.string());
    room.where = locationOfFile(files.config.string());
    room.set("model", model);
    room.set("rays", std::min(room.find("rays")->number, 2000.0));
    return {{"rate", *document.find("rate")}, {"nodes", {{"space", room}}}};
}

} // namespace dspatch::rayverb
