#include "picture/camera.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <dspatch/node.hpp>

#include <cmath>

namespace dspatch::picture {
namespace {

class CameraNode final : public Node<CameraNode> {
public:
    static constexpr Table table{
        "motion_camera",
        "Keeps the shape of a body at given times.",
        Bodies{},
        List{.name = "times", .count = {1, Camera::mostShots}, .change = Change::fixed},
        List{.name = "size", .unit = Unit::metres, .count = {0, 3}, .change = Change::fixed},
        Switch{"pressure", false}};
    static constexpr auto traits = DSPATCH_CONSUMER;

    void prepare(Setup setup) {
        point = Point(setup.body());
        shape.dimensions = setup.body().dimensions;
        shape.views = shape.dimensions == 1 ? setup.body().polarisations : shape.dimensions == 3 ? 3 : 1;
        shape.side = shape.dimensions == 1 ? 513 : shape.dimensions == 2 ? 129 : 65;
        const std::vector<double> size = setup.list<"size">();
        for (std::size_t axis = 0; axis < shape.size.size(); ++axis)
            shape.size[axis] = axis < size.size() ? size[axis] : 1;
        for (const double time : setup.list<"times">())
            frames.push_back(std::llround(time * setup.rate()));
        rate = setup.rate();
        isPressure = setup.isOn<"pressure">();
        // A body that sleeps is not listened to, and is at rest.
        shape.values.resize(frames.size() * shape.views * shape.viewSize());
    }

    static bool isQuiet() { return true; }

    Activity begin(Block block) noexcept {
        next = static_cast<std::size_t>(std::ranges::lower_bound(frames, block.time()) - frames.begin());
        const std::int64_t end = block.time() + static_cast<std::int64_t>(block.frames());
        return next < frames.size() && frames[next] < end ? Activity::passive : Activity::idle;
    }

    void listen(Block block, std::size_t frame) noexcept {
        for (; next < frames.size() && frames[next] <= block.time() + static_cast<std::int64_t>(frame);
             ++next)
            for (std::size_t view = 0; view < shape.views; ++view)
                for (std::size_t index = 0; index < shape.viewSize(); ++index) {
                    point.moveTo(placeOf(view, index));
                    const Motion motion = point.read();
                    shape.values[(next * shape.views + view) * shape.viewSize() + index] =
                        isPressure ? rate * (motion.next - motion.now) : motion.next;
                }
    }

    std::size_t inspect(std::string_view topic, std::span<double> into) const {
        const std::array<double, 6> layout{static_cast<double>(shape.dimensions),
                                           static_cast<double>(shape.views),
                                           static_cast<double>(shape.side),
                                           shape.size[0],
                                           shape.size[1],
                                           shape.size[2]};
        const auto values = topic == "layout" ? std::span<const double>(layout) : std::span(shape.values);
        std::copy_n(values.begin(), std::min(values.size(), into.size()), into.begin());
        return values.size();
    }

private:
    Place placeOf(std::size_t view, std::size_t index) const {
        const std::size_t row = index / shape.side;
        const double across = static_cast<double>(index % shape.side) / static_cast<double>(shape.side - 1),
                     up = static_cast<double>(row) / static_cast<double>(shape.side - 1);
        if (shape.dimensions == 1)
            return {{across, 0, 0}, 1, static_cast<std::uint32_t>(view)};
        return view == 0   ? Place{{across, up, 0.5}, 1, 0}
               : view == 1 ? Place{{across, 0.5, up}, 1, 0}
                           : Place{{0.5, across, up}, 1, 0};
    }

    Point point;
    Snapshots shape;
    std::vector<std::int64_t> frames;
    std::size_t next = 0;
    double rate = 0;
    bool isPressure = false;
};

NodeSpec& childOf(Circuit& circuit, std::string_view name, const Location& where) {
    const auto found = std::ranges::find(circuit.nodes, name, &NodeSpec::name);
    if (found != circuit.nodes.end())
        return *found;
    std::vector<std::string> known(circuit.nodes.size());
    std::ranges::transform(circuit.nodes, known.begin(), &NodeSpec::name);
    fail(where, "there is no node {}{}", quote(name), suggest(name, known));
}

bool isAmong(std::string_view type, std::initializer_list<std::string_view> types) {
    return std::ranges::count(types, type) > 0;
}

} // namespace

Camera::Camera(Patch& patch, std::string bodyPath, std::vector<double> seconds)
    : body(std::move(bodyPath)), times(std::move(seconds)) {
    const Location where = locationOfFile("--motion");
    Circuit* circuit = &patch.main;
    std::string_view name = body;
    for (std::size_t dot = name.find('.'); dot != name.npos; dot = name.find('.')) {
        NodeSpec& use = childOf(*circuit, name.substr(0, dot), where);
        if (use.type == "voices")
            fail(where, "{} has a body for each note; use its circuit once, outside the voices",
                 quote(use.name));
        if (!patch.circuits.contains(use.type))
            fail(where, "{} is no circuit, so there is nothing inside it", quote(use.name));
        // Other uses of the circuit get no camera.
        const Circuit& original = patch.circuits[use.type];
        use.type += " (pictured)";
        circuit = &(patch.circuits[use.type] = original);
        name.remove_prefix(dot + 1);
    }

    const NodeSpec& spec = childOf(*circuit, name, where);
    if (patch.circuits.contains(spec.type))
        fail(where, "{} is a circuit; name a body inside it, as {}.NAME", quote(body), body);
    // The interface tells neither proportions nor units, so those of built-in bodies are known here.
    isPressure = isAmong(spec.type, {"airbox", "bore"});
    Data target{std::string(name)};
    target.where = where;
    Data settings{
        {"body", target}, {"times", Data::list({times.begin(), times.end()})}, {"pressure", isPressure}};
    if (const Data* size = spec.settings.find("size");
        size != nullptr &&
        isAmong(spec.type, {"plate", "modal_plate", "nonlinear_plate", "membrane", "airbox"}))
        settings.add("size", *size);
    std::string own = "camera";
    while (std::ranges::count(circuit->nodes, own, &NodeSpec::name) > 0)
        own += "_";
    node = body.substr(0, body.size() - name.size()) + own;
    circuit->nodes.push_back({own, type().name, std::move(settings), where, where});
}

const dspatch_descriptor& Camera::type() {
    return descriptorOf<CameraNode>;
}

Snapshots Camera::collect(const Engine& engine) const {
    const std::vector<double> layout = engine.inspect(node, "layout");
    const auto whole = [&](std::size_t index) { return static_cast<std::size_t>(layout[index]); };
    Snapshots shots{body,     isPressure,
                    whole(0), whole(1),
                    whole(2), {layout[3], layout[4], layout[5]},
                    times,    engine.inspect(node, "values")};
    std::erase_if(shots.times,
                  [&](double time) { return std::llround(time * engine.rate()) >= engine.now(); });
    shots.values.resize(shots.times.size() * shots.views * shots.viewSize());
    // A body that nothing hears can blow up unnoticed.
    std::ranges::replace_if(
        shots.values, [](double value) { return !(std::abs(value) < 1e300); }, 0);
    return shots;
}

} // namespace dspatch::picture
