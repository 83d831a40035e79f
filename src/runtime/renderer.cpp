#include "runtime/renderer.hpp"

#include "runtime/denormals.hpp"

#include <cfloat>
#include <cmath>

namespace dspatch::runtime {
namespace {

template <typename Sample>
void takeInput(const Sample* from, std::size_t frames, dspatch_signal& to) {
    const Output out(to, frames);
    if (from == nullptr || std::all_of(from, from + frames, [](Sample sample) { return sample == 0; }))
        return out.hold(0);
    std::transform(from, from + frames, out.write().begin(), [](Sample sample) {
        return std::abs(sample) <= FLT_MAX ? static_cast<double>(sample) : 0.0;
    });
}

template <typename Sample>
void giveOutput(const dspatch_signal* from, std::size_t frames, Sample* to) {
    // Adding zero makes -0 into 0, so that skipping silent work leaves no trace in the bytes.
    if (from == nullptr || from->step == 0)
        std::fill_n(to, frames, static_cast<Sample>(from != nullptr ? from->samples[0] + 0.0 : 0.0));
    else
        std::transform(from->samples, from->samples + frames, to,
                       [](double sample) { return static_cast<Sample>(sample + 0.0); });
}

} // namespace

void Renderer::submit(Transaction& transaction) noexcept {
    transaction.earlier = submitted.load();
    while (!submitted.compare_exchange_weak(transaction.earlier, &transaction)) {
    }
}

void Renderer::applyTransactions() noexcept {
    if (submitted.load() == nullptr)
        return;
    Transaction* oldest = nullptr;
    for (Transaction* each = submitted.exchange(nullptr); each != nullptr;)
        oldest = std::exchange(each, std::exchange(each->earlier, oldest));
    while (oldest != nullptr)
        apply(*std::exchange(oldest, oldest->earlier));
    context.doorbell.ring();
}

void Renderer::apply(Transaction& transaction) noexcept {
    if (transaction.plan) {
        for (Instance* node : transaction.removed)
            node->isRunning = false;
        std::swap(plan, transaction.plan);
        plan->activate();

        std::swap(score, transaction.score);
        score->nextItem = static_cast<std::size_t>(
            std::ranges::lower_bound(score->items, time, {}, &Post::Item::frame) - score->items.begin());
        score->nextStop = static_cast<std::size_t>(
            std::ranges::lower_bound(score->stops, time, {}, &Stop::frame) - score->stops.begin());
        score->later = posts != nullptr ? posts->later : nullptr;
        lastPost = lastPost == posts ? score.get() : lastPost;
        posts = score.get();
    }
    lastPost = lastPost->later = transaction.post.get();
    transaction.isApplied = true;
}

/// Gives the frames, up to those asked for, that can run before the next stop.
std::size_t Renderer::runStops(std::size_t frames) noexcept {
    bool hasSuspended = false;
    for (Post* post = posts; post != nullptr; post = post->later) {
        for (; post->nextStop < post->stops.size() && post->stops[post->nextStop].frame <= time;
             ++post->nextStop) {
            const Stop& stop = post->stops[post->nextStop];
            for (const std::uint32_t node : stop.nodes) {
                std::uint64_t& bits = (*post->instances)[node]->suspendedAt;
                bits = stop.suspends ? bits | stop.depthBit : bits & ~stop.depthBit;
                hasSuspended = true;
            }
            if (stop.job)
                stop.job();
        }
        if (post->nextStop < post->stops.size())
            frames = std::min(frames, static_cast<std::size_t>(post->stops[post->nextStop].frame - time));
    }
    if (hasSuspended)
        plan->updateSuspension();
    return frames;
}

void Renderer::deliver(std::int64_t end) const noexcept {
    const auto forEachDue = [&](auto visit) {
        for (Post* post = posts; post != nullptr; post = post->later)
            for (std::size_t index = post->nextItem;
                 index < post->items.size() && post->items[index].frame < end; ++index)
                visit(*post, post->items[index], *(*post->instances)[post->items[index].node]);
    };
    forEachDue([&](Post&, Post::Item& item, Instance& node) {
        item.letter.event.time = std::max(item.frame, time) * node.factor;
        node.controls.post(item.letter);
    });
    // Only now are the letters of all posts in order of time.
    forEachDue([](Post& post, Post::Item&, Instance& node) {
        if (!node.isRunning)
            node.controls.skipLetters();
        ++post.nextItem;
    });
}

void Renderer::retirePosts() noexcept {
    for (lastPost = posts; lastPost->later != nullptr;) {
        Post& post = *lastPost->later;
        if (post.nextItem < post.items.size() || post.nextStop < post.stops.size()) {
            lastPost = &post;
            continue;
        }
        lastPost->later = post.later;
        post.isDone = true; // From here on it is the user thread's.
        context.doorbell.ring();
    }
}

template <typename Sample>
void Renderer::render(std::span<Sample* const> outputs, std::size_t frames,
                      std::span<const Sample* const> inputs) noexcept {
    const FlushDenormals flush;
    applyTransactions();
    for (std::size_t done = 0;;) {
        const std::size_t batch = runStops(std::min(frames - done, plan->maxBatch()));
        if (batch == 0)
            break;
        const auto forEachBlock = [&](auto visit) {
            for (std::size_t block = 0, at = 0; at < batch; ++block, at += maxBlock)
                visit(block, done + at, std::min(maxBlock, batch - at));
        };
        deliver(time + static_cast<std::int64_t>(batch));
        for (std::size_t channel = 0; channel < plan->inlets().size(); ++channel)
            forEachBlock([&](std::size_t block, std::size_t at, std::size_t count) {
                takeInput(channel < inputs.size() ? inputs[channel] + at : nullptr, count,
                          plan->inlets()[channel][block]);
            });
        plan->run({batch, time, ticks + 1});
        for (std::size_t channel = 0; channel < outputs.size(); ++channel)
            forEachBlock([&](std::size_t block, std::size_t at, std::size_t count) {
                giveOutput(channel < plan->outlets().size() ? &plan->outlets()[channel][block] : nullptr,
                           count, outputs[channel] + at);
            });
        ticks += (batch + maxBlock - 1) / maxBlock;
        time += static_cast<std::int64_t>(batch);
        if ((done += batch) == frames)
            break;
    }
    retirePosts();
    published = time;
}

template void Renderer::render(std::span<float* const>, std::size_t, std::span<const float* const>) noexcept;
template void Renderer::render(std::span<double* const>, std::size_t,
                               std::span<const double* const>) noexcept;

std::int64_t Renderer::tail() const noexcept {
    std::int64_t frames = 0;
    for (const auto& node : plan->nodes())
        if (node->isRunning && node->type.tail != nullptr)
            frames = std::max(frames, node->type.tail(node->self) / node->factor);
    return frames;
}

} // namespace dspatch::runtime
