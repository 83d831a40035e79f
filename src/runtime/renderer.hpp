// The audio thread's half of an engine.
#pragma once

#include "runtime/plan.hpp"
#include "runtime/post.hpp"

namespace dspatch::runtime {

/// Owned by the user thread. Once it is applied, `plan` and `score` hold what they replaced.
struct Transaction {
    std::unique_ptr<Plan> plan;
    std::unique_ptr<Post> score;
    std::vector<Instance*> removed;
    std::unique_ptr<Post> post;
    Transaction* earlier = nullptr;
    std::atomic<bool> isApplied{false};
};

class Renderer {
public:
    Renderer(Context& shared, std::size_t blockSize) : context(shared), maxBlock(blockSize) {}

    /// [user thread]
    void submit(Transaction& transaction) noexcept;

    /// [user thread] Takes up the first transaction, before there is an audio thread.
    void start() noexcept { applyTransactions(); }

    /// [audio thread]
    template <typename Sample>
    void render(std::span<Sample* const> outputs, std::size_t frames,
                std::span<const Sample* const> inputs) noexcept;
    std::int64_t tail() const noexcept;
    const Instances& nodes() const noexcept { return plan->nodes(); }

    std::int64_t now() const noexcept { return published.load(); }

private:
    void applyTransactions() noexcept;
    void apply(Transaction& transaction) noexcept;
    std::size_t runStops(std::size_t frames) noexcept;
    void deliver(std::int64_t end) const noexcept;
    void retirePosts() noexcept;

    Context& context;
    std::size_t maxBlock;
    std::unique_ptr<Plan> plan;
    std::unique_ptr<Post> score;
    Post* posts = nullptr; ///< The score, then what has been sent and is still to come, in the order sent.
    Post* lastPost = nullptr;
    std::int64_t time = 0;
    std::uint64_t ticks = 0;
    std::atomic<Transaction*> submitted{nullptr};
    std::atomic<std::int64_t> published{0};
};

} // namespace dspatch::runtime
