#include "tools/patchc/watch.hpp"

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <dlfcn.h>
#include <pthread.h>

#if !defined(__GLIBC__) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define CAN_WATCH 0
#elif defined(__has_feature)
#define CAN_WATCH !(__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))
#else
#define CAN_WATCH 1
#endif

namespace {

thread_local dspatch::tools::Offences* watched = nullptr;

} // namespace

#if CAN_WATCH
namespace {

void noteAllocation() {
    if (watched != nullptr)
        ++watched->allocations;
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
    return noteAllocation(), __libc_malloc(size);
}

void* calloc(size_t count, size_t size) noexcept {
    return noteAllocation(), __libc_calloc(count, size);
}

void* realloc(void* memory, size_t size) noexcept {
    return noteAllocation(), __libc_realloc(memory, size);
}

void* aligned_alloc(size_t alignment, size_t size) noexcept {
    return noteAllocation(), __libc_memalign(alignment, size);
}

int posix_memalign(void** memory, size_t alignment, size_t size) noexcept {
    *memory = aligned_alloc(alignment, size);
    return *memory != nullptr ? 0 : errno;
}

void free(void* memory) noexcept {
    if (memory != nullptr)
        noteAllocation();
    __libc_free(memory);
}

int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
    using Lock = int (*)(pthread_mutex_t*);
    static std::atomic<Lock> original{nullptr};
    if (original == nullptr)
        original = reinterpret_cast<Lock>(dlsym(RTLD_NEXT, "pthread_mutex_lock"));
    if (watched != nullptr)
        ++watched->locks;
    return original.load()(mutex);
}
}
// NOLINTEND(bugprone-reserved-identifier, cert-dcl*, readability-*)
#endif

namespace dspatch::tools {

bool canWatch() {
#if CAN_WATCH
    return true;
#else
    return false;
#endif
}

Offences offencesOf(const std::function<void()>& action) {
    Offences found;
    watched = &found;
    action();
    watched = nullptr;
    return found;
}

} // namespace dspatch::tools
