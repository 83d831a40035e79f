#include "nodes/physmod/string/touch.hpp"

namespace dspatch::nodes {

Barrier::Barrier(std::vector<Obstacle> obstacles, std::ptrdiff_t lastNode, double lossOverTwoSteps)
    : floorStorage(paddedSize(static_cast<std::size_t>(lastNode)) + 16, -infinity),
      dragPerForce(lossOverTwoSteps) {
    std::ranges::stable_sort(obstacles, {}, [](const Obstacle& each) { return each.at.first; });
    for (const Obstacle& obstacle : obstacles) {
        const Footprint& at = obstacle.at;
        const double total = at.weights[0] + at.weights[1];
        if (total == 0)
            continue;
        for (std::size_t i = 0; i < 2; ++i)
            if (double& floor = floorStorage[7 + static_cast<std::size_t>(at.first) + i]; at.weights[i] != 0)
                floor = std::max(floor, obstacle.height / total);
        starts.resize(static_cast<std::size_t>(at.first) + 1, touches.size());
        Touch& touch = touches.emplace_back();
        touch.reach.set(at);
        touch.spring = obstacle.spring;
        heights.push_back(obstacle.height);
    }
    starts.resize(static_cast<std::size_t>(lastNode) + 4, touches.size());
}

void Barrier::reset() noexcept {
    for (Touch& touch : touches)
        touch.r = 0;
}

double Barrier::energy(const Levels& u) const noexcept {
    double sum = 0;
    for (std::size_t index = 0; index < touches.size(); ++index)
        for (const double* level : {u.next, u.now})
            sum += touches[index].spring.potential(heights[index] - touches[index].reach.read.of(level));
    return sum / 2;
}

} // namespace dspatch::nodes
