// The host's side of kernels/air.hpp. Sheets stay on the host, and work on a copy of the air beside them.
#include "gpu/kernels/air.hpp"

#include "gpu/body.hpp"
#include "nodes/physmod/air/embedding.hpp"

namespace dspatch::gpu {
namespace {

using nodes::air::Embedding;

class Air final : public Body, public LargeBody, public nodes::air::Air::Remote {
public:
    explicit Air(const Twin& original)
        : Body(original, Kind::air), box(*extensionOf<nodes::air::Air>(original.body)), scheme(box.scheme),
          pitch(scheme.rows * scheme.stride), size(scheme.layers * pitch),
          mirror(static_cast<double*>(std::calloc(3 * size + size / 4, sizeof(double))), std::free) {
        if (mirror == nullptr)
            throw std::bad_alloc();
        AirState& air = layout.air;
        air.rows = static_cast<Index>(scheme.rows);
        air.columns = static_cast<Index>(scheme.columns);
        air.layers = static_cast<Index>(scheme.layers);
        air.stride = static_cast<Index>(scheme.stride);
        air.pitch = static_cast<Index>(pitch);
        air.pull = scheme.pull;
        air.tau = scheme.tau;
        air.readsOneStep = scheme.model.spec.rule == nodes::GridRule::exact;
        followWalls();
        layout.fieldCount = 3 * size + size / 8;
        doubleCount = layout.fieldCount + size / 8;
        for (std::size_t layer = 0; layer < scheme.layers; ++layer) {
            y.push_back(mirror.get() + layer * pitch);
            v.push_back(y.back() + size);
        }
        box.remote = this;
    }

    ~Air() override { box.remote = nullptr; }

private:
    void widen(Tape::Room& room) const override {
        Body::widen(room);
        room.largestData = std::max(room.largestData, sizeof(Window) + pitch * sizeof(double));
        for (const Embedding* guest : box.guests)
            room.results += 4 * std::size_t{windowOf(*guest).rows} * windowOf(*guest).width;
    }

    void point(AirState& air, double* start) const {
        air.y = start, air.v = start + size, air.spare = start + 2 * size;
        air.marks = reinterpret_cast<std::uint8_t*>(start + 3 * size);
        air.cuts = air.marks + size;
    }

    bool install(double* start) override {
        point(layout.air, layout.fields = start);
        return true;
    }

    void* extension(const char* name) override {
        return std::string_view(name) == LargeBody::extensionName ? static_cast<LargeBody*>(this)
                                                                  : Body::extension(name);
    }

    // Its one part is empty. It keeps the island's bodies in their order.
    std::vector<Conflict> findConflicts(std::span<const void* const> attachments) const override {
        return box.findConflicts(attachments);
    }
    std::vector<double> partCosts() const override { return {0}; }
    bool isDue() const noexcept override { return false; }

    bool isStill() const noexcept override { return box.isStill(); }
    void noteStirred() noexcept override { box.stir(); }

    void findProbe(const Place& place, Probe& probe) const override {
        nodes::air::Air::Weights found{};
        box.locate(place, found);
        for (; probe.count < found.count; ++probe.count) {
            const Index i = probe.count;
            probe.node[i] = static_cast<Index>(found.node[i][2] * pitch + scheme.indexOf(found.node[i]));
            probe.read[i] = box.readScale() * found.weight[i];
            probe.push[i] = found.weight[i];
        }
    }

    void followWalls() {
        AirState& air = layout.air;
        for (Index side = 0; side < air.tuning.factors.size(); ++side) {
            const nodes::air::BoxNode node{nodeOnSide(side / 3 % 3, air.rows),
                                           nodeOnSide(side % 3, air.columns),
                                           nodeOnSide(side / 9, air.layers)};
            const auto& row = scheme.factorsAt(node[0], node[2]);
            air.tuning.factors[side] = {row.keep[node[1]], row.gain[node[1]], box.sourceGain(node)};
        }
        air.displacement = 1 / box.readScale();
    }

    /// Says whether other shells stand than before.
    bool followShells() {
        std::uint64_t hash = 0;
        Index first = layout.air.layers, end = 0;
        for (const auto* shell = box.standingShells().first(); shell != nullptr; shell = shell->earlier) {
            hash = (hash ^ reinterpret_cast<std::uintptr_t>(shell)) * 0x100000001b3;
            first = std::min(first, static_cast<Index>(shell->layers.first));
            end = std::max(end, static_cast<Index>(shell->layers.end));
        }
        if (std::exchange(shellsHash, hash) == hash)
            return false;
        layout.air.tuning.firstCut = first, layout.air.tuning.endCut = end;
        for (std::size_t layer = first; layer < end; ++layer) {
            auto* cuts = reinterpret_cast<std::uint8_t*>(
                tape->store(number, {Window::Field::cuts, static_cast<Index>(layer * pitch / 8),
                                     static_cast<Index>(pitch / 8)}));
            for (std::size_t at = 0; at < pitch; ++at)
                cuts[at] = static_cast<std::uint8_t>(
                    box.standingShells().cutsAt(scheme, {at / scheme.stride, at % scheme.stride, layer}));
        }
        return true;
    }

    double tune(Params, bool haveYieldsChanged) noexcept override {
        isMirrored = false;
        if (haveYieldsChanged)
            followWalls();
        if (followShells() || haveYieldsChanged)
            storeTuning(layout.air.tuning);
        return 0;
    }

    /// The rectangle of a layer that a sheet covers.
    Window windowOf(const Embedding& sheet) const {
        const auto [rows, columns] = sheet.span;
        return {.first = static_cast<Index>(rows.first * scheme.stride + columns.first),
                .width = static_cast<Index>(columns.end - columns.first),
                .rows = static_cast<Index>(rows.end - rows.first),
                .pitch = layout.air.stride};
    }

    /// Y and V, below and above each sheet. `visit` is given where each starts in the mirror.
    template <typename Visit>
    void forEachWindow(Visit visit) {
        for (const Embedding* sheet = box.latestEmbedding(); sheet != nullptr; sheet = sheet->earlier)
            for (std::size_t each = 0; each < 4 && !sheet->columns.empty(); ++each) {
                Window window = windowOf(*sheet);
                window.field = each % 2 == 0 ? Window::Field::y : Window::Field::v;
                window.first += static_cast<Index>((sheet->link + each / 2) * pitch);
                visit(window, mirror.get() + each % 2 * size + window.first);
            }
    }

    nodes::air::Air::Layer layerAt(std::size_t layer) noexcept override {
        if (!std::exchange(isMirrored, true)) {
            wake();
            forEachWindow([&](const Window& window, double*) { tape->fetch(number, window); });
            forEachWindow([&](const Window& window, double* own) {
                for (std::size_t row = 0; row < window.rows; ++row)
                    std::copy_n(tape->take<double>(window.width), window.width, own + row * window.pitch);
            });
        }
        isChanged = true;
        return {y[layer], v[layer]};
    }

    void storeChanges() noexcept override {
        if (std::exchange(isChanged, false))
            forEachWindow([&](const Window& window, const double* own) {
                double* numbers = tape->store(number, window);
                for (std::size_t row = 0; row < window.rows; ++row)
                    std::copy_n(own + row * window.pitch, window.width, numbers + row * window.width);
            });
    }

    void forgetChanges() noexcept override { isChanged = isMirrored = false; }

    bool hasRungOut(const Survey& found) noexcept override {
        ringOut.hasEnded(found.strongestDeposit, found.highest);
        return ringOut.hasEnded(found.fastest, found.highest) && found.hasDeposits == 0;
    }

    double energyOf(const State& live) noexcept override {
        download(y[0], live.air.y, size);
        download(v[0], live.air.v, size);
        return box.energyOf(y, v);
    }

    void readDisplacement(const State& live, std::span<double> values) noexcept override {
        AirState air = live.air;
        point(air, mirror.get());
        download(air.y, live.air.y, size);
        download(air.v, live.air.v, size);
        download(air.spare, live.air.spare, size);
        download(air.spare + size, live.fields + 3 * size, size / 4);
        for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = air::potentialAt(
                            air, static_cast<Index>(i / scheme.columns * scheme.stride + i % scheme.columns))
                            .next;
    }

    nodes::air::Air& box;
    const nodes::air::BoxScheme& scheme;
    std::size_t pitch, size;
    /// Laid out as the device's memory is. Only the pages that are touched cost anything.
    std::unique_ptr<double, void (*)(void*)> mirror;
    std::vector<double*> y, v;
    bool isMirrored = false, isChanged = false;
    std::uint64_t shellsHash = 0;
};

} // namespace

std::unique_ptr<Body> makeAir(const Twin& twin) {
    return std::make_unique<Air>(twin);
}

} // namespace dspatch::gpu
