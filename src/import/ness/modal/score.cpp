#include "import/ness/modal/score.hpp"

#include "base/text.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::ness {
namespace {

constexpr std::array beatRules = std::to_array<LineRule>({
    {"strike", "strike", "beats amplitude halfWidth x y"},
    {"sine", "sine", "time force frequency rampUpTime steadyTime rampDownTime x y"},
    {"bpm", "bpm", "bpm"},
    {"tail", "tail", "tail"},
    {"duration", "duration", "duration"},
});

/// Text scores may have negative sizes, where XML takes them for missing.
Bounds sizeIn(const Element& element) {
    return element.isXml ? notNegative : Bounds{};
}

} // namespace

void ModalInputs::add(const Element& element, const Body& body) {
    if (element.tag == "sine") {
        addSine(body, element);
        return;
    }
    element.attribute("interpolated");
    if (Builder::truth(element.attribute("negated")).value_or(false))
        builder.faults.warn(element.where, "negated does nothing on a modal plate, as in NESS");
    const Data start = builder.number(element, "startTime", notNegative),
               length = builder.number(element, "duration", notNegative);
    addStrike(body, element, start.number, length.number,
              builder.number(element, "amplitude", sizeIn(element)));
}

void ModalInputs::addStrike(const Body& body, const Element& element, double start, double length,
                            const Data& force) {
    const Data at = builder.position(element, &body);
    const std::int64_t frames = builder.stepOf(located(length, element.where));
    const std::int64_t first = builder.stepOf(located(start, element.where)),
                       step = std::max<std::int64_t>(first, 0);
    if (frames == 0)
        return builder.faults.warn(
            element.where, "this {} is shorter than a sample, so it is silent, as in NESS", element.tag);
    if (first < 0)
        builder.faults.warn(element.where,
                            "this strike would start before the sound does, so its start is cut");
    const double cycles = (static_cast<double>(step) / builder.result.rate - start) / length;
    const std::int64_t kept = first + frames - step;
    bursts[{body.node, true}].push_back({step,
                                         kept,
                                         {{"at", at},
                                          {"force", located(force.number / 2, force.where)},
                                          {"freq", 1 / length},
                                          {"phase", cycles - 0.25},
                                          {"length", builder.seconds(kept)}},
                                         element.where});
}

double ModalInputs::addSine(const Body& body, const Element& element) {
    const Data start = builder.number(element, "time", notNegative),
               omega = builder.number(element, "frequency", sizeIn(element));
    double end = start.number;
    std::vector<std::int64_t> parts;
    for (const char* name : {"rampUpTime", "steadyTime", "rampDownTime"}) {
        const Data time = builder.number(element, name, notNegative);
        parts.push_back(builder.stepOf(time));
        end += time.number;
    }
    const std::int64_t frames = parts[0] + parts[1] + parts[2];
    Burst burst{builder.stepOf(start),
                frames,
                {{"at", builder.position(element, &body)},
                 {"force", builder.number(element, "force", sizeIn(element))},
                 {"freq", located(omega.number / (2 * std::numbers::pi), omega.where)},
                 {"length", builder.seconds(frames)},
                 {"attack", builder.seconds(parts[0])},
                 {"release", builder.seconds(parts[2])}},
                element.where};
    bursts[{body.node, false}].push_back(std::move(burst));
    return end;
}

/// The plain plate score has the body's name where this one has a force.
bool ModalInputs::isInBeats(const Source& source) const {
    return std::ranges::any_of(source.lines, [&](const Line& line) {
        const std::string& keyword = line.words[0].text;
        if (keyword != "strike")
            return keyword == "sine" || keyword == "bpm" || keyword == "tail";
        return line.words.size() > 2 && leadingNumber(line.words[2].text) &&
               std::ranges::count(builder.result.bodies, line.words[2].text, &Body::name) == 0;
    });
}

Element ModalInputs::readInBeats(const Source& source) {
    Source known = source;
    std::erase_if(known.lines, [&](const Line& line) {
        const Element& keyword = line.words[0];
        if (std::ranges::count(beatRules, keyword.text, &LineRule::keyword) > 0)
            return false;
        builder.faults.warn(
            keyword.where, "a modal score has no keyword {}, so the line is ignored, as in NESS{}",
            quote(keyword.text), suggest(keyword.text, {"strike", "sine", "bpm", "tail", "duration"}));
        return true;
    });
    Element root = known.readLines(beatRules, builder.faults);
    const Body* body = builder.findBody({"component", "modalplate", source.where});
    if (body == nullptr)
        return {};

    // A strike's beats are the wait after it, and it is centred on the cursor.
    double cursor = 0, gap = 0, tempo = 100, tail = 0;
    for (const Element& line : root.children)
        builder.faults.attempt([&] {
            if (line.tag == "bpm") {
                tempo = builder.number(line, "bpm", positive).number;
            } else if (line.tag == "tail") {
                tail = builder.number(line, "tail", notNegative).number;
            } else if (line.tag == "sine") {
                cursor = addSine(*body, line);
            } else if (line.tag == "strike") {
                const double half = builder.number(line, "halfWidth", notNegative).number;
                cursor = cursor == 0 ? std::min(3 * half, 0.8) : cursor + gap;
                addStrike(*body, line, cursor - half, 2 * half, builder.number(line, "amplitude"));
                gap = builder.number(line, "beats", notNegative).number * (60 / tempo);
            }
        });
    std::erase_if(root.children, [](const Element& line) { return line.tag != "duration"; });
    if (root.children.empty() && !builder.faults.hasFailed())
        builder.setDuration(located(cursor + tail, source.where));
    return root;
}

void ModalInputs::write() {
    if (builder.flags.isOn("-energy"))
        return;
    for (auto& [key, all] : bursts) {
        std::ranges::stable_sort(all, {}, &Burst::start);
        std::multiset<std::int64_t> ends;
        std::size_t most = 0;
        for (const Burst& burst : all) {
            ends.erase(ends.begin(), ends.upper_bound(burst.start));
            ends.insert(burst.start + std::max<std::int64_t>(burst.frames, 1));
            most = std::max(most, ends.size());
        }
        Data settings{{"body", key.first}};
        if (key.second)
            settings = {{"body", key.first}, {"bias", 1}, {"attack", 0}, {"release", 0}};
        if (most > 16)
            settings.add("overlap", static_cast<double>(most));
        const std::string node = builder.addNode(key.first + (key.second ? "_strike" : "_sine"), "shaker",
                                                 std::move(settings), all[0].where);
        for (const Burst& burst : all)
            builder.addCue(burst.start, node, burst.fields, burst.where);
        builder.startBy(std::min<std::int64_t>(all[0].start, 2));
    }
}

} // namespace dspatch::ness
