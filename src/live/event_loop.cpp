#include "live/event_loop.hpp"

#include "base/diagnostics.hpp"
#include "base/output_file.hpp"
#include "base/text.hpp"

#include <list>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

namespace dspatch::live {

namespace asio = boost::asio;
using Error = boost::system::error_code;

namespace {

asio::ip::udp::endpoint endpointOf(const std::string& where) {
    const std::size_t colon = where.rfind(':');
    const std::string port = where.substr(colon + 1);
    std::string host = colon == std::string::npos ? "localhost" : where.substr(0, colon);
    std::erase_if(host, [](char letter) { return letter == '[' || letter == ']'; });
    Error error;
    const asio::ip::address address = asio::ip::make_address(host == "localhost" ? "127.0.0.1" : host, error);
    const std::size_t number = port == "0" ? 0 : parseOrdinal(port).value_or(65536);
    if (error || number > 65535)
        fail({}, "--osc takes a port from 0 to 65535, or ADDRESS:PORT as in 0.0.0.0:9000, not {}",
             quote(where));
    return {address, static_cast<unsigned short>(number)};
}

} // namespace

struct EventLoop::Parts {
    struct Timer {
        asio::steady_timer timer;
        std::chrono::milliseconds period;
        std::function<void()> call;

        void wait() {
            timer.expires_after(period);
            timer.async_wait([this](const Error&) {
                call();
                wait();
            });
        }
    };

    void awaitSignal() {
        signals.async_wait([this](const Error&, int) {
            onSignal();
            awaitSignal();
        });
    }

    void awaitPacket() {
        socket.async_receive(asio::buffer(packet), [this](const Error& error, std::size_t size) {
            if (!error)
                onPacket(std::span(packet).first(size));
            awaitPacket();
        });
    }

    asio::io_context context{1};
    std::list<Timer> timers;
    asio::signal_set signals{context};
    std::function<void()> onSignal;
    asio::ip::udp::socket socket{context};
    std::vector<char> packet = std::vector<char>(65536);
    std::function<void(std::span<char>)> onPacket;
};

EventLoop::EventLoop() : parts(std::make_unique<Parts>()) {}
EventLoop::~EventLoop() = default;

void EventLoop::every(std::chrono::milliseconds period, std::function<void()> call) {
    parts->timers.push_back({asio::steady_timer(parts->context), period, std::move(call)});
    parts->timers.back().wait();
}

void EventLoop::onStopSignal(std::function<void()> call) {
    parts->onSignal = std::move(call);
    for (const int number : {SIGINT, SIGTERM, SIGHUP})
        parts->signals.add(number);
    parts->awaitSignal();
}

std::string EventLoop::listen(const std::string& where, std::function<void(std::span<char>)> receiver) {
    const asio::ip::udp::endpoint wanted = endpointOf(where);
    Error error;
    if (parts->socket.open(wanted.protocol(), error) || parts->socket.bind(wanted, error))
        throw RunError(
            fmt::format("OSC cannot listen on {}: {}; choose another port", where, error.message()));
    // Room for what comes during a reload. The system may grant less.
    parts->socket.set_option(asio::socket_base::receive_buffer_size(1 << 22), error);
    parts->onPacket = std::move(receiver);
    parts->awaitPacket();
    const std::string address = wanted.address().to_string();
    return fmt::format("{}:{}", wanted.address().is_v6() ? "[" + address + "]" : address,
                       parts->socket.local_endpoint().port());
}

void EventLoop::run() {
    parts->context.run();
}

void EventLoop::stop() {
    parts->context.stop();
}

} // namespace dspatch::live
