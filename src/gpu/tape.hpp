// The host's side of an island on a device. Ops gather here, and go up only when a result is wanted.
#pragma once

#include "gpu/loader.hpp"

#include <vector>

namespace dspatch::gpu {

class Tape {
public:
    /// In lockstep a read waits for its result. Otherwise a block is recorded with reads that give 0, and its
    /// listeners then run again and take the results in the same order.
    enum class Mode { lockstep, recording, replaying };

    struct Resident {
        State* onDevice = nullptr;
        const State* layout = nullptr;
    };

    /// A tape that is full is sent early. Results have no such way out, so they must fit.
    struct Room {
        std::size_t ops = 0;
        std::size_t largestData = 0; ///< Bytes, of one op.
        std::size_t results = 0;     ///< Doubles that may be waiting to be taken.
        std::size_t laws = 1;
    };

    /// Where some data lies on the tape, so that an op with the same data can share it.
    struct Kept {
        std::uint64_t run = 0;
        std::size_t offset = 0, bytes = 0;
    };

    /// [user thread] Throws std::bad_alloc.
    Tape(const std::shared_ptr<Device>& owner, std::span<const Resident> bodies, Room wanted);

    Mode mode = Mode::lockstep;

    /// Bodies take a step together, until one comes again or a point is touched.
    void turn(Index body, double strength) noexcept { strengths[body] = strength, isTurning = true; }
    void endTurnOf(Index body) noexcept;

    void add(Op op, std::size_t resultBytes = 0) noexcept { append(op, 0, resultBytes); }
    void add(Op op, std::span<const std::byte> data, Kept& kept, std::size_t resultBytes = 0) noexcept;
    void fetch(Index body, const Window& window) noexcept;
    /// Gives room for the window's numbers, to be filled before the next call.
    double* store(Index body, const Window& window) noexcept;

    /// The oldest results that have not been taken. They last until the next op, and are zero after a fault.
    template <typename Result>
    const Result* take(std::size_t count = 1) noexcept {
        if (taken == arrived)
            send();
        const std::size_t first = std::exchange(taken, taken + count * sizeof(Result));
        return hostResults.at<const Result>(first);
    }

    /// Runs all that it holds, and waits.
    void send() noexcept;
    const char* fault() const noexcept { return firstFault; }

private:
    void makeRoom(const Op& op, std::size_t dataBytes) noexcept;
    Op& append(Op op, std::size_t dataBytes, std::size_t resultBytes) noexcept;
    void endTurn() noexcept;
    void planLaunches(std::span<const Resident> bodies);
    void launch() noexcept;
    void rewind() noexcept;

    std::shared_ptr<Device> device;
    Room room;
    /// Ops grow up from the middle. Below it is the cursor, and data grows down. So it all goes in one copy.
    std::size_t middle;
    Memory hostTape, deviceTape, hostResults, deviceResults, bodyList, lawWork;
    std::unique_ptr<Stream> stream;

    Arguments arguments;
    Index blocks = 1;                 ///< Of the persistent kernel.
    std::vector<Launch> stepLaunches; ///< Empty if that is used.

    std::vector<double> strengths;
    bool isTurning = false;
    std::uint64_t run = 0;
    std::size_t opCount = 0, batch = 0, dataStart = 0;
    Index steps = 0;
    std::size_t asked = 0, arrived = 0, taken = 0; ///< Bytes of results.
    const char* firstFault = nullptr;
};

} // namespace dspatch::gpu
