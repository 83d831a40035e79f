#include "receiver.hpp"

#include "support.hpp"

#include <filesystem>
#include <mysofa.h>
#include <numeric>

namespace room {
namespace {

std::string explainSofaError(int code) {
    if (code > 0 && code < MYSOFA_INVALID_FORMAT)
        return std::generic_category().message(code);
    return code == MYSOFA_INVALID_FORMAT || code == MYSOFA_READ_ERROR ? "it is not a whole SOFA file"
           : code == MYSOFA_NO_MEMORY                                 ? "there is not enough memory"
                                      : "it must follow the SimpleFreeFieldHRIR convention";
}

} // namespace

std::string Head::defaultFile() {
    for (const char* prefix : {"/usr", "/usr/local", "/opt/homebrew"}) {
        std::string file = std::string(prefix) + "/share/libmysofa/default.sofa";
        if (std::error_code error; std::filesystem::exists(file, error))
            return file;
    }
    throw Fault("receiver", "libmysofa's default.sofa is not installed; name a SOFA file with \"sofa\"");
}

Head::Head(const std::string& file, double rate) : longestDelay(0.1 * rate) {
    if (rate < 8000 || rate > 768000)
        throw Fault("receiver",
                    fmt::format("a binaural listener needs a rate from 8000 to 768000 Hz, not {:g}", rate));
    int length = 0, code = MYSOFA_INVALID_FORMAT;
    // A pipe or a device could keep the reader waiting for ever.
    if (std::error_code error; std::filesystem::is_regular_file(file, error) || error)
        if (MYSOFA_EASY* opened = mysofa_open(file.c_str(), static_cast<float>(rate), &length, &code))
            sofa = {opened, mysofa_close};
    if (!sofa)
        throw Fault("sofa", fmt::format("cannot read \"{}\": {} (libmysofa error {})", file,
                                        explainSofaError(code), code));
    taps = static_cast<std::size_t>(length);
    const MYSOFA_ARRAY& places = sofa->hrtf->SourcePosition;
    for (std::size_t at = 0; at + 2 < places.elements; at += 3)
        lowest =
            std::min(lowest, unit(Point{places.values[at], places.values[at + 1], places.values[at + 2]}).z);

    const std::span<const float> all(sofa->hrtf->DataIR.values, sofa->hrtf->DataIR.elements);
    double energy = 0;
    for (const Samples& ear : ears({1, 0, 0}))
        energy += std::inner_product(ear.begin(), ear.end(), ear.begin(), 0.0) / 2;
    if (!(energy > 0) || !std::ranges::all_of(all, [](float tap) { return std::isfinite(tap); }))
        throw Fault("sofa", fmt::format("the responses in \"{}\" are silent or not finite", file));
    gain = 1 / std::sqrt(energy);
}

std::array<Samples, 2> Head::ears(Point direction) const {
    if (direction.z < lowest) { // The nearest measured direction could be to either side.
        const Point level = unit(Point{direction.x + 1e-9, direction.y, 0});
        direction = std::sqrt(1 - lowest * lowest) * level + Point{0, 0, lowest};
    }
    std::vector<float> both(2 * taps);
    std::array<float, 2> delays{}; // In samples.
    {
        const std::lock_guard lock(*guard);
        const RayPoint at = direction.as<float>();
        mysofa_getfilter_float(sofa.get(), at.x, at.y, at.z, both.data(), &both[taps], &delays[0],
                               &delays[1]);
    }
    std::array<Samples, 2> pair;
    for (std::size_t ear = 0; ear < 2; ++ear) {
        pair[ear].resize(delays[ear] > 0 ? std::lround(std::min<double>(delays[ear], longestDelay)) : 0);
        for (const float tap : std::span(both).subspan(ear * taps, taps))
            pair[ear].push_back(gain * tap);
    }
    return pair;
}

bool Receiver::hearsDirection() const {
    return head != nullptr ||
           !std::ranges::all_of(microphones, [](const Microphone& each) { return each.pattern.isOmni(); });
}

std::vector<Hearing> Receiver::hear(Point towards, const Frame& listener, std::size_t bands) const {
    const Point local = towards == Point{} ? Point{1, 0, 0} : listener.local(towards);
    std::vector<Hearing> channels;
    if (head != nullptr)
        for (Samples& ear : head->ears(local))
            channels.push_back({ByBand(bands, 1), std::move(ear)});
    for (const Microphone& microphone : microphones) {
        const Frame own(microphone.turnsWithListener ? microphone.axis : listener.local(microphone.axis),
                        {0, 0, 1});
        channels.push_back({microphone.pattern.gains(own.local(local), bands)});
    }
    return channels;
}

} // namespace room
