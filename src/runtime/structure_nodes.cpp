#include "runtime/structure_nodes.hpp"

#include "base/vector_math.hpp"

#include <dspatch/node.hpp>

namespace dspatch::runtime {
namespace {

constexpr Text busName{.name = "bus", .help = "The name of the bus, the same throughout the patch."};
constexpr Param busGain{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the signal."};

template <typename T>
struct BusWriter : Node<T> {
    static void derivePorts(SetupOf<T> setup) { setup.template addPort<AudioOut>("#bus"); }

    void process(BlockOf<T> block) noexcept {
        vec::scale(block.template read<"in">(), block.template read<"gain">(), block.outputDerived(0));
    }
};

struct Send final : BusWriter<Send> {
    static constexpr Table table{"send", "Adds a signal to a bus.", JointIn{"in", "The signal."}, busName,
                                 busGain};
};

struct Store final : BusWriter<Store> {
    static constexpr Table table{"store",
                                 "Overwrites what the sends and stores declared before it put on a bus.",
                                 JointIn{"in", "The signal."}, busName, busGain};
};

struct Receive final : Node<Receive> {
    static constexpr Table table{"receive", "Reads a bus, after all that write to it.",
                                 AudioOut{"out", "What the bus holds."}, busName, busGain};

    static void derivePorts(Setup setup) { setup.addPort<JointIn>("#bus"); }
    void process(Block block) noexcept {
        vec::scale(block.readDerived(0), block.read<"gain">(), block.output<"out">());
    }
};

/// Never runs: whoever runs the plan supplies its output.
struct Inlet final : Node<Inlet> {
    static constexpr Table table{"input", "", AudioOut{"out"}};

    void prepare(Setup setup) { setup.costs(0); }
    void process(Block block) noexcept { block.silence<"out">(); }
};

class Sum final : public Node<Sum> {
public:
    static constexpr Table table{"sum", "", AudioOut{"out"},
                                 Param{.name = "count", .change = Change::fixedWhole}};

    void prepare(Setup setup) {
        count = setup.whole<"count">();
        setup.costs(0.15 * static_cast<double>(count));
    }

    // Strictly from the first wire to the last, whichever of them are constant.
    void process(Block block) noexcept {
        double level = 0;
        std::size_t index = 0;
        for (; index < count && block.readDerived(index).isConstant(); ++index)
            level += block.readDerived(index)[0];
        if (index == count)
            return block.output<"out">().hold(level);
        const std::span<double> out = block.write<"out">();
        Signal sum = vec::constant(level);
        if (level == 0 && index + 1 < count)
            sum = block.readDerived(index++);
        for (; index < count; ++index)
            if (const Signal term = block.readDerived(index); !term.isSilent() || sum.data() != out.data()) {
                vec::add(sum, term, out);
                sum = vec::view(out.data(), out.size());
            }
    }

private:
    std::size_t count = 0;
};

} // namespace

const dspatch_descriptor& sendType = descriptorOf<Send>;
const dspatch_descriptor& storeType = descriptorOf<Store>;
const dspatch_descriptor& receiveType = descriptorOf<Receive>;
const dspatch_descriptor& inletType = descriptorOf<Inlet>;
const dspatch_descriptor& sumType = descriptorOf<Sum>;

} // namespace dspatch::runtime
