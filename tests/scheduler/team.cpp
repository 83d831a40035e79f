#include "scheduler/teamwork.hpp"

#include <doctest/doctest.h>
#include <random>

using namespace dspatch::scheduler;

namespace {

/// Plain counts, so that a part run twice at once, or unseen by the leader, shows.
struct Tally {
    std::vector<int> runs;

    static void count(void* self, std::size_t part) noexcept { ++static_cast<Tally*>(self)->runs[part]; }
};

} // namespace

TEST_CASE("a round takes more seats only where they gain, and evens them out") {
    CHECK(Round({300, 300, 300, 300}, 4, nullptr, nullptr).seats() == 1);
    CHECK(Round({1e6, 1e4}, 4, nullptr, nullptr).seats() == 1);
    CHECK(Round({1e5, 1e5}, 8, nullptr, nullptr).seats() == 2);
    const Round round({2e4, 2e4, 2e4, 2e4, 2e4, 2e4, 8e4}, 2, nullptr, nullptr);
    CHECK(round.order == std::vector<std::uint32_t>{6, 0, 1, 2, 3, 4, 5});
    CHECK(round.ends == std::vector<std::uint32_t>{2, 7});
}

TEST_CASE("every part runs once in every step, with helpers or without, and with more threads than cores") {
    std::mt19937 random(8);
    for (const std::size_t threads : {1, 2, 3, 12}) {
        Crew crew(threads);
        for (const double largest : {4e3, 4e5}) {
            Tally tally{std::vector<int>(2 + random() % 20)};
            std::vector<double> costs(tally.runs.size());
            for (double& cost : costs)
                cost = std::uniform_real_distribution(largest / 2, largest)(random);
            Teamwork work({Round(costs, std::max<std::size_t>(threads, 2), Tally::count, &tally)}, 0);
            int steps = 0, wrong = 0;
            for (int block = 0; block < 40; ++block) {
                work.begin(&crew);
                for (std::size_t left = 1 + random() % 200; left > 0; --left) {
                    work.run(0);
                    work.endStep();
                    wrong += std::ranges::count(tally.runs, ++steps) == std::ssize(tally.runs) ? 0 : 1;
                }
                work.end();
            }
            CHECK(wrong == 0);
        }
    }
}

TEST_CASE("an idle worker joins a team") {
    if (!Crew::isAvailable)
        return;
    // Neither part can end until both have begun.
    std::atomic<int> begun{0};
    const auto meet = [](void* count, std::size_t) noexcept {
        auto& arrived = *static_cast<std::atomic<int>*>(count);
        ++arrived;
        for (const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(20); arrived < 2;)
            if (std::this_thread::yield(); std::chrono::steady_clock::now() > end)
                arrived += 100;
    };
    Crew crew(2);
    Teamwork work({Round({1e6, 1e6}, 2, meet, &begun)}, 0);
    work.begin(&crew);
    work.run(0);
    work.end();
    CHECK(begun == 2);
}
