// What the engine lends a node: its threads, background jobs and convolvers. All last as long as the node.
#pragma once

#include <dspatch/signal.hpp>

#include <atomic>
#include <exception>
#include <memory>
#include <new>
#include <string>

namespace dspatch {

/// A node's line to the program that runs the engine.
class Host {
public:
    Host() = default;
    explicit Host(dspatch_host* host) : raw(host) {}

    /// [audio thread] The node's `service` will run on the user thread.
    void requestService() const { raw->request_service(raw); }
    /// [within `service`]
    void report(std::span<const double> values) const { raw->report(raw, values.data(), values.size()); }
    /// [user thread, or in a job] Tells the user of a fault that the running node has played through.
    void warn(const std::string& message) const { raw->warn(raw, message.c_str()); }

    /// [user thread, or in a job] Calls `body(index)` for each index below `count`, on as many threads as the
    /// engine may use. If one throws, those not yet begun are skipped and the exception is passed on.
    template <typename Body>
    void parallelFor(std::size_t count, Body body) const;

private:
    dspatch_host* raw = nullptr;
};

/// From Setup::addJob. descriptor.h says on which thread it runs.
class HostJob {
public:
    HostJob() = default;
    template <typename Work>
    HostJob(dspatch_setup* setup, Work work);

    /// [audio thread] Does nothing while the job is busy.
    void start() const { raw->start(raw); }
    /// [audio thread] While it is false, the node may touch all that it shares with the job.
    bool isBusy() const { return raw->is_busy(raw) != 0; }
    /// [in the job] The node is being destroyed, and waits for the job to end.
    bool isCancelled() const { return raw->is_cancelled(raw) != 0; }

private:
    std::shared_ptr<void> kept;
    dspatch_job* raw = nullptr;
};

/// From Setup::addConvolver: one input, several outputs and no latency.
class HostConvolver {
public:
    HostConvolver() = default;
    HostConvolver(dspatch_setup* setup, const dspatch_taps& taps, std::size_t longest)
        : raw(setup->add_convolver(setup, &taps, longest)) {
        if (raw == nullptr)
            throw std::bad_alloc();
    }

    /// [audio thread] Takes the first `frames` of `in`, and an output port's samples for each channel.
    /// Gives false, and writes nothing, if the result is silent.
    bool process(Signal in, std::size_t frames, std::span<double* const> outputs) const {
        const dspatch_signal signal{const_cast<double*>(in.data()), in.isConstant() ? 0U : 1U};
        return raw->process(raw, &signal, frames, outputs.data()) != 0;
    }

    /// [audio thread] Forgets the input, and keeps the newest taps.
    void reset() const { raw->reset(raw); }
    /// [audio thread] Frames until the last input has rung out.
    std::int64_t tail() const { return static_cast<std::int64_t>(raw->tail(raw)); }
    /// [in a job] Fades to new taps, which also apply to the input so far. False if it `isChanging`.
    bool replace(const dspatch_taps& taps, std::size_t fadeFrames) const {
        return raw->replace(raw, &taps, fadeFrames) != 0;
    }
    /// [audio thread, or in a job]
    bool isChanging() const { return raw->is_changing(raw) != 0; }

private:
    dspatch_convolver* raw = nullptr;
};

template <typename Body>
void Host::parallelFor(std::size_t count, Body body) const {
    // No exception may cross the C call, so it is carried round it.
    struct Loop {
        Body& body;
        std::atomic<bool> hasFailed;
        std::exception_ptr failure;
    } loop{body, false, nullptr};
    const auto run = [](void* context, std::size_t index) {
        auto& shared = *static_cast<Loop*>(context);
        try {
            if (!shared.hasFailed)
                shared.body(index);
        } catch (...) {
            if (!shared.hasFailed.exchange(true))
                shared.failure = std::current_exception();
        }
    };
    raw->parallel_for(raw, count, run, &loop);
    if (loop.failure)
        std::rethrow_exception(loop.failure);
}

template <typename Work>
HostJob::HostJob(dspatch_setup* setup, Work work) {
    struct Task {
        Work work;
        Host host;
    };
    const auto run = [](void* context) {
        auto& task = *static_cast<Task*>(context);
        try {
            task.work();
        } catch (const std::exception& error) {
            task.host.warn(error.what());
        } catch (...) {
            task.host.warn("its background job threw an exception");
        }
    };
    kept = std::make_shared<Task>(Task{std::move(work), Host(setup->host)});
    raw = setup->add_job(setup, run, kept.get());
    if (raw == nullptr)
        throw std::bad_alloc();
}

} // namespace dspatch
