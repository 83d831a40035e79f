#include "gpu/loader.hpp"

#include "base/places.hpp"

#include <dlfcn.h>

namespace dspatch::gpu {
namespace {

const char* settings() {
    const char* words = std::getenv("DSPATCH_GPU"); // NOLINT(concurrency-mt-unsafe)
    return words != nullptr ? words : "";
}

Opened openLibrary(const std::filesystem::path& file) {
    // CUDA's runtime has threads and exit handlers, so its code stays.
    void* library = ::dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (library == nullptr)
        return {nullptr, ::dlerror()}; // NOLINT(concurrency-mt-unsafe)
    const auto version = reinterpret_cast<std::size_t (*)()>(::dlsym(library, "dspatch_device_version"));
    const auto openDevice = reinterpret_cast<OpenDevice>(::dlsym(library, "dspatch_open_device"));
    if (version == nullptr || openDevice == nullptr || version() != layerVersion)
        return {nullptr, file.string() + " belongs to another release"};
    Opened opened;
    opened.device.reset(openDevice(settings(), &opened.whyNot));
    return opened;
}

} // namespace

std::string setting(std::string_view key) {
    return std::string(settingOf(settings(), key));
}

Opened open(Backend backend) {
    const std::string name = backend == Backend::cuda ? "libdspatch-cuda.so" : "libdspatch-emulator.so";
    const std::filesystem::path code = codeFolder();
    for (const std::filesystem::path& folder : {code, prefixOf(code) / "lib" / "dspatch"})
        if (std::error_code error; !code.empty() && exists(folder / name, error))
            return openLibrary(folder / name);
    return {nullptr, "this build has no " + name};
}

Memory::Memory(std::shared_ptr<Device> device, std::size_t bytes, Side side) {
    if (void* memory = device->allocate(bytes, side))
        start.reset(memory, [owner = std::move(device), side](void* own) { owner->release(own, side); });
}

} // namespace dspatch::gpu
