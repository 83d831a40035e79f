#include <dspatch/engine.hpp>

#include "base/text.hpp"
#include "runtime/core.hpp"

namespace dspatch {
namespace {

std::string_view nodeOf(std::string_view end) {
    return end.substr(0, end.find('.'));
}

/// An edit may configure a node inside a circuit only through that circuit's params.
std::vector<NodeSpec>::iterator findNode(Circuit& circuit, const std::string& name) {
    const auto found = std::ranges::find(circuit.nodes, name, &NodeSpec::name);
    if (found == circuit.nodes.end()) {
        std::vector<std::string> names;
        names.reserve(circuit.nodes.size());
        for (const NodeSpec& node : circuit.nodes)
            names.push_back(node.name);
        fail({}, "there is no node {}{}", quote(name), suggest(name, names));
    }
    return found;
}

void cutWires(Circuit& circuit, const std::string& name) {
    findNode(circuit, name);
    std::erase_if(circuit.wires,
                  [&](const Wire& wire) { return nodeOf(wire.from) == name || nodeOf(wire.to) == name; });
}

/// A wire is found as it was written, or by its nodes where only one joins them.
void cutWire(Circuit& circuit, const Wire& wanted) {
    const auto isSame = [](const Wire& one, const Wire& other) {
        return one.from == other.from && one.to == other.to;
    };
    const auto mayBe = [](const std::string& one, const std::string& other) {
        return one == other || one == nodeOf(other) || nodeOf(one) == other;
    };
    std::vector<Wire> matches;
    std::ranges::copy_if(circuit.wires, std::back_inserter(matches), [&](const Wire& wire) {
        return mayBe(wire.from, wanted.from) && mayBe(wire.to, wanted.to);
    });
    if (matches.empty())
        fail({}, "there is no wire from {} to {}", quote(wanted.from), quote(wanted.to));
    const auto exact = std::ranges::find_if(matches, [&](const Wire& wire) { return isSame(wire, wanted); });
    const Wire& cut = exact != matches.end() ? *exact : matches[0];
    if (exact == matches.end() &&
        !std::ranges::all_of(matches, [&](const Wire& wire) { return isSame(wire, cut); }))
        fail({}, "several wires join {} and {}; name the ports", quote(wanted.from), quote(wanted.to));
    std::erase_if(circuit.wires, [&](const Wire& wire) { return isSame(wire, cut); });
}

} // namespace

Edit::Edit(runtime::Core& engine) : core(&engine), draft(std::make_unique<runtime::Draft>()) {}
Edit::Edit(Edit&&) noexcept = default;
Edit::~Edit() = default;

Edit& Edit::add(std::string name, std::string type, Data settings) {
    draft->changes.emplace_back([node = NodeSpec{std::move(name), std::move(type), std::move(settings)}](
                                    Patch& patch) { patch.main.nodes.push_back(node); });
    return *this;
}

Edit& Edit::remove(std::string name) {
    draft->changes.emplace_back([name = std::move(name)](Patch& patch) {
        cutWires(patch.main, name);
        patch.main.nodes.erase(findNode(patch.main, name));
        std::erase_if(patch.score, [&](const Cue& cue) { return nodeOf(cue.to) == name; });
    });
    return *this;
}

Edit& Edit::wire(std::string chain) {
    draft->changes.emplace_back([chain = std::move(chain)](Patch& patch) { patch.main.wire(chain); });
    return *this;
}

Edit& Edit::unwire(std::string chain) {
    draft->changes.emplace_back([chain = std::move(chain)](Patch& patch) {
        Circuit wanted;
        for (const Wire& wire : wanted.wire(chain).wires)
            cutWire(patch.main, wire);
    });
    return *this;
}

Edit& Edit::isolate(std::string name) {
    draft->changes.emplace_back([name = std::move(name)](Patch& patch) { cutWires(patch.main, name); });
    return *this;
}

Edit& Edit::configure(std::string name, Data settings) {
    draft->changes.emplace_back([name = std::move(name), settings = std::move(settings)](Patch& patch) {
        NodeSpec& node = *findNode(patch.main, name);
        for (const Data& item : settings.items)
            node.settings.set(item.key, item);
    });
    return *this;
}

Edit& Edit::replace(Patch patch) {
    draft->changes.emplace_back([next = std::move(patch)](Patch& present) mutable {
        if (next.rate != present.rate)
            fail(next.main.where, "the rate cannot change while the engine runs");
        present = std::move(next);
    });
    return *this;
}

Edit& Edit::threads(std::size_t ceiling, std::size_t pipeline) {
    draft->threading = {ceiling, pipeline};
    return *this;
}

Edit& Edit::priority(int realTime) {
    draft->priority = realTime;
    return *this;
}

Edit& Edit::at(std::int64_t frame) {
    draft->frame = frame;
    return *this;
}

Edit& Edit::set(std::string node, Data values, double rampSeconds) {
    draft->cues.emplace_back(draft->frame,
                             Cue{0, std::move(node), Cue::Action::set, std::move(values), rampSeconds});
    return *this;
}

Edit& Edit::send(std::string node, Data fields) {
    draft->cues.emplace_back(draft->frame, Cue{0, std::move(node), Cue::Action::send, std::move(fields)});
    return *this;
}

Edit& Edit::cue(Cue entry) {
    draft->cues.emplace_back(draft->frame, std::move(entry));
    return *this;
}

Edit& Edit::suspend(std::string node) {
    draft->cues.emplace_back(draft->frame, Cue{0, std::move(node), Cue::Action::suspend});
    return *this;
}

Edit& Edit::resume(std::string node) {
    draft->cues.emplace_back(draft->frame, Cue{0, std::move(node), Cue::Action::resume});
    return *this;
}

Edit& Edit::run(std::function<void()> job) {
    draft->jobs.emplace_back(draft->frame, std::move(job));
    return *this;
}

Edit& Edit::read(std::string node, std::string topic, std::size_t capacity,
                 std::function<void(std::span<const double>)> receiver) {
    runtime::Draft::Read& request = draft->reads.emplace_back();
    request.frame = draft->frame;
    request.node = std::move(node);
    request.topic = std::move(topic);
    request.values.resize(capacity);
    request.receiver = std::move(receiver);
    return *this;
}

void Edit::commit() {
    core->commit(std::exchange(*draft, {}));
}

} // namespace dspatch
