// Prints each main kernel's share of one core's limits. Operations are counted from the kernels' equations:
// padding, edges and the island around a body count as time, but not as work.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/limits.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace bench::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, 8> d;

/// Independent multiply-adds, in registers. Gives how many operations that was.
double multiplyAndAdd(double* cell) {
    constexpr int chains = 12, rounds = 1'000'000;
    hn::Vec<decltype(d)> sums[chains]; // NOLINT(*-c-arrays)
    const auto half = hn::Set(d, *cell / 2);
#pragma GCC unroll 12
    for (int chain = 0; chain < chains; ++chain)
        sums[chain] = hn::Set(d, chain);
    for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
        for (auto& sum : sums)
            sum = hn::MulAdd(sum, half, half);
    }
#pragma GCC unroll 12
    for (int chain = 1; chain < chains; ++chain)
        sums[0] = sums[0] + sums[chain];
    *cell = hn::GetLane(sums[0]) / chains;
    return 2.0 * chains * rounds * static_cast<double>(hn::Lanes(d));
}

void readAndWrite(double* numbers, std::size_t count) {
    for (std::size_t at = 0; at + hn::Lanes(d) <= count; at += hn::Lanes(d))
        hn::StoreU(hn::LoadU(d, numbers + at) + hn::Set(d, 1), d, numbers + at);
}

} // namespace bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "node_steps.hpp"
#include "nodes/physmod/modal/stretching.hpp"

namespace bench {

HWY_EXPORT(multiplyAndAdd);
HWY_EXPORT(readAndWrite);

/// The transforms to the nodes and back, and the compliance.
double modalOperations(std::size_t modeCount) {
    using namespace dspatch::nodes::modal;
    const Sheet sheet{{.young = 2e11, .poisson = 0.3, .density = 7850}, 0.001, {0.6, 0.4}};
    std::vector<Order> orders;
    for (const Mode& mode : listModes(sheet, Basis::exact, HUGE_VAL, modeCount))
        orders.push_back(mode.coupled);
    const Stretching tables(sheet, orders, stressCompliance(sheet, 12, Basis::exact), Kernels::best().lanes);
    const auto ofField = [&](const Functions& functions) {
        const std::size_t columns = std::reduce(functions.used.begin(), functions.used.end());
        return 4 * tables.strips * tables.lanes * (functions.rowCount() * tables.nodes + columns);
    };
    return 2.0 * static_cast<double>(3 * ofField(tables.curvatures) + ofField(tables.stresses) + 144 * 36);
}

void printLimits() {
    double cell = 1, operations = 0;
    const double time = leastTime([&] { operations = HWY_DYNAMIC_DISPATCH(multiplyAndAdd)(&cell); }, 100);
    const double peak = operations / time;
    fmt::print("| Kernel | Nodes or modes | Operations for each | Time for each | Share of {:.0f} Gflop/s |\n"
               "|---|---|---|---|---|\n",
               peak);
    const auto print = [&](const char* name, const Steps& steps, double each) {
        fmt::print("| {} | {:.0f} | {:.0f} | {:.2f} ns | {:.0f}% |\n", name, steps.nodes, each,
                   steps.nanoseconds / steps.nodes, 100 * each * steps.nodes / steps.nanoseconds / peak);
    };
    print("plate", timeSteps(plate()), 20);
    print("string", timeSteps("type: string, pitch: E1, tension: 200, diameter: 0.3mm"), 12);
    print("bore", timeSteps("type: bore, profile: [[0, 0.01], [2.7, 0.1]]"), 58);
    const Steps modes = timeSteps("type: modal_plate, size: [0.6, 0.4], modes: 300");
    print("modal plate", modes, modalOperations(300) / modes.nodes);
    // Its stress is found in floats, each of which counts as half. The two transforms take a side's nodes
    // each.
    const Steps sheet = timeSteps("type: nonlinear_plate, size: [0.48, 0.4], thickness: 1mm");
    print("non-linear plate", sheet, 30 + (62 + 2 * std::ranges::min(sheet.grid)) / 2);
    const Steps air = timeSteps(box());
    print("air box", air, 14);

    std::vector<double> fields(2 * static_cast<std::size_t>(air.nodes));
    const double pass = leastTime([&] { HWY_DYNAMIC_DISPATCH(readAndWrite)(fields.data(), fields.size()); });
    fmt::print("\nOne bare pass over the air's two fields takes {:.2f} ns a node.\n", pass / air.nodes);
}

} // namespace bench

int main() {
    bench::printLimits();
}
#endif
