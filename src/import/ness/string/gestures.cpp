#include "import/ness/string/gestures.hpp"

#include <cmath>

namespace dspatch::ness {

std::vector<double> Gestures::timesOf(const Element& gesture) {
    std::vector<double> times;
    bool hasWarned = false;
    for (const Element* element : gesture.all("time")) {
        const double time = builder.number(*element).number;
        if (!times.empty() && time < times.back() && !std::exchange(hasWarned, true))
            builder.faults.warn(
                element->where,
                "the time {} s follows {} s, so the gesture jumps over what lies between, as in NESS", time,
                times.back());
        times.push_back(time);
    }
    if (times.empty())
        fail(gesture.where, "a gesture needs at least one time");
    return times;
}

std::vector<double> Gestures::valuesOf(const Element& gesture, const std::string& tag, Bounds bounds) {
    std::vector<double> values;
    for (const Element* element : gesture.all(tag))
        values.push_back(builder.number(*element, bounds).number);
    if (const std::size_t times = gesture.all("time").size(); values.size() != times)
        fail(gesture.where, "this gesture has {} of <time> but {} of <{}>", times, values.size(), tag);
    return values;
}

double Gestures::clockAt(std::int64_t step) {
    constexpr std::int64_t apart = 256;
    const auto after = [k = 1 / builder.result.rate](double time, std::int64_t steps) {
        for (; steps > 0; --steps)
            time += k;
        return time;
    };
    while (std::ssize(marks) <= step / apart)
        marks.push_back(after(marks.back(), apart));
    return after(marks[static_cast<std::size_t>(step / apart)], step % apart);
}

std::int64_t Gestures::firstStepFrom(double time) {
    const std::int64_t end = builder.result.frames;
    if (time * builder.result.rate > static_cast<double>(end))
        return end + 1;
    auto step = static_cast<std::int64_t>(std::max(time * builder.result.rate, 0.0));
    while (step > 0 && clockAt(step) >= time)
        --step;
    while (clockAt(step) < time)
        ++step;
    return step;
}

// NESS takes the first segment that holds the time, and keeps to it until that segment's end.
std::vector<Gestures::Corner> Gestures::cornersOf(const std::vector<double>& times,
                                                  const std::vector<double>& values) {
    std::vector<Corner> corners;
    std::size_t segment = 0;
    for (std::int64_t step = 0; step <= builder.result.frames;) {
        const double time = clockAt(step);
        if (time >= times[0] && time >= times.back()) {
            corners.push_back({step, values.back()});
            break;
        }
        while (times[segment] <= time)
            ++segment;
        const auto valueAt = [&](std::int64_t at) {
            if (segment == 0)
                return values[0];
            const double share = (clockAt(at) - times[segment - 1]) / (times[segment] - times[segment - 1]);
            return std::lerp(values[segment - 1], values[segment], share);
        };
        const std::int64_t next = std::max(firstStepFrom(times[segment]), step + 1);
        corners.push_back({step, valueAt(step)});
        if (next - 1 > step)
            corners.push_back({next - 1, valueAt(next - 1)});
        step = next;
    }
    return corners;
}

std::string Gestures::addNode(const std::string& wish, const std::string& type, Data settings,
                              const std::vector<double>& times, const std::vector<Track>& tracks,
                              const Location& where) {
    std::vector<std::vector<Corner>> curves;
    for (const Track& track : tracks)
        settings.add(track.parameter, curves.emplace_back(cornersOf(times, track.values))[0].value);
    for (Data& setting : settings.items)
        if (!setting.where.file)
            setting.where = setting.keyWhere = where;
    std::string node = builder.addNode(wish, type, std::move(settings), where);
    for (std::size_t index = 0; index < tracks.size(); ++index) {
        const Track& track = tracks[index];
        for (std::size_t i = 1; i < curves[index].size(); ++i) {
            Corner from = curves[index][i - 1];
            const Corner to = curves[index][i];
            if (from.value == to.value)
                continue;
            if (from.step < track.lead) {
                const double share =
                    static_cast<double>(track.lead - from.step) / static_cast<double>(to.step - from.step);
                from = {track.lead, std::lerp(from.value, to.value, share)};
                builder.addCue(0, node, {{track.parameter, located(from.value, where)}}, where);
            }
            builder.addCue(
                from.step - track.lead, node,
                {{track.parameter, located(to.value, where)}, {"ramp", builder.seconds(to.step - from.step)}},
                where);
        }
    }
    return node;
}

void Gestures::addVibratos(const std::string& finger, const std::vector<Vibrato>& vibratos) {
    struct Span {
        std::int64_t begin, full, end;
    };
    std::vector<Span> spans;
    std::set<std::int64_t> edges;
    for (const Vibrato& vibrato : vibratos) {
        const std::int64_t begin = builder.stepOf(vibrato.begin), full = begin + builder.stepOf(vibrato.ramp);
        const Span& span = spans.emplace_back(Span{begin, full, std::max(full, builder.stepOf(vibrato.end))});
        edges.insert({span.begin, span.full, span.end});
    }
    for (auto edge = edges.begin(); edge != edges.end() && *edge < builder.result.frames; ++edge) {
        std::size_t row = spans.size();
        while (row > 0 && !(spans[row - 1].begin <= *edge && *edge < spans[row - 1].end))
            --row;
        if (row == 0) {
            builder.addCue(*edge, finger, {{"vibrato", 0}}, {});
            continue;
        }
        const Vibrato& vibrato = vibratos[row - 1];
        const Span span = spans[row - 1];
        const auto depthAt = [&](std::int64_t step) {
            const double share =
                static_cast<double>(step - span.begin) / static_cast<double>(span.full - span.begin);
            return vibrato.depth * (step < span.full ? 0.3 + 0.7 * share : 1);
        };
        const double phase = vibrato.hertz * static_cast<double>(*edge - span.begin) / builder.result.rate;
        const Location& where = vibrato.begin.where;
        builder.addCue(*edge, finger,
                       {{"vibrato", depthAt(*edge)}, {"vibrato_freq", vibrato.hertz}, {"phase", phase}},
                       where);
        if (const std::int64_t next = *std::next(edge); *edge < span.full)
            builder.addCue(*edge, finger,
                           {{"vibrato", depthAt(next)}, {"ramp", builder.seconds(next - *edge)}}, where);
    }
}

} // namespace dspatch::ness
