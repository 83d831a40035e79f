#include "nodes/dsp/fft.hpp"

#include <unsupported/Eigen/FFT>

namespace dspatch::nodes {

struct Fft::Plan {
    Eigen::FFT<double> fft;
    Eigen::Index size = 0;
};

Fft::Fft(std::size_t size) : plan(std::make_unique<Plan>()) {
    plan->size = static_cast<Eigen::Index>(size);
    plan->fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
    plan->fft.SetFlag(Eigen::FFT<double>::Unscaled);
    // Eigen makes its tables on first use.
    std::vector<double> signal(size);
    std::vector<std::complex<double>> bins(size / 2 + 1);
    forward(signal.data(), bins.data());
    inverse(bins.data(), signal.data());
}

Fft::Fft(Fft&&) noexcept = default;
Fft::~Fft() = default;

void Fft::forward(const double* signal, std::complex<double>* bins) noexcept {
    plan->fft.fwd(bins, signal, plan->size);
}

void Fft::inverse(const std::complex<double>* bins, double* signal) noexcept {
    plan->fft.inv(signal, bins, plan->size);
}

} // namespace dspatch::nodes
