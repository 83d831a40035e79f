// A host with its own event loop. Each line of input, such as "300Hz" or "A4", retunes a tone that plays
// through a filter, and the filter's level is printed: printf '1kHz\n4kHz\n' | poll_loop
#include <dspatch/engine.hpp>

#include <array>
#include <atomic>
#include <iostream>
#include <poll.h>
#include <thread>
#include <unistd.h>

namespace {

/// Stands for a sound card, which calls `render` on a thread of its own.
class Device {
public:
    explicit Device(dspatch::Engine& engine) : thread([this, &engine] { run(engine); }) {}
    ~Device() {
        isOpen = false;
        thread.join();
    }

private:
    void run(dspatch::Engine& engine) const {
        std::array<float, 480> samples{};
        while (isOpen) {
            engine.render(std::array{samples.data()}, samples.size());
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
    }

    std::atomic<bool> isOpen{true};
    std::thread thread;
};

bool readLine(std::string& line) {
    line.clear();
    for (char letter = 0; ::read(STDIN_FILENO, &letter, 1) == 1; line += letter)
        if (letter == '\n')
            return true;
    return !line.empty();
}

} // namespace

int main() {
    dspatch::Patch patch;
    patch.main.add("tone", "sine")
        .add("filter", "biquad", {{"mode", "lowpass"}, {"freq", "1kHz"}, {"q", 0.5}})
        .add("level", "meter")
        .wire("tone -> filter -> out")
        .wire("filter -> level");
    dspatch::Engine engine(patch);
    const Device device(engine);

    std::string line;
    bool isMeasuring = false;
    const auto measure = [&] {
        const std::int64_t now = engine.now();
        // The change is on a known frame, so the reading can be placed a known time after it.
        engine.edit()
            .at(now + 4800)
            .set("tone", {{"freq", line}})
            .at(now + 14400)
            .read("level", "level", 2,
                  [&](std::span<const double> peakAndRms) {
                      std::cout << line << ": RMS " << peakAndRms[1] << std::endl;
                      isMeasuring = false;
                  })
            .commit();
        isMeasuring = true;
    };

    for (;;) {
        std::array<pollfd, 2> sources{
            {{engine.fileDescriptor(), POLLIN, 0}, {isMeasuring ? -1 : STDIN_FILENO, POLLIN, 0}}};
        ::poll(sources.data(), sources.size(), -1);
        if (sources[0].revents != 0)
            engine.dispatch();
        if (sources[1].revents == 0)
            continue;
        if (!readLine(line))
            return 0;
        try {
            measure();
        } catch (const dspatch::PatchError& error) { // Nothing has changed, and the tone plays on.
            std::cerr << error.what() << '\n';
        }
    }
}
