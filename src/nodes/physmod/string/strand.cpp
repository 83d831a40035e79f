#include "nodes/physmod/string/strand.hpp"

#include <utility>

namespace dspatch::nodes {
namespace {

bool isMirror(End end) {
    return end == End::clamped || end == End::sliding;
}

} // namespace

Strand::Strand(const StringModel& made, std::size_t polarisationCount)
    : polarisations(polarisationCount), scheme{{},
                                               made.lastNode(),
                                               paddedSize(static_cast<std::size_t>(made.cells) - 1)},
      storage(3 * polarisations * scheme.width + 2 * margin), model(made) {
    for (std::size_t side = 0; side < 2; ++side) {
        const End end = model.spec.ends[side];
        scheme.ends[0][side].kind = end;
        scheme.ends[1][side].kind = end == End::clamped ? end : End::supported;
    }
    reset();
    retune(0, 1);
}

void Strand::reset() noexcept {
    if (!std::exchange(isStill, true))
        std::ranges::fill(storage, 0);
    u.before = storage.data() + margin - 1; // So node 1 starts a cache line.
    u.now = u.before + polarisations * scheme.width;
    u.next = u.now + polarisations * scheme.width;
}

void Strand::retune(double damping, double ratio) noexcept {
    const double k = model.k, h = model.spacing, s = (model.loss.s0 + damping) * k, g = 1 / (1 + s);
    a = model.cSquaredFor(ratio) * k * k / (h * h);
    b = model.kappaSquared * k * k / (h * h * h * h);
    c = 2 * model.loss.s1 * k / (h * h);
    gain = gainScale * g * k * k / (model.spec.mass * h);
    scheme.stencil = {g * (2 - 2 * (a + c) - 6 * b), g * (a + c + 4 * b), -g * b, g * (s - 1 + 2 * c),
                      -g * c};

    for (auto& sides : scheme.ends)
        for (LineScheme::EndRows& rows : sides) {
            // The curvature at the end is 2 (u1 - u0) in a mirror, and otherwise 0.
            const double mirror = isMirror(rows.kind) ? 2 : 0;
            const bool isHeld = rows.kind == End::supported || rows.kind == End::clamped;
            const double w = isHeld ? 0 : model.spec.rule == LineRule::nessString ? g : 2 * g;
            rows.isFixed = isHeld && model.spec.rule != LineRule::nessBar;
            rows.now = {2 * g - w * (a + c + b * (1 + mirror)), w * (a + c + b * (2 + mirror)), -w * b};
            rows.before = {g * (s - 1) + w * c, -w * c};
            rows.mend = {-g * b * (2 - mirror), -g * b * (mirror - 1)};
        }
}

LinePoint Strand::locate(const Place& place) const noexcept {
    const Footprint footprint = model.footprint(place);
    const std::size_t polarisation = std::min<std::size_t>(place.polarisation, polarisations - 1);
    LinePoint point{footprint.first + offsetOf(polarisation), {}, {}};
    for (std::size_t i = 0; i < 2; ++i) {
        const std::ptrdiff_t node = footprint.first + static_cast<std::ptrdiff_t>(i);
        const bool isEnd = node == 0 || node == model.lastNode(),
                   isHeld = polarisation == 0 ? model.isHeld(node) : isEnd;
        point.read[i] = isHeld && model.spec.rule != LineRule::nessBar ? 0 : footprint.weights[i];
        point.push[i] = point.read[i] * (isEnd && model.spec.rule == LineRule::exact ? 2 : 1);
    }
    return point;
}

double Strand::energy() const noexcept {
    const std::ptrdiff_t n = model.lastNode();
    const double endShare = model.spec.rule == LineRule::nessString ? 1 : 0.5;
    double sum = 0;
    for (std::size_t polarisation = 0; polarisation < polarisations && !isStill; ++polarisation) {
        const double *next = u.next + offsetOf(polarisation), *now = u.now + offsetOf(polarisation);
        for (std::ptrdiff_t l = 0; l <= n; ++l)
            sum += (l == 0 || l == n ? endShare : 1) * std::pow(next[l] - now[l], 2);
        for (std::ptrdiff_t l = 0; l < n; ++l) {
            const double rise = next[l + 1] - next[l], riseBefore = now[l + 1] - now[l];
            const bool isMirrored = (l == 0 && isMirror(scheme.ends[polarisation][0].kind)) ||
                                    (l + 1 == n && isMirror(scheme.ends[polarisation][1].kind));
            sum +=
                (a + (isMirrored ? 2 * b : 0)) * rise * riseBefore - c / 2 * std::pow(rise - riseBefore, 2);
            if (l > 0)
                sum += b * (rise - (next[l] - next[l - 1])) * (riseBefore - (now[l] - now[l - 1]));
        }
    }
    return sum * model.spec.mass * model.spacing / (2 * gainScale * model.k * model.k);
}

} // namespace dspatch::nodes
