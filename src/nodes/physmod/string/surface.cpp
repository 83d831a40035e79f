#include "nodes/physmod/string/surface.hpp"

#include "nodes/physmod/string/presser.hpp"

namespace dspatch::nodes {

Surface::Surface(Strand& string)
    : strand(string), pressers(Contacts::mostPressers), pressing(string), rubbing(string), stroke(string) {}

bool Surface::solveOwnForces() noexcept {
    if (due >= frames)
        return false;
    if (!std::exchange(isSolved, true)) {
        stroke.release();
        for (Presser* presser : pressers)
            presser->press(due);
    }
    return pressing.solve();
}

void Surface::solveInFull() noexcept {
    if (!isSolved)
        solveOwnForces();
    isSolved = false;
    pressing.endStep();
    if (strand.polarisations == 2) // Pressing drives friction, and never the reverse.
        rubbing.solve();
    for (Presser* presser : pressers)
        presser->finish();
}

void Surface::finishStep() noexcept {
    if (!mayStroke || isSolved || !stroke.step({pressers.begin(), pressers.end()}, due, frames))
        solveInFull();
    else if (isWatched)
        stroke.show();
    if (++due < frames)
        return;
    stroke.release();
    pressers.clear();
    pressing.endBlock();
    due = never, hasSettler = false;
}

} // namespace dspatch::nodes
