// Stands in front of the C library, and counts what any thread does while the engine renders.
#include "../support/specimens.hpp"
#include "live/stage.hpp"

#include <atomic>
#include <dlfcn.h>
#include <mutex>
#include <unistd.h>

namespace {

std::atomic<bool> isWatching{false};
std::atomic<int> offences{0};

/// Set while a recorder's own thread is at work.
std::atomic<pthread_t> onlyThread{};

void note() {
    if (isWatching && (onlyThread.load() == pthread_t{} || onlyThread.load() == pthread_self()))
        ++offences;
}

template <typename Action>
int offencesOf(Action action) {
    offences = 0;
    isWatching = true;
    action();
    isWatching = false;
    return offences;
}

template <typename Function>
Function* original(const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

} // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl*, readability-*)
extern "C" {
void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* __libc_realloc(void*, size_t);
void* __libc_memalign(size_t, size_t);
void __libc_free(void*);

void* malloc(size_t size) noexcept {
    return note(), __libc_malloc(size);
}
void* calloc(size_t count, size_t size) noexcept {
    return note(), __libc_calloc(count, size);
}
void* realloc(void* memory, size_t size) noexcept {
    return note(), __libc_realloc(memory, size);
}
void* aligned_alloc(size_t alignment, size_t size) noexcept {
    return note(), __libc_memalign(alignment, size);
}

void free(void* memory) noexcept {
    if (memory != nullptr)
        note();
    __libc_free(memory);
}

int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
    return note(), original<int(pthread_mutex_t*)>("pthread_mutex_lock")(mutex);
}
ssize_t write(int file, const void* bytes, size_t count) {
    return note(), original<ssize_t(int, const void*, size_t)>("write")(file, bytes, count);
}
ssize_t read(int file, void* bytes, size_t count) {
    return note(), original<ssize_t(int, void*, size_t)>("read")(file, bytes, count);
}
}
// NOLINTEND(bugprone-reserved-identifier, cert-dcl*, readability-*)

using namespace rig;

TEST_CASE("the guard sees an allocation, a lock and a write") {
    std::mutex mutex;
    CHECK(offencesOf([] { std::ignore = std::string(100, 'x'); }) == 2);
    CHECK(offencesOf([&] { const std::lock_guard lock(mutex); }) > 0);
    CHECK(offencesOf([] { std::ignore = write(STDOUT_FILENO, "", 0); }) > 0);
}

TEST_CASE("no family's nodes allocate, lock or do I/O") {
    const Scratch scratch;
    for (const std::string& specimen : specimens(scratch))
        for (const std::size_t threads : {1, 2}) {
            Engine engine(parsePatch(specimen), {.maxBlock = 128, .threads = threads});
            std::vector<float> left(8500);
            CHECK(offencesOf([&] { engine.render(std::array{left.data()}, left.size()); }) == 0);
        }
}

TEST_CASE("nor does the device's callback, with resampling, recording, a reload and the shedding of voices") {
    const Scratch scratch;
    const Patch patch = parsePatch(everyNodePatch(scratch));
    Engine engine(patch);
    live::Recorder recorder(scratch / "take.wav", {48000, engine.channels()});
    live::Stage stage(engine, {44100, 2, 1}, {.scoreEnd = 0}, &recorder);
    stage.begin();
    onlyThread = pthread_self();
    std::vector<float> in(500, 0.1F), out(1000);
    for (int round = 0; round < 20; ++round) {
        if (round == 9)
            engine.edit().replace(patch).run([&] { stage.changeTo({.scoreEnd = 0}); }).commit();
        CHECK(offencesOf([&] {
                  stage.process(in.data(), out.data(), in.size(), false);
                  engine.shedVoices(0.5);
              }) == 0);
    }
    onlyThread = pthread_t{};
}

TEST_CASE("rendering neither allocates, locks nor does I/O, through every node and every kind of edit") {
    const Scratch scratch;
    const Patch patch = parsePatch(everyNodePatch(scratch));
    for (const std::size_t threads : {1, 3}) {
        Engine engine(patch, {.maxBlock = 128, .threads = threads, .pipeline = 2});
        CHECK(engine.threadsInUse() == (DSPATCH_THREADS ? threads : 1));
        std::vector<float> left(1500);
        const auto offencesAfter = [&](Edit& edit) {
            edit.commit();
            const int count = offencesOf([&] { engine.render(std::array{left.data()}, left.size()); });
            engine.dispatch();
            return count;
        };
        Edit edit = engine.edit();
        CHECK(offencesAfter(edit) == 0);
        CHECK(offencesAfter(edit.add("echo", "delay", {{"samples", 9}})
                                .wire("sum -> echo -> sum")
                                .set("sum", {{"gain", 0.5}}, 0.01)) == 0);
        CHECK(offencesAfter(
                  edit.send("poly", {{"freq", 300}}).at(3100).suspend("a").at(3300).resume("a").run([] {})) ==
              0);
        CHECK(offencesAfter(edit.read("b", "displacement", 50, [](auto) {}).remove("room").threads(2, 3)) ==
              0);
        CHECK(offencesAfter(edit.add("bad", "expr", {{"formula", "1 / (n - 7)"}}).wire("bad -> out")) == 0);
        CHECK(offencesAfter(edit.replace(patch)) == 0);
    }
}
