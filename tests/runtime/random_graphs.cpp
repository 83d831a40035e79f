// Random graphs with cycles, suspension and edits, against an interpreter that has no plan, blocks or
// threads.
#include "../support/probes.hpp"

#include "runtime/denormals.hpp"

#include <random>
#include <set>

using namespace rig;

namespace {

struct Naive {
    std::string type;
    double setting = 0;                   ///< Its value, gain or length.
    std::vector<std::vector<int>> inputs; ///< For each port.
    bool isSuspended = false, isRunning = true;
    double state = 0, out = 0;
    Samples history = {};

    const char* parameter() const {
        return type == "constant"                ? "value"
               : type == "delay"                 ? "samples"
               : type == "gain" || type == "mix" ? "gain"
                                                 : nullptr;
    }
};

/// A node reads only lower ones, unless it is a delay. So going up the list is a valid order.
class Interpreter {
public:
    std::map<int, Naive> nodes;
    std::array<std::vector<int>, 2> outputs;

    void step(Sound& sound) {
        const runtime::FlushDenormals flush;
        std::set<int> needed;
        for (const std::vector<int>& channel : outputs)
            need(channel, needed);
        for (auto& [id, node] : nodes) {
            if (needed.contains(id) && !node.isRunning)
                node.state = 0, node.history.clear();
            node.isRunning = needed.contains(id);
            node.out = node.isRunning ? evaluate(node) : 0;
        }
        for (auto& [id, node] : nodes)
            if (node.isRunning && node.type == "delay")
                node.history.push_back(sum(node.inputs[0]));
        for (std::size_t channel = 0; channel < 2; ++channel)
            sound[channel].push_back(sum(outputs[channel]));
    }

private:
    void need(const std::vector<int>& ids, std::set<int>& needed) const {
        for (const int id : ids)
            if (!nodes.at(id).isSuspended && needed.insert(id).second)
                for (const std::vector<int>& port : nodes.at(id).inputs)
                    need(port, needed);
    }

    double sum(const std::vector<int>& ids) const {
        double total = 0;
        for (const int id : ids)
            total += nodes.at(id).out;
        return total;
    }

    double evaluate(Naive& node) const {
        const auto back = static_cast<std::size_t>(node.type == "delay" ? node.setting : 0);
        if (node.type == "constant")
            return node.setting;
        if (node.type == "impulse")
            return node.state++ == 0 ? 1 : 0;
        if (node.type == "delay")
            return back <= node.history.size() ? node.history[node.history.size() - back] : 0;
        if (node.type == "smooth")
            return node.state = (sum(node.inputs[0]) + node.state) / 2;
        return sum(node.inputs[0]) * (node.type == "multiply" ? sum(node.inputs[1]) : node.setting);
    }
};

/// Makes the same random changes to an engine and to an interpreter. Every signal stays within -1 to 1.
class Trial {
public:
    Trial(unsigned seed, const Run& run)
        : random(seed), engine({}, {48000, run.block, run.threads, run.pipeline, false, probes()}) {}

    void play() {
        for (int round = 0; round < 6; ++round) {
            Edit edit = engine.edit();
            change(edit, round == 0 ? 25 : 4);
            const std::size_t frames = 1 + pick(150);
            const std::size_t end = wanted[0].size() + frames;
            while (wanted[0].size() < end) {
                if (pick(12) == 0)
                    disturb(edit.at(std::ssize(wanted[0])));
                naive.step(wanted);
            }
            edit.commit();
            hadLoop |= contains(engine.explain(), "loop of");
            mostThreads = std::max(mostThreads, engine.threadsInUse());
            Sound piece(2, Samples(frames));
            engine.render(std::array{piece[0].data(), piece[1].data()}, frames);
            for (std::size_t channel = 0; channel < 2; ++channel)
                got[channel].insert(got[channel].end(), piece[channel].begin(), piece[channel].end());
        }
    }

    Sound wanted = Sound(2), got = Sound(2);
    std::size_t mostThreads = 0;
    bool hadLoop = false;

private:
    std::size_t pick(std::size_t count) { return random() % count; }
    static std::string nameOf(int id) { return fmt::format("n{}", id); }
    int anyNode() {
        return std::next(naive.nodes.begin(), static_cast<std::ptrdiff_t>(pick(naive.nodes.size())))->first;
    }

    double settingFor(const Naive& node) {
        const double fraction = pick(5) == 0 ? 0 : std::uniform_real_distribution(-1.0, 1.0)(random);
        return node.type == "delay" ? static_cast<double>(1 + pick(pick(2) == 0 ? 4 : 60))
               : node.type == "mix" ? fraction / 3
                                    : fraction;
    }

    void change(Edit& edit, int additions) {
        if (!naive.nodes.empty()) {
            const int id = anyNode();
            edit.remove(nameOf(id));
            naive.nodes.erase(id);
            for (auto& entry : naive.nodes)
                for (std::vector<int>& port : entry.second.inputs)
                    std::erase(port, id);
            for (std::vector<int>& channel : naive.outputs)
                std::erase(channel, id);
        }
        if (pick(4) == 0 && additions < 10)
            edit.threads(1 + pick(4), 1 + pick(4));
        for (int count = 0; count < additions; ++count)
            addNode(edit);
        for (auto& [id, node] : naive.nodes)
            for (std::size_t port = 0; port < node.inputs.size(); ++port)
                rewire(edit, node.inputs[port], fmt::format("{}.{}", nameOf(id), port + 1),
                       node.type == "delay" ? nextId : id, node.type == "mix" ? 3 : 1);
        for (std::size_t channel = 0; channel < 2; ++channel)
            rewire(edit, naive.outputs[channel], fmt::format("out.{}", channel + 1), nextId, 4);
    }

    void addNode(Edit& edit) {
        constexpr std::array types{"constant", "impulse", "gain",  "mix",    "mix",
                                   "multiply", "delay",   "delay", "smooth", "smooth"};
        Naive node{types[pick(nextId < 2 ? 2 : types.size())], 0, {}};
        node.inputs.resize(node.type == "multiply"                             ? 2
                           : node.type == "constant" || node.type == "impulse" ? 0
                                                                               : 1);
        node.setting = settingFor(node);
        Data settings = Data::map();
        if (node.parameter() != nullptr)
            settings.add(node.parameter(), node.setting);
        edit.add(nameOf(nextId), node.type, settings);
        naive.nodes.emplace(nextId++, node);
    }

    void rewire(Edit& edit, std::vector<int>& sources, const std::string& port, int below, std::size_t most) {
        if (!sources.empty() && pick(8) == 0) {
            edit.unwire(nameOf(sources.front()) + " -> " + port);
            sources.erase(sources.begin());
        }
        for (int attempt = 0; attempt < 5 && sources.size() < most; ++attempt)
            if (const int id = anyNode(); id < below && std::ranges::count(sources, id) == 0) {
                edit.wire(nameOf(id) + " -> " + port);
                sources.push_back(id);
            }
    }

    void disturb(Edit& edit) {
        const int id = anyNode();
        Naive& node = naive.nodes.at(id);
        if (node.isSuspended || pick(4) == 0)
            (node.isSuspended = !node.isSuspended) ? edit.suspend(nameOf(id)) : edit.resume(nameOf(id));
        else if (node.parameter() != nullptr)
            edit.set(nameOf(id), {{node.parameter(), node.setting = settingFor(node)}});
    }

    std::mt19937 random;
    Engine engine;
    Interpreter naive;
    int nextId = 0;
};

} // namespace

TEST_CASE("random graphs give the interpreter's bits at every thread count and block size") {
    unsigned sounding = 0, looped = 0, threaded = 0;
    constexpr unsigned seeds = 80;
    for (unsigned seed = 0; seed < seeds; ++seed)
        for (const Run& run :
             {Run{0, 1, 1}, Run{0, 1, 4, 8}, Run{0, 7, 2, 1}, Run{0, 16, 3, 4}, Run{0, 256, 2, 1}}) {
            CAPTURE(seed);
            CAPTURE(run.block);
            Trial trial(seed, run);
            trial.play();
            CHECK(trial.got == trial.wanted);
            sounding += peak(trial.wanted[0]) > 0 ? 1 : 0;
            looped += trial.hadLoop ? 1 : 0;
            threaded += trial.mostThreads > 1 ? 1 : 0;
        }
    // The trials must reach what they are meant to.
    CHECK(sounding > 4 * seeds);
    CHECK(looped > 2 * seeds);
    CHECK((threaded > 3 * seeds) == DSPATCH_THREADS);
}
