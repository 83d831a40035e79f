#pragma once

#include <complex>
#include <memory>

namespace dspatch::nodes {

/// The transform of real signals of one size, which has size / 2 + 1 bins. Only the constructor allocates.
class Fft {
public:
    explicit Fft(std::size_t size);
    Fft(Fft&&) noexcept;
    ~Fft();

    void forward(const double* signal, std::complex<double>* bins) noexcept;
    /// Gives `size` times the signal.
    void inverse(const std::complex<double>* bins, double* signal) noexcept;

private:
    struct Plan;
    std::unique_ptr<Plan> plan;
};

} // namespace dspatch::nodes
