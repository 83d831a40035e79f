#include "live/inbox.hpp"

#include <fmt/core.h>

namespace dspatch::live {
namespace {

/// The audio thread walks all that has been committed, so what lies further ahead waits here.
constexpr double reachSeconds = 0.5;
constexpr double windowSeconds = 0.05;
constexpr std::size_t mostEvents = 128, mostChanges = 256; ///< In a window.
constexpr std::size_t mostWaiting = 100'000, mostTopics = 4096, mostReports = 100;

} // namespace

void Inbox::post(std::int64_t frame, Message message) {
    offerWaiting(); // What came earlier for the same frame goes first.
    if (frame <= engine.now() + framesIn(reachSeconds))
        offer(frame, std::move(message));
    else if (waiting.size() < mostWaiting)
        waiting.emplace(frame, std::move(message));
    else
        countShed(1);
}

void Inbox::flush() {
    const std::int64_t now = engine.now();
    windows.erase(windows.begin(), windows.lower_bound(now / framesIn(windowSeconds)));
    for (auto each = heldBack.begin(); each != heldBack.end();)
        if (const auto held = each++; held->second.first <= now && admit(now, held->second.second)) {
            --totals.shed;
            commit(now, std::move(heldBack.extract(held).mapped().second));
        }
    offerWaiting();
}

void Inbox::offerWaiting() {
    while (!waiting.empty() && waiting.begin()->first <= engine.now() + framesIn(reachSeconds)) {
        auto due = waiting.extract(waiting.begin());
        offer(due.key(), std::move(due.mapped()));
    }
}

bool Inbox::admit(std::int64_t frame, const Message& message) {
    Traffic& traffic = windows[std::max(frame, engine.now()) / framesIn(windowSeconds)];
    std::size_t& count = message.topic.empty() ? traffic.events : traffic.changes;
    return count < (message.topic.empty() ? mostEvents : mostChanges) && ++count > 0;
}

void Inbox::offer(std::int64_t frame, Message message) {
    heldBack.erase(message.topic);
    if (admit(frame, message))
        return commit(frame, std::move(message));
    countShed(1);
    // It waits for the next window, and so comes after all that this one let through.
    const std::int64_t window = framesIn(windowSeconds),
                       next = (std::max(frame, engine.now()) / window + 1) * window;
    if (const std::string topic = message.topic; !topic.empty() && heldBack.size() < mostTopics)
        heldBack.try_emplace(topic, next, std::move(message));
}

void Inbox::commit(std::int64_t frame, Message message) {
    try {
        engine.edit().at(frame).cue(std::move(message.cue)).commit();
        ++totals.played;
    } catch (const PatchError& error) {
        refuse(message.name, error.faults()[0]);
    }
}

void Inbox::refuse(const std::string& name, const Diagnostic& cause) {
    ++totals.refused;
    if (reported.size() >= mostReports || !reported.insert(name).second)
        return;
    say({cause.where, fmt::format("{} is ignored: {}", name, cause.message), true});
    if (reported.size() == mostReports)
        say({{}, "further faulty messages are only counted", true});
}

void Inbox::countShed(std::size_t count) {
    if (count > 0 && reported.insert("").second)
        say({{},
             "messages come faster than they can be played, so some are shed; each parameter still gets its "
             "last value",
             true});
    totals.shed += count;
}

} // namespace dspatch::live
