// Each node has one fault for `patchc test-plugin` to find.
#include <dspatch/plugin.hpp>

#include <cmath>
#include <csignal>
#include <mutex>

using namespace dspatch;

namespace {

template <typename T>
struct Effect : Node<T> {
    void process(BlockOf<T> block) noexcept {
        const Signal in = block.template read<"in">(), amount = block.template read<"amount">();
        const std::span<double> out = block.template write<"out">();
        for (std::size_t frame = 0; frame < out.size(); ++frame)
            out[frame] = static_cast<T&>(*this).step(in[frame], amount[frame], frame);
    }
};

constexpr auto tableOf(const char* name) {
    return Table{name, "Is faulty.", AudioIn{"in"}, AudioOut{"out"},
                 Param{.name = "amount", .range = {0, 1}, .initial = 0.5}};
}

/// Only on a rare input.
struct Hoarder final : Effect<Hoarder> {
    static constexpr auto table = tableOf("hoarder");
    double step(double in, double, std::size_t) {
        if (in == 1)
            clicks.push_back(in);
        return in;
    }
    std::vector<double> clicks;
};

struct Locker final : Effect<Locker> {
    static constexpr auto table = tableOf("locker");
    double step(double in, double, std::size_t) {
        const std::lock_guard lock(mutex);
        return in;
    }
    std::mutex mutex;
};

/// It reads its parameter once a block, which shows only while that moves.
struct Stepper final : Effect<Stepper> {
    static constexpr auto table = tableOf("stepper");
    double step(double in, double amount, std::size_t frame) {
        held = frame == 0 ? amount : held;
        return held * in;
    }
    double held = 0;
};

struct Sharer final : Effect<Sharer> {
    static constexpr auto table = tableOf("sharer");
    double step(double in, double, std::size_t) { return in + ++count; }
    static inline double count = 0;
};

struct Lingerer final : Effect<Lingerer> {
    static constexpr auto table = tableOf("lingerer");
    double step(double in, double, std::size_t) { return std::exchange(last, in); }
    double last = 0;
};

struct Divider final : Effect<Divider> {
    static constexpr auto table = tableOf("divider");
    double step(double in, double amount, std::size_t) { return in / amount; }
};

struct Crasher final : Effect<Crasher> {
    static constexpr auto table = tableOf("crasher");
    double step(double, double, std::size_t) { return std::raise(SIGABRT); }
};

struct Thrower final : Effect<Thrower> {
    static constexpr auto table = tableOf("thrower");
    void prepare(Setup) { throw 42; }
    double step(double in, double, std::size_t) { return in; }
};

} // namespace

DSPATCH_PLUGIN(Hoarder, Locker, Stepper, Sharer, Lingerer, Divider, Crasher, Thrower)
