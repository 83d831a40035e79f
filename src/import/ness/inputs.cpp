// The inputs that work on any gridded body. Events share an exciter wherever that leaves NESS's order intact.
#include "base/text.hpp"
#include "import/ness/generic.hpp"
#include "nodes/io/sound.hpp"

namespace dspatch::ness {
namespace {

struct Input {
    std::int64_t start = 0, end = 0;
    Data fields;
    Location where;
};

struct Exciter {
    const Body* body = nullptr;
    std::string type;
    bool interpolates = false;
    std::vector<Input> inputs = {};
    Data file = {}; ///< For a sound file, which has an exciter to itself.

    /// The steps that its inputs cover, as the ends of separate spans by their starts.
    std::map<std::int64_t, std::int64_t> busy = {};

    bool overlaps(const Input& other) const {
        const auto later = busy.lower_bound(other.end);
        return later != busy.begin() && std::prev(later)->second > other.start;
    }

    void add(Input input) {
        std::int64_t start = input.start, end = input.end;
        for (auto later = busy.upper_bound(end);
             later != busy.begin() && std::prev(later)->second >= start;) {
            start = std::min(start, std::prev(later)->first);
            end = std::max(end, std::prev(later)->second);
            busy.erase(std::prev(later));
        }
        busy.emplace(start, end);
        inputs.push_back(std::move(input));
    }

    std::size_t mostAtOnce() const {
        std::vector<std::pair<std::int64_t, int>> edges;
        for (const Input& input : inputs)
            edges.insert(edges.end(), {{input.start, 1}, {input.end, -1}});
        std::ranges::sort(edges);
        int count = 0, most = 0;
        for (const auto& edge : edges)
            most = std::max(most, count += edge.second);
        return static_cast<std::size_t>(most);
    }
};

class Inputs {
public:
    Inputs(Builder& target, const std::filesystem::path& folder) : builder(target), home(folder) {}

    void add(const Element& element) {
        const Body* body = builder.findBody(element.require("component"));
        if (body == nullptr)
            return;
        Input input{builder.stepOf(builder.number(element, "startTime", notNegative)),
                    0,
                    {{"at", builder.position(element, body)}},
                    element.where};
        builder.startBy(input.start);
        Exciter exciter{body, element.tag};
        if (element.tag == "bow") {
            readBow(element, *body, input);
        } else {
            exciter.interpolates = Builder::truth(element.attribute("interpolated"))
                                       .value_or(builder.flags.isOn("-interpolate_inputs", body->name));
            const double sign = Builder::truth(element.attribute("negated"))
                                        .value_or(builder.flags.isOn("-negate_inputs", body->name))
                                    ? -1
                                    : 1;
            element.tag == "wav" ? readSound(element, sign, input, exciter) : readPulse(element, sign, input);
        }
        warnOfHeldNode(*body, input, exciter.interpolates);
        if (input.end > input.start)
            place(std::move(exciter), std::move(input));
        element.warnOfUnused(builder.faults);
    }

    void write() {
        for (const Exciter& exciter : exciters) {
            const Input& first = exciter.inputs[0];
            const std::string wish = exciter.body->node + "_" + exciter.type;
            Data settings{{"body", exciter.body->node}};
            if (exciter.type == "wav")
                settings.items.insert(settings.items.end(), first.fields.items.begin(),
                                      first.fields.items.end());
            if (!exciter.interpolates)
                settings.add("interpolate", false);
            if (exciter.type == "bow")
                settings.add("solver", "ness");
            else if (const std::size_t most = exciter.mostAtOnce(); most > 16)
                settings.add("overlap", static_cast<double>(most));
            if (exciter.type == "wav") {
                const std::string player = builder.addNode(wish, "file_in",
                                                           {{"file", exciter.file},
                                                            {"normalize", true},
                                                            {"resample", "linear"},
                                                            {"autoplay", false}},
                                                           first.where);
                builder.addWire(player + " -> " +
                                builder.addNode(exciter.body->node + "_drive", "drive", std::move(settings),
                                                first.where));
                builder.addCue(first.start, player, {}, first.where);
                continue;
            }
            const std::string node = builder.addNode(wish, exciter.type, std::move(settings), first.where);
            for (const Input& input : exciter.inputs)
                builder.addCue(input.start, node, input.fields, input.where);
        }
    }

private:
    /// Text scores may have negative sizes, where XML takes them for missing.
    static Bounds signedIn(const Element& element) { return element.isXml ? notNegative : Bounds{}; }

    void readPulse(const Element& element, double sign, Input& input) {
        const std::int64_t frames = builder.stepOf(builder.number(element, "duration", notNegative)) +
                                    (element.tag == "pluck" ? 1 : 0);
        const Data amplitude = builder.number(element, "amplitude", signedIn(element));
        if (frames < 2)
            builder.faults.warn(element.where,
                                "this {} is shorter than two samples, so it is silent, as in NESS",
                                element.tag);
        input.end = input.start + (frames < 2 ? 0 : frames);
        input.fields.add("force", located(sign * amplitude.number, amplitude.where));
        input.fields.add("length", builder.seconds(frames));
    }

    void readBow(const Element& element, const Body& body, Input& input) {
        if (body.bowForce == 0)
            fail(element.where, "a bow of this kind cannot be played on {}, which is a {}", quote(body.name),
                 body.kind);
        const std::int64_t frames = builder.stepOf(builder.number(element, "duration", notNegative));
        const Data force = builder.number(element, "fAmp", notNegative),
                   ramp = builder.number(element, "rampTime", notNegative);
        std::int64_t fade = builder.stepOf(ramp);
        if (fade > frames + 1) {
            builder.faults.warn(
                ramp.where,
                "the ramp is longer than the stroke, which NESS cannot play; it is cut to half the stroke");
            fade = frames / 2;
        } else if (2 * fade > frames + 1) {
            builder.faults.warn(
                ramp.where, "the ramp is longer than half the stroke, so the bow's force jumps, as in NESS");
        }
        input.end = input.start + frames + 1;
        input.fields.add("force", located(force.number * body.bowForce, force.where));
        input.fields.add("speed", builder.number(element, "vAmp", signedIn(element)));
        input.fields.add("friction", builder.number(element, "friction", notNegative));
        input.fields.add("length", builder.seconds(frames));
        input.fields.add("fade", builder.seconds(fade));
    }

    void readSound(const Element& element, double sign, Input& input, Exciter& exciter) {
        const Element& name = element.require("filename");
        const std::filesystem::path file = pathFrom({}, name.text);
        try {
            nodes::Sound sound = nodes::readSound(file.string());
            if (sound.channels.size() != 1)
                fail(name.where, "{} has {} channels, but an input must be mono", quote(name.text),
                     sound.channels.size());
            input.end = input.start + 1 +
                        static_cast<std::int64_t>(static_cast<double>(sound.frames()) * builder.result.rate /
                                                  sound.rate);
        } catch (const nodes::SoundError& error) {
            fail(name.where, "{}; NESS's paths start from the working folder", error.what());
        }
        const std::filesystem::path whole = std::filesystem::absolute(file);
        exciter.file = (home.empty() ? whole : std::filesystem::proximate(whole, home)).string();
        if (!home.empty()) // So that the document finds it as the written patch will.
            exciter.file.where = locationOfFile((home / "patch").string());
        input.fields.add("force",
                         located(sign * builder.optional(element, "gain").value_or(1), element.where));
    }

    void warnOfHeldNode(const Body& body, const Input& input, bool interpolates) {
        Place at = placeOf(input.fields.items[0]);
        at.interpolate = interpolates;
        if (body.isHeldAt && body.isHeldAt(at))
            builder.faults.warn(
                input.where,
                "this lands on or beyond a held edge of {}, where NESS lets a point drift; move it inwards",
                quote(body.name));
    }

    /// Forces add in any order, but a bow acts on what came before it in the score, and plays one stroke at a
    /// time.
    void place(Exciter wanted, Input input) {
        Exciter* chosen = nullptr;
        for (auto exciter = exciters.rbegin(); exciter != exciters.rend(); ++exciter) {
            if (exciter->body != wanted.body)
                continue;
            if ((exciter->type == "bow" || wanted.type == "bow") && exciter->overlaps(input))
                break;
            if (exciter->type == wanted.type && exciter->interpolates == wanted.interpolates &&
                wanted.type != "wav")
                chosen = &*exciter;
        }
        (chosen != nullptr ? *chosen : exciters.emplace_back(std::move(wanted))).add(std::move(input));
    }

    Builder& builder;
    const std::filesystem::path& home;
    std::vector<Exciter> exciters;
};

} // namespace

void addInputs(Builder& builder, const std::vector<const Element*>& elements,
               const std::filesystem::path& home) {
    Inputs inputs(builder, home);
    for (const Element* element : elements)
        if (!builder.faults.isFull())
            builder.faults.attempt([&] { inputs.add(*element); });
    if (!builder.flags.isOn("-energy"))
        inputs.write();
}

} // namespace dspatch::ness
