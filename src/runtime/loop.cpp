#include "runtime/loop.hpp"

namespace dspatch::runtime {

std::size_t Loop::sliceLength(const dspatch_tick& block) const noexcept {
    std::size_t length = block.frames;
    for (const Member* member : deferred) {
        Instance& node = *member->instance;
        if (!node.isRunning)
            continue;
        node.controls.showLeast(block);
        for (const Member::WiredParam& wire : member->wiredParams)
            *node.controls.signal(wire.control) = {const_cast<double*>(&wire.low), 0};
        length = std::min(length, node.type.ahead(node.self, &block, member->ports));
    }
    return std::max<std::size_t>(length, 1);
}

void Loop::run(const dspatch_tick& outer) const noexcept {
    const dspatch_tick block{outer.frames * scale, outer.time * scale, outer.count};
    const std::size_t length = sliceLength(block);
    for (std::size_t done = 0; done < block.frames; done += length) {
        const dspatch_tick tick{std::min(length, block.frames - done),
                                block.time + static_cast<std::int64_t>(done), block.count};
        for (const Crossing& in : entering)
            *in.slice = {in.whole->samples + done * in.scale * in.whole->step, in.whole->step};
        for (const Step& step : steps)
            step.run(tick);
        for (const Member* member : deferred)
            if (const Instance& node = *member->instance; node.isRunning) {
                const Stopwatch stopwatch(member->profile);
                node.type.absorb(node.self, &tick, member->ports);
            }

        // What leaves stays marked as constant for as long as every slice is the same constant.
        for (const Crossing& out : leaving) {
            const Signal part(*out.slice, tick.frames * out.scale);
            double* samples = out.whole->samples;
            if (part.isConstant() && (done == 0 || (out.whole->step == 0 && samples[0] == part[0]))) {
                Output(*out.whole, 1).hold(part[0]);
                continue;
            }
            if (done > 0 && out.whole->step == 0)
                std::fill_n(samples + 1, done * out.scale - 1, samples[0]);
            out.whole->step = 1;
            part.copyTo({samples + done * out.scale, part.size()});
        }
    }
}

} // namespace dspatch::runtime
