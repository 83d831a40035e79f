// The device layer on CUDA's runtime. docs/gpu.md lists the rules of CUDA's that it keeps to.
#include "gpu/device.hpp"
#include "gpu/kernels/entries.hpp"

#include <cstdio>
#include <cuda_runtime.h>

#define DSPATCH_KERNEL(name, entry)                                                                          \
    extern "C" __global__ void __launch_bounds__(dspatch::gpu::blockThreads, 1)                              \
        name(const __grid_constant__ dspatch::gpu::Arguments island) {                                       \
        __shared__ dspatch::gpu::Shared shared;                                                              \
        dspatch::gpu::entries::entry(dspatch::gpu::Thread{shared}, island);                                  \
    }

DSPATCH_KERNEL(dspatch_island_block, playBlock)
DSPATCH_KERNEL(dspatch_island_points, playPoints)
DSPATCH_KERNEL(dspatch_plate_step, step<dspatch::gpu::Kind::plate>)
DSPATCH_KERNEL(dspatch_modal_step, step<dspatch::gpu::Kind::modal>)
DSPATCH_KERNEL(dspatch_air_step, step<dspatch::gpu::Kind::air>)

namespace dspatch::gpu {
namespace {

static_assert(sizeof(Shared) <= 48 * 1024, "the most static shared memory of a block");
static_assert(sizeof(Arguments) <= 4096, "the most that every device takes as a kernel's parameters");

const void* functionOf(Kernel kernel) {
    const std::array all{dspatch_island_block, dspatch_island_points, dspatch_plate_step, dspatch_modal_step,
                         dspatch_air_step};
    return reinterpret_cast<const void*>(all[static_cast<std::size_t>(kernel)]);
}

/// Keeps the first call that failed.
class Status {
public:
    bool check(cudaError_t result, const char* call) noexcept {
        if (result != cudaSuccess && isGood())
            std::snprintf(text.data(), text.size(), "%s: %s", call, cudaGetErrorString(result));
        return result == cudaSuccess;
    }

    bool isGood() const noexcept { return text[0] == 0; }
    const char* fault() const noexcept { return isGood() ? nullptr : text.data(); }

private:
    std::array<char, 256> text{};
};

/// Makes the call unless one has failed.
#define DSPATCH_CUDA(status, call, ...) ((status).isGood() && (status).check(call(__VA_ARGS__), #call))

/// Nothing can be done about a failure to let go, but it is not kept quiet. At exit the runtime may be gone.
void checkRelease(cudaError_t result, const char* what) noexcept {
    if (result != cudaSuccess && result != cudaErrorCudartUnloading)
        std::fprintf(stderr, "dspatch: CUDA could not release %s: %s\n", what, cudaGetErrorString(result));
}

/// The current device belongs to the calling thread, so each entry takes ours and gives the host's back.
class Current {
public:
    Current(int device, Status& status) {
        if (status.check(cudaGetDevice(&earlier), "cudaGetDevice") && earlier != device)
            isChanged = status.check(cudaSetDevice(device), "cudaSetDevice");
    }
    Current(const Current&) = delete;
    Current& operator=(const Current&) = delete;
    ~Current() {
        if (isChanged)
            checkRelease(cudaSetDevice(earlier), "the device");
    }

private:
    int earlier = 0;
    bool isChanged = false;
};

class CudaStream final : public Stream {
public:
    explicit CudaStream(int number) : device(number) {
        const Current current(device, status);
        // It neither waits for the default stream nor holds it up.
        if (!DSPATCH_CUDA(status, cudaStreamCreateWithFlags, &stream, cudaStreamNonBlocking))
            stream = nullptr;
    }

    ~CudaStream() override {
        const Current current(device, status);
        if (graph != nullptr)
            checkRelease(cudaGraphExecDestroy(graph), "a graph");
        if (stream != nullptr)
            checkRelease(cudaStreamDestroy(stream), "a stream");
    }

    void upload(void* to, const void* from, std::size_t bytes) noexcept override {
        copy(to, from, bytes, cudaMemcpyHostToDevice);
    }

    void download(void* to, const void* from, std::size_t bytes) noexcept override {
        copy(to, from, bytes, cudaMemcpyDeviceToHost);
    }

    void launch(const Launch& launch) noexcept override {
        const Current current(device, status);
        Arguments arguments = launch.arguments;
        void* parameter = &arguments;
        const void* function = functionOf(launch.kernel);
        const dim3 grid(launch.blocks), block(blockThreads);
        if (launch.kernel == Kernel::block && launch.blocks > 1)
            std::ignore = DSPATCH_CUDA(status, cudaLaunchCooperativeKernel, function, grid, block, &parameter,
                                       0, stream);
        else
            std::ignore =
                DSPATCH_CUDA(status, cudaLaunchKernel, function, grid, block, &parameter, 0, stream);
    }

    // Only this thread is barred from unsafe calls meanwhile, so other islands play on.
    void capture(std::span<const Launch> launches) override {
        const Current current(device, status);
        if (!DSPATCH_CUDA(status, cudaStreamBeginCapture, stream, cudaStreamCaptureModeThreadLocal))
            return;
        for (const Launch& each : launches)
            launch(each);
        cudaGraph_t captured = nullptr;
        status.check(cudaStreamEndCapture(stream, &captured), "cudaStreamEndCapture"); // Also after a fault.
        if (!DSPATCH_CUDA(status, cudaGraphInstantiateWithFlags, &graph, captured, 0))
            graph = nullptr;
        if (captured != nullptr)
            status.check(cudaGraphDestroy(captured), "cudaGraphDestroy");
    }

    void replay() noexcept override {
        const Current current(device, status);
        std::ignore = DSPATCH_CUDA(status, cudaGraphLaunch, graph, stream);
    }

    // It waits after a fault too, since earlier copies may still be using the host's memory.
    const char* finish() noexcept override {
        const Current current(device, status);
        if (stream != nullptr)
            status.check(cudaStreamSynchronize(stream), "cudaStreamSynchronize");
        return status.fault();
    }

private:
    void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) noexcept {
        const Current current(device, status);
        std::ignore = DSPATCH_CUDA(status, cudaMemcpyAsync, to, from, bytes, kind, stream);
    }

    int device;
    Status status;
    cudaStream_t stream = nullptr;
    cudaGraphExec_t graph = nullptr;
};

class CudaDevice final : public Device {
public:
    /// Takes the calling thread's current device: the first that CUDA_VISIBLE_DEVICES leaves.
    explicit CudaDevice(Status& status) {
        int count = 0, perProcessor = 0;
        cudaDeviceProp properties{};
        // The last call fails if the library has no code for this device.
        if (!DSPATCH_CUDA(status, cudaGetDeviceCount, &count) ||
            !DSPATCH_CUDA(status, cudaGetDevice, &number) ||
            !DSPATCH_CUDA(status, cudaGetDeviceProperties, &properties, number) ||
            !DSPATCH_CUDA(status, cudaOccupancyMaxActiveBlocksPerMultiprocessor, &perProcessor,
                          functionOf(Kernel::block), blockThreads, 0))
            return;
        title = properties.name;
        if (perProcessor == 0)
            status.check(cudaErrorLaunchOutOfResources, "cudaOccupancyMaxActiveBlocksPerMultiprocessor");
        // More than one on each would only lengthen the grid's barrier.
        resident = properties.cooperativeLaunch != 0 ? static_cast<Index>(properties.multiProcessorCount) : 1;
    }

    std::string name() const override { return title; }
    Index residentBlocks() const override { return resident; }

    std::size_t freeBytes() override {
        Status status;
        const Current current(number, status);
        std::size_t free = 0, whole = 0;
        return DSPATCH_CUDA(status, cudaMemGetInfo, &free, &whole) ? free : 0;
    }

    void* allocate(std::size_t bytes, Side side) override {
        Status status;
        const Current current(number, status);
        void* memory = nullptr;
        const bool isGiven = side == Side::device ? DSPATCH_CUDA(status, cudaMalloc, &memory, bytes)
                                                  : DSPATCH_CUDA(status, cudaMallocHost, &memory, bytes);
        return isGiven ? memory : nullptr;
    }

    void release(void* memory, Side side) noexcept override {
        Status status;
        const Current current(number, status);
        checkRelease(side == Side::device ? cudaFree(memory) : cudaFreeHost(memory), "memory");
    }

    bool put(void* to, const void* from, std::size_t bytes) noexcept override {
        return copy(to, from, bytes, cudaMemcpyHostToDevice);
    }

    bool get(void* to, const void* from, std::size_t bytes) noexcept override {
        return copy(to, from, bytes, cudaMemcpyDeviceToHost);
    }

    std::unique_ptr<Stream> makeStream() override { return std::make_unique<CudaStream>(number); }

private:
    /// cudaMemcpy alone may return while a copy from pageable memory is still on its way.
    bool copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const noexcept {
        Status status;
        const Current current(number, status);
        return DSPATCH_CUDA(status, cudaMemcpyAsync, to, from, bytes, kind, cudaStreamPerThread) &&
               DSPATCH_CUDA(status, cudaStreamSynchronize, cudaStreamPerThread);
    }

    int number = 0;
    std::string title;
    Index resident = 1;
};

} // namespace
} // namespace dspatch::gpu

extern "C" {

__attribute__((visibility("default"))) std::size_t dspatch_device_version() {
    return dspatch::gpu::layerVersion;
}

__attribute__((visibility("default"))) dspatch::gpu::Device* dspatch_open_device(const char*,
                                                                                 std::string* whyNot) {
    dspatch::gpu::Status status;
    auto device = std::make_unique<dspatch::gpu::CudaDevice>(status);
    if (status.isGood())
        return device.release();
    *whyNot = status.fault();
    return nullptr;
}
}
