#include "capi/boundary.hpp"
#include "render/offline.hpp"

#include <dspatch/plugin.hpp>

#include <cmath>

using namespace dspatch;
using namespace dspatch::capi;

namespace {

/// A host that was built for another release has a shorter or a longer structure.
dspatch_options completed(const dspatch_options* options) {
    dspatch_options whole{};
    if (options == nullptr)
        return whole;
    if (options->size < offsetof(dspatch_options, context) + sizeof options->context)
        fail({}, "the options' size is {}; set it to sizeof(dspatch_options)", options->size);
    std::memcpy(&whole, options, std::min(options->size, sizeof whole));
    if (whole.gpu < DSPATCH_GPU_OFF || whole.gpu > DSPATCH_GPU_EMULATE)
        fail({}, "the options' gpu is {}, which is no dspatch_gpu", whole.gpu);
    if (whole.rate != 0 && !(whole.rate >= 1 && whole.rate <= 1e7))
        fail({}, "the rate is {:g}, but must be from 1 to 1e+07 Hz", whole.rate);
    return whole;
}

Registry registryFor(const dspatch_options& options) {
    Registry registry;
    for (const char* const* plugin = options.plugins; plugin != nullptr && *plugin != nullptr; ++plugin)
        registry.load(*plugin);
    for (const dspatch_descriptor* const* type = options.types; type != nullptr && *type != nullptr; ++type)
        registry.add(**type);
    return registry;
}

EngineOptions engineOptionsFor(const dspatch_options& options) {
    const std::size_t usualBlock = options.offline != 0 ? render::defaultBlock : EngineOptions().maxBlock;
    const std::size_t block = options.max_block != 0 ? options.max_block : usualBlock;
    EngineOptions made = options.offline != 0 ? render::offlineOptions(block, options.threads)
                                              : EngineOptions{.maxBlock = block, .threads = options.threads};
    made.gpu = static_cast<Gpu>(options.gpu);
    made.onWarning = [tell = options.on_warning, context = options.context](const Diagnostic& warning) {
        if (tell != nullptr)
            tell(context, warning.text().c_str());
    };
    return made;
}

template <typename Read>
dspatch_engine* makeEngine(const dspatch_options* wanted, char** error, Read read) {
    std::unique_ptr<dspatch_engine> made;
    const int isMade = attempt(error, [&] {
        const dspatch_options options = completed(wanted);
        const Registry registry = registryFor(options);
        EngineOptions engineOptions = engineOptionsFor(options);
        engineOptions.registry = &registry;
        Patch patch = read({.params = readMap(options.params, "params"),
                            .rate = options.rate != 0 ? std::optional(options.rate) : std::nullopt,
                            .deferFaults = true});
        made = std::make_unique<dspatch_engine>(
            dspatch_engine{Engine(std::move(patch), engineOptions), engineOptions.onWarning});
        std::ranges::for_each(made->engine.warnings(), made->warn);
        if (options.on_report != nullptr)
            made->engine.onReport([tell = options.on_report, context = options.context](
                                      const std::string& node, std::span<const double> values) {
                tell(context, node.c_str(), values.data(), values.size());
            });
    });
    return isMade != 0 ? made.release() : nullptr;
}

} // namespace

const char* dspatch_version() {
    return DSPATCH_VERSION;
}

void dspatch_free(char* error) {
    std::free(error);
}

dspatch_engine* dspatch_load(const char* file, const dspatch_options* options, char** error) {
    return makeEngine(options, error,
                      [&](const LoadOptions& load) { return loadPatch(given(file, "file"), load); });
}

dspatch_engine* dspatch_parse(const char* yaml, const dspatch_options* options, char** error) {
    return makeEngine(options, error,
                      [&](const LoadOptions& load) { return parsePatch(given(yaml, "patch"), load); });
}

void dspatch_close(dspatch_engine* self) {
    delete self;
}

size_t dspatch_channels(const dspatch_engine* self) {
    return self->engine.channels();
}

size_t dspatch_inputs(const dspatch_engine* self) {
    return self->engine.inputs();
}

double dspatch_normalize(const dspatch_engine* self) {
    return self->engine.patch().normalize.value_or(0);
}

double dspatch_rate(const dspatch_engine* self) {
    return self->engine.rate();
}

int64_t dspatch_now(const dspatch_engine* self) {
    return self->engine.now();
}

void dspatch_render(dspatch_engine* self, float* const* outputs, size_t output_count, size_t frames,
                    const float* const* inputs, size_t input_count) {
    self->engine.render(std::span(outputs, output_count), frames, std::span(inputs, input_count));
}

void dspatch_render_double(dspatch_engine* self, double* const* outputs, size_t output_count, size_t frames,
                           const double* const* inputs, size_t input_count) {
    self->engine.render(std::span(outputs, output_count), frames, std::span(inputs, input_count));
}

int dspatch_render_piece(dspatch_engine* self, int (*take)(void*, const double* const*, size_t),
                         void* context, char** error) {
    return attempt(error, [&] {
        Engine& engine = given(self, "engine")->engine;
        given(take, "callback");
        if (engine.now() != 0)
            fail({}, "a piece is rendered from its start, but this engine has already run");
        bool goesOn = true;
        render::Task task;
        if (const std::optional<double> seconds = engine.patch().duration)
            task.frames = std::llround(*seconds * engine.rate());
        task.write = [&](render::Channels channels, std::size_t frames) {
            goesOn = take(context, channels.data(), frames) != 0;
        };
        task.goOn = [&](std::int64_t, std::int64_t) { return goesOn; };
        if (render::run(engine, task).end == render::Outcome::End::neverSilent)
            self->warn({engine.patch().main.where,
                        "the sound does not die away, so it was cut here; give the patch a duration", true});
    });
}

int dspatch_dispatch(dspatch_engine* self, char** error) {
    return attempt(error, [&] { given(self, "engine")->engine.dispatch(); });
}

int dspatch_file_descriptor(dspatch_engine* self) {
    int descriptor = -1;
    attempt(nullptr, [&] { descriptor = given(self, "engine")->engine.fileDescriptor(); });
    return descriptor;
}

int dspatch_wait(dspatch_engine* self, int milliseconds, char** error) {
    return attempt(error, [&] {
        if (!given(self, "engine")->engine.wait(std::chrono::milliseconds(milliseconds)))
            fail({}, "the edits have not landed in {} ms; they land when the engine renders", milliseconds);
    });
}

int dspatch_check(const dspatch_engine* self, char** error) {
    return attempt(error, [&] {
        if (const std::optional<Fault> fault = given(self, "engine")->engine.fault())
            throw PatchError({render::describeFault(*fault, self->engine.rate())});
    });
}

int dspatch_inspect(const dspatch_engine* self, const char* node, const char* topic, double* values,
                    size_t* count, char** error) {
    return attempt(error, [&] {
        const std::vector<double> all =
            given(self, "engine")->engine.inspect(given(node, "node"), given(topic, "topic"));
        if (*given(count, "count") > 0)
            std::copy_n(all.begin(), std::min(all.size(), *count), given(values, "room for the values"));
        *count = all.size();
    });
}
