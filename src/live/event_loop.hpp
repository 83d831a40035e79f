// Timers, signals and a UDP socket on one thread. Boost.Asio stays behind it.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>
#include <string>

namespace dspatch::live {

class EventLoop {
public:
    EventLoop();
    EventLoop(const EventLoop&) = delete;
    EventLoop& operator=(const EventLoop&) = delete;
    ~EventLoop();

    /// That long after each call has ended.
    void every(std::chrono::milliseconds period, std::function<void()> call);
    /// On an interrupt, a request to end, or the loss of the terminal.
    void onStopSignal(std::function<void()> call);
    /// `where` is PORT, on loopback, or ADDRESS:PORT; port 0 takes a free one. Gives the address that it
    /// took. Throws PatchError if that is no address, and RunError if it cannot be had.
    std::string listen(const std::string& where, std::function<void(std::span<char>)> receiver);

    void run();
    void stop();

private:
    struct Parts;
    std::unique_ptr<Parts> parts;
};

} // namespace dspatch::live
