// NESS's breakpoint functions and vibratos, as ramps from sample to sample.
#pragma once

#include "import/ness/builder.hpp"

namespace dspatch::ness {

/// The values of one quantity at a gesture's times.
struct Track {
    std::string parameter;
    std::vector<double> values;
    std::int64_t lead = 0; ///< It is given that many steps early.
};

struct Vibrato {
    Data begin, end, ramp;
    double depth = 0, hertz = 0;
};

class Gestures {
public:
    explicit Gestures(Builder& target) : builder(target) {}

    /// A <gesture>'s times. Warns of those that step back.
    std::vector<double> timesOf(const Element& gesture);
    /// One child for each time.
    std::vector<double> valuesOf(const Element& gesture, const std::string& tag, Bounds bounds = {});

    /// Adds a node whose parameters follow the tracks, and gives its name. The duration must be known.
    std::string addNode(const std::string& wish, const std::string& type, Data settings,
                        const std::vector<double>& times, const std::vector<Track>& tracks,
                        const Location& where);
    /// Where they overlap, the later one holds.
    void addVibratos(const std::string& finger, const std::vector<Vibrato>& vibratos);

private:
    struct Corner {
        std::int64_t step;
        double value;
    };

    /// NESS's clock adds up its steps, and its rounding decides the sample on which a jump lands.
    double clockAt(std::int64_t step);
    std::int64_t firstStepFrom(double time);
    std::vector<Corner> cornersOf(const std::vector<double>& times, const std::vector<double>& values);

    Builder& builder;
    std::vector<double> marks{0}; ///< The clock at regular steps.
};

} // namespace dspatch::ness
