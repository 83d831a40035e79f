#include "runtime/placement.hpp"

#include "base/limits.hpp"
#include "runtime/device_check.hpp"
#include "runtime/device_work.hpp"

#include <dspatch/engine.hpp>

#include <numeric>
#include <set>

namespace dspatch::runtime {
namespace {

enum class Score { no, good, great };

// Nanoseconds of CPU work in a step. A step on a device costs a few microseconds in barriers or launches, and
// a trip there and back some tens.
constexpr double goodBlock = 1e4, greatBlock = 5e4, goodLockstep = 1e5, greatLockstep = 5e5;

/// For the runtime, and for each node's share of a tape.
constexpr std::size_t spareBytes = 32 << 20, tapeBytesOfNode = 192 << 10;

struct Candidate {
    std::vector<std::size_t> bodies; ///< New ones that have a kernel.
    std::size_t nodeCount = 0, lawCount = 0;
    bool isWhole = true; ///< It could go a block at a time.
    double cost = 0;
};

const Setting& settingNamed(const FlatNode& node, std::string_view name) {
    const std::span entries = entriesOf(*node.type);
    return node.settings[static_cast<std::size_t>(std::ranges::find(entries, name, &dspatch_entry::name) -
                                                  entries.begin())];
}

bool isAmong(const FlatNode& node, std::initializer_list<std::string_view> types) {
    return std::ranges::count(types, std::string_view(node.type->name)) > 0;
}

bool hasLaw(const FlatNode& node) {
    return isAmong(node, {"spring", "contact", "bow"});
}

/// The islands with a body to place, costliest first.
std::vector<Candidate> findCandidates(const FlatGraph& graph, const std::vector<bool>& isNew,
                                      const Instances& instances) {
    std::vector<std::size_t> parent(graph.nodes.size());
    std::iota(parent.begin(), parent.end(), 0);
    const auto rootOf = [&](std::size_t index) {
        while (parent[index] != index)
            index = parent[index] = parent[parent[index]];
        return index;
    };
    for (std::size_t index = 0; index < parent.size(); ++index)
        for (const std::uint32_t body : graph.nodes[index].bodies)
            parent[rootOf(index)] = rootOf(body);

    std::map<std::size_t, Candidate> islands;
    for (std::size_t index = 0; index < parent.size(); ++index) {
        const FlatNode& node = graph.nodes[index];
        if (node.type->body == nullptr && node.bodies.empty())
            continue;
        Candidate& island = islands[rootOf(index)];
        const Instance* body = instances[index].get();
        ++island.nodeCount;
        if (node.type->body == nullptr) {
            island.lawCount += hasLaw(node) ? 1 : 0;
            island.isWhole &= canBeRecorded(node) && island.lawCount <= DeviceWork::mostLaws;
        } else if (body != nullptr && isNew[index] && gpu::Body::hasKernel(body->body)) {
            island.bodies.push_back(index);
            island.cost += body->cost / body->factor;
        } else {
            island.isWhole &= body != nullptr && body->remote != nullptr;
        }
    }
    std::vector<Candidate> found;
    for (auto& each : islands)
        if (!each.second.bodies.empty())
            found.push_back(std::move(each.second));
    std::ranges::stable_sort(found, std::greater{}, &Candidate::cost);
    return found;
}

class Placer {
public:
    Placer(const FlatGraph& flat, Format graphFormat, Context& shared, Instances& made, Diagnostics& notes)
        : graph(flat), format(graphFormat), context(shared), instances(made), faults(notes),
          isEmulating(context.gpu == Gpu::emulate), takesAll(isEmulating || gpu::setting("place") == "all") {}

    void place(const Candidate& island) {
        std::vector<std::size_t> chosen;
        for (const std::size_t index : island.bodies)
            if (choose(island, index))
                chosen.push_back(index);
        reserved += chosen.empty() ? 0 : island.nodeCount * tapeBytesOfNode;

        // Half an island would be in lockstep, which its score did not allow for.
        Instances moved;
        for (const std::size_t index : chosen)
            if (!moved.emplace_back(move(index)) && island.isWhole && !takesAll) {
                for (const std::size_t other : chosen)
                    if (other != index)
                        explain(other, "on the CPU, with the rest of its island");
                return;
            }
        for (std::size_t each = 0; each < chosen.size(); ++each)
            if (moved[each]) {
                explain(chosen[each],
                        fmt::format("on {}, in {}", context.device->name(),
                                    describeBytes(static_cast<double>(moved[each]->remote->bytes()))));
                moved[each]->place = instances[chosen[each]]->place;
                instances[chosen[each]] = moved[each];
            }
    }

private:
    void explain(std::size_t index, const std::string& where) { instances[index]->place += "; " + where; }

    bool choose(const Candidate& island, std::size_t index) {
        Instance& body = *instances[index];
        const double cost = island.isWhole ? island.cost : body.cost / body.factor;
        const Score score = cost >= (island.isWhole ? greatBlock : greatLockstep) ? Score::great
                            : cost >= (island.isWhole ? goodBlock : goodLockstep) ? Score::good
                                                                                  : Score::no;
        body.place =
            fmt::format("GPU score {} ({:.3g} us a step, {})",
                        std::array{"no", "good", "great"}[static_cast<std::size_t>(score)], cost / 1000,
                        island.isWhole ? "a block at a time" : "in lockstep with the CPU");
        if (score == Score::no && !takesAll)
            explain(index, "on the CPU");
        else if (!context.isOffline && !isEmulating)
            explain(index, "on the CPU, as is all that is played live");
        else if (!openDevice())
            explain(index, "on the CPU, since there is no GPU: " + context.whyNoDevice);
        else
            return true;
        return false;
    }

    bool openDevice() {
        if (!context.device && context.whyNoDevice.empty()) {
            gpu::Opened opened =
                gpu::open(isEmulating || gpu::setting("device") == "emulator" ? gpu::Backend::emulator
                                                                              : gpu::Backend::cuda);
            context.device = std::move(opened.device);
            context.whyNoDevice = std::move(opened.whyNot);
        }
        if (!context.device && isEmulating)
            fail({}, "a GPU cannot be emulated: {}", context.whyNoDevice);
        return context.device != nullptr;
    }

    /// Null, with a note, if it must stay.
    std::shared_ptr<Instance> move(std::size_t index) {
        const FlatNode& node = graph.nodes[index];
        const auto stay = [&](const std::string& reason) {
            faults.warn(node.where, "{} stays on the CPU: {}", node.title(), reason);
            explain(index, "on the CPU: " + reason);
            return nullptr;
        };
        const std::shared_ptr<Instance>& twin = instances[index];
        std::unique_ptr<gpu::Body> body =
            gpu::Body::make({&twin->type, twin->body, settingNamed(node, "sleep").numbers[0] != 0});
        gpu::Device& device = *context.device;
        const std::size_t need = body->bytes() + reserved, free = device.freeBytes();
        if (need > free || !body->occupy(context.device))
            return stay(fmt::format("it needs {} of memory on {}, which has {} free",
                                    describeBytes(static_cast<double>(need)), device.name(),
                                    describeBytes(static_cast<double>(free))));
        auto made = std::make_shared<Instance>(twin, std::move(body));
        if (const std::optional<std::string> fault =
                isEmulating ? std::nullopt : checkOnDevice(*made, node, format))
            return stay(*fault);
        return made;
    }

    const FlatGraph& graph;
    Format format;
    Context& context;
    Instances& instances;
    Diagnostics& faults;
    bool isEmulating, takesAll;
    std::size_t reserved = spareBytes;
};

} // namespace

bool canBeRecorded(const FlatNode& attachment) {
    constexpr double energy = 3; // Among a pickup's quantities. It takes the whole body.
    if (isAmong(attachment, {"pickup"}))
        return settingNamed(attachment, "quantity").numbers[0] != energy;
    if (isAmong(attachment, {"drum_shell"}))
        return attachment.bodies.size() == 1;
    return hasLaw(attachment) ||
           isAmong(attachment, {"strike", "pluck", "drive", "displace", "shaker", "microphone"});
}

void placeBodies(const FlatGraph& graph, const std::vector<bool>& isNew, Format format, Context& context,
                 Instances& instances, Diagnostics& faults) {
    if (context.gpu == Gpu::off || faults.hasFailed())
        return;
    Placer placer(graph, format, context, instances, faults);
    for (const Candidate& island : findCandidates(graph, isNew, instances))
        placer.place(island);
}

std::string explainPlaces(const Instances& instances) {
    std::string text;
    std::set<std::string> told; // Voices have the same paths.
    for (const auto& instance : instances)
        instance->visit([&](const Instance& node) {
            if (!node.place.empty() && told.insert(node.path + node.place).second)
                text += fmt::format("{}: {}\n", node.path, node.place);
        });
    return text;
}

} // namespace dspatch::runtime
