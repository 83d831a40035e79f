// A body whose motion is on a device, behind the same calls as any other.
//
// Its twin is the CPU's node, which stays at rest. That still reads the parameters and gives the yields.
#pragma once

#include "gpu/tape.hpp"
#include "nodes/physmod/loss.hpp"

#include <cstring>
#include <optional>

namespace dspatch::gpu {

struct Twin {
    const dspatch_descriptor* type = nullptr;
    dspatch_body body{};
    bool maySleep = true;
};

class Body : public nodes::Rubbing {
public:
    static bool hasKernel(const dspatch_body& twin);
    /// [user thread] For a twin that has a kernel, and outlives it.
    static std::unique_ptr<Body> make(const Twin& twin);

    Body(const Body&) = delete;
    Body& operator=(const Body&) = delete;
    virtual ~Body() = default;

    // [user thread]
    std::size_t bytes() const { return sizeof(State) + sizeof(double) * doubleCount; }
    /// False if the device has no room.
    bool occupy(const std::shared_ptr<Device>& given);
    /// The twin's type with this body's calls. Its `destroy` deletes the body.
    const dspatch_descriptor& type() const { return descriptor; }
    dspatch_body view();
    const std::shared_ptr<Device>& device() const { return home; }
    Tape::Resident resident() const { return {memory.at<State>(), &layout}; }
    /// Widens the room of a tape to what one step in lockstep needs.
    virtual void widen(Tape::Room& room) const;

    dspatch_host* host = nullptr; ///< It is told of a device's fault.

    // [audio thread]
    /// All other calls but `reset`, `energy` and `inspect` come between these two.
    void join(Tape& islandTape, Index place) noexcept { tape = &islandTape, number = place; }
    void leave() noexcept;
    /// A point of it, which ops may now push.
    const Probe& stir(const dspatch_point& point) noexcept;
    /// These let a check for sleep share a block's trip to the device.
    void askSurvey() noexcept;
    void takeSurvey() noexcept;
    void noteFault(const char* text) noexcept;

protected:
    /// The twin's movable parameters in one step.
    struct Params {
        void* const* ports;
        std::size_t frame;

        double operator[](std::size_t entry) const {
            const auto& signal = *static_cast<const dspatch_signal*>(ports[entry]);
            return signal.samples[signal.step != 0 ? frame : 0];
        }
    };

    Body(const Twin& original, Kind kind);

    /// Lays `doubleCount` numbers out from there on, and fills in `layout`. False on a fault.
    virtual bool install(double* start) = 0;
    virtual void findProbe(const Place& place, Probe& probe) const = 0;
    /// Follows the twin, which has just begun a step. Gives the value of the turn.
    virtual double tune(Params params, bool haveYieldsChanged) noexcept = 0;
    virtual bool hasRungOut(const Survey& found) noexcept {
        return ringOut.hasEnded(found.fastest, found.highest);
    }
    /// `live` is the device's State.
    virtual double energyOf(const State& live) noexcept = 0;
    virtual void readDisplacement(const State& live, std::span<double> values) noexcept = 0;

    virtual bool isStill() const noexcept { return !isStirred; }
    virtual void noteStirred() noexcept { isStirred = true; }
    /// Whether its yields follow its motion.
    virtual bool hasSlack() const noexcept { return false; }
    /// Sends what the host has changed.
    virtual void storeChanges() noexcept {}
    virtual void forgetChanges() noexcept {}
    virtual void retune() noexcept {}
    virtual void* extension(const char* name);

    /// Before any op on its motion. A reset is put off until then, since it may come with no tape.
    void wake() noexcept;
    std::size_t entryNamed(std::string_view name) const;
    /// On a fault the numbers are zero.
    void download(double* to, const double* from, std::size_t count) noexcept;

    template <typename Tuning>
    void storeTuning(const Tuning& tuning) noexcept {
        std::memcpy(tape->store(number, {.width = sizeof tuning / sizeof(double)}), &tuning, sizeof tuning);
    }

    Twin twin;
    State layout{};
    std::size_t doubleCount = 0;
    Tape* tape = nullptr;
    Index number = 0;
    nodes::RingOut ringOut;

private:
    /// The twin's weights follow it.
    struct alignas(64) Point {
        Probe probe;
        Tape::Kept kept;
        std::uint64_t slackStep = 0;
        double slack = 0;
    };

    static Point& pointAt(const void* weights) { return *static_cast<Point*>(const_cast<void*>(weights)); }
    static const dspatch_body_calls calls;

    void reset() noexcept;
    void locate(const Place& place, Point& point) const;
    bool predict(const dspatch_tick* tick, void* const* ports, std::size_t frame) noexcept;
    void addOp(Op::Kind kind, Point& point, double value, std::size_t resultBytes) noexcept;
    Motion read(Point& point) noexcept;
    void shift(Op::Kind kind, Point& point, double amount) noexcept;
    double yieldAtRest(const Point& one, const Point& other) const noexcept;
    double yield(Point& one, Point& other) noexcept;
    void commit() noexcept;
    void rub(const Place& place, const nodes::BowLaw& law) noexcept override;
    bool isQuiet() noexcept;
    std::optional<State> findLive() noexcept;
    std::size_t inspect(const char* topic, std::span<double> values) noexcept;

    dspatch_descriptor descriptor;
    std::shared_ptr<Device> home;
    Memory memory;
    bool isStirred = false, needsClearing = true, hadSlack = false, isSurveyAsked = false;
    std::uint64_t step = 1;
    std::optional<Survey> survey;
    std::vector<Point> bowed; ///< Room for one point.
    std::optional<Place> bowedAt;
    std::array<char, 256> faultText{};
};

std::unique_ptr<Body> makePlate(const Twin& twin);
std::unique_ptr<Body> makeModalPlate(const Twin& twin);
std::unique_ptr<Body> makeAir(const Twin& twin);

} // namespace dspatch::gpu
