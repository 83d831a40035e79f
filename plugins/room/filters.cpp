#include "filters.hpp"

#include <mutex>
#include <unsupported/Eigen/FFT>

namespace room {

/// A plan has scratch memory, so each thread borrows its own.
struct Transform::Plans {
    using Plan = Eigen::FFT<double>;

    template <typename Use>
    void borrow(Use use) {
        std::unique_ptr<Plan> plan;
        std::unique_lock lock(guard);
        if (!idle.empty()) {
            plan = std::move(idle.back());
            idle.pop_back();
        }
        lock.unlock();
        if (!plan)
            plan = std::make_unique<Plan>(Plan::impl_type(), Plan::HalfSpectrum);
        use(*plan);
        lock.lock();
        idle.push_back(std::move(plan));
    }

    std::mutex guard;
    std::vector<std::unique_ptr<Plan>> idle;
};

std::size_t Transform::smoothFrom(std::size_t least) {
    for (std::size_t number = std::max<std::size_t>(least, 1);; ++number) {
        std::size_t rest = number;
        for (const std::size_t prime : {2, 3, 5})
            while (rest % prime == 0)
                rest /= prime;
        if (rest == 1)
            return number;
    }
}

Transform::Transform(std::size_t samples, double rate)
    : size(samples), binHertz(rate / static_cast<double>(samples)), plans(std::make_unique<Plans>()) {}

Transform::~Transform() = default;

Spectrum Transform::forward(Samples signal) const {
    signal.resize(size);
    Spectrum spectrum(size / 2 + 1);
    plans->borrow([&](Plans::Plan& plan) {
        plan.fwd(spectrum.data(), signal.data(), static_cast<Eigen::Index>(size));
    });
    return spectrum;
}

Samples Transform::inverse(const Spectrum& spectrum) const {
    Samples signal(size);
    plans->borrow([&](Plans::Plan& plan) {
        plan.inv(signal.data(), spectrum.data(), static_cast<Eigen::Index>(size));
    });
    return signal;
}

Crossover::Crossover(double lowerCentre, double upperCentre)
    : start(lowerCentre * std::pow(upperCentre / lowerCentre, 0.25)),
      end(lowerCentre * std::pow(upperCentre / lowerCentre, 0.75)) {}

double Crossover::gain(double hertz) const {
    if (hertz <= start || hertz >= end)
        return hertz <= start ? 1 : 0;
    return 0.5 + 0.5 * std::cos(pi * std::log(hertz / start) / std::log(end / start));
}

void Crossover::keepLow(Spectrum& spectrum, double binHertz) const {
    spectrum.resize(std::min(spectrum.size(), static_cast<std::size_t>(end / binHertz) + 1));
    for (auto bin = static_cast<std::size_t>(start / binHertz); bin < spectrum.size(); ++bin)
        spectrum[bin] *= gain(static_cast<double>(bin) * binHertz);
}

HighPass::HighPass(double hertz, double rate) {
    const double k = std::tan(pi * hertz / rate);
    gain = 1 / (1 + std::numbers::sqrt2 * k + k * k);
    a1 = 2 * (k * k - 1) * gain;
    a2 = (1 - std::numbers::sqrt2 * k + k * k) * gain;
}

void fadeOut(std::span<double> signal, std::size_t count) {
    count = std::min(count, signal.size());
    for (std::size_t left = 0; left < count; ++left)
        signal[signal.size() - 1 - left] *=
            0.5 - 0.5 * std::cos(pi * static_cast<double>(left) / static_cast<double>(count));
}

} // namespace room
