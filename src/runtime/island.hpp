// Bodies and what sits on them, stepped sample by sample through a block.
#pragma once

#include "runtime/coupling.hpp"
#include "runtime/island_work.hpp"

namespace dspatch::runtime {

class DeviceWork;

class Island {
public:
    /// The members are in the order declared, and share one rate.
    Island(std::vector<Member*> all, std::size_t threads);
    ~Island();

    /// [user thread] With none, the caller of `run` works alone.
    void share(scheduler::Crew* threads) { crew = threads; }

    void run(const dspatch_tick& outer) noexcept;
    void wake() noexcept { isAsleep = false; }

private:
    template <typename Function>
    struct Call {
        Function function;
        void* self;
        void* const* ports;
        double* profile;
    };

    using Stage = std::vector<Call<decltype(dspatch_attachment_calls::excite)>>;

    bool begin(const dspatch_tick& tick) noexcept;
    enum class Pass { plain, timed, recorded };
    template <Pass Kind>
    void step(const dspatch_tick& tick, std::size_t frame) noexcept;
    void stepBlock(const dspatch_tick& tick, bool isDriven, bool isProfiled) noexcept;
    void recordBlock(const dspatch_tick& tick, bool isDriven) noexcept;
    bool settle() noexcept;
    void screen(const dspatch_tick& tick) noexcept;
    void shareOut(double seconds) noexcept;

    std::vector<Member*> members;
    std::vector<Member*> bodies;
    std::vector<Member*> attachments;
    Coupling coupling;
    IslandWork work;
    std::unique_ptr<DeviceWork> device; ///< If a body is on one.
    scheduler::Crew* crew = nullptr;
    bool isAsleep = false;
    /// They may predict in any order, and so go to and fro: each step starts with those in the cache.
    bool areBodiesApart = false;

    // Who takes part in this block. They never grow past what was reserved.
    std::vector<Call<decltype(dspatch_body_calls::predict)>> predicting, predictingBack;
    std::vector<Call<decltype(dspatch_body_calls::commit)>> committing;
    Stage leading, excitingFirst, exciting, correcting, listening;

    /// For the profile: a sample of each member's time, bodies first, and of the time spent on laws.
    std::vector<double> sampled;
    double sampledLaws = 0;
};

} // namespace dspatch::runtime
