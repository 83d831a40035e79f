// Built from the public headers alone, and linked to nothing.
#include <dspatch/plugin.hpp>

#include <cmath>
#include <functional>

using namespace dspatch;

namespace {

struct Offset final : Node<Offset> {
    static constexpr Table table{"offset", "Adds a number.", AudioIn{"in"}, AudioOut{"out"},
                                 Param{.name = "by", .initial = 1}};

    void process(Block block) noexcept {
        std::ranges::transform(block.read<"in">(), block.read<"by">(), block.write<"out">().begin(),
                               std::plus{});
    }
};

/// A deferred node with no `process`.
struct Hold final : Node<Hold> {
    static constexpr Table table{"hold", "Delays by one sample.", DeferredIn{"in"}, AudioOut{"out"}};

    void prepare(Setup setup) { setup.defer(); }
    void reset() { last = 0; }
    std::size_t ahead(Block) const { return 1; }
    void emit(Block block) noexcept { block.output<"out">().hold(last); }
    void absorb(Block block) noexcept { last = block.read<"in">()[0]; }

    double last = 0;
};

/// A body: one free kilogram.
struct Bead final : Node<Bead> {
    static constexpr Table table{"bead", "A point mass."};
    struct Weights {};

    void prepare(Setup setup) {
        k = 1 / setup.rate();
        setup.describe({});
    }

    void reset() { u = {}; }
    void locate(const Place&, Weights&) const {}

    Yields predict(Block, std::size_t) noexcept {
        u = {2 * u.next - u.now, u.next, u.now};
        return Yields::same;
    }

    Motion read(const Weights&) const { return u; }
    void push(const Weights&, double newtons) { u.next += k * k * newtons; }
    double yield(const Weights&, const Weights&) const { return k * k; }
    double energy() const { return std::pow((u.next - u.now) / k, 2) / 2; }

    double k = 0;
    Motion u{};
};

struct Sulk final : Node<Sulk> {
    static constexpr Table table{"sulk", "Cannot be prepared.", AudioOut{"out"}};

    void prepare(Setup) { throw std::runtime_error("not today"); }
    void process(Block block) noexcept { block.silence<"out">(); }
};

} // namespace

DSPATCH_PLUGIN(Offset, Hold, Bead, Sulk)
