#include "capi/boundary.hpp"

using namespace dspatch;
using namespace dspatch::capi;

struct dspatch_edit {
    dspatch_engine* owner;
    Edit edit;
    std::exception_ptr failure = nullptr; ///< The first, which the commit reports.
    bool changesGraph = false;
};

namespace {

template <typename Step>
void ask(dspatch_edit* self, Step step) noexcept {
    try {
        if (self != nullptr && !self->failure)
            step(self->edit);
    } catch (...) {
        self->failure = std::current_exception();
    }
}

template <typename Step>
void change(dspatch_edit* self, Step step) noexcept {
    ask(self, step);
    if (self != nullptr)
        self->changesGraph = true;
}

} // namespace

dspatch_edit* dspatch_edit_begin(dspatch_engine* self) {
    dspatch_edit* made = nullptr;
    attempt(nullptr, [&] { made = new dspatch_edit{self, given(self, "engine")->engine.edit()}; });
    return made;
}

int dspatch_edit_commit(dspatch_edit* self, char** error) {
    const std::unique_ptr<dspatch_edit> ending(self);
    return attempt(error, [&] {
        if (given(self, "edit")->failure)
            std::rethrow_exception(self->failure);
        self->edit.commit();
        if (self->changesGraph)
            std::ranges::for_each(self->owner->engine.warnings(), self->owner->warn);
    });
}

void dspatch_edit_discard(dspatch_edit* self) {
    delete self;
}

void dspatch_edit_add(dspatch_edit* self, const char* node, const char* type, const char* settings) {
    change(self, [&](Edit& edit) {
        edit.add(given(node, "node"), given(type, "type"), readMap(settings, "settings"));
    });
}

void dspatch_edit_remove(dspatch_edit* self, const char* node) {
    change(self, [&](Edit& edit) { edit.remove(given(node, "node")); });
}

void dspatch_edit_wire(dspatch_edit* self, const char* chain) {
    change(self, [&](Edit& edit) { edit.wire(given(chain, "chain")); });
}

void dspatch_edit_unwire(dspatch_edit* self, const char* chain) {
    change(self, [&](Edit& edit) { edit.unwire(given(chain, "chain")); });
}

void dspatch_edit_configure(dspatch_edit* self, const char* node, const char* settings) {
    change(self, [&](Edit& edit) { edit.configure(given(node, "node"), readMap(settings, "settings")); });
}

void dspatch_edit_replace(dspatch_edit* self, const char* file, const char* params) {
    change(self, [&](Edit& edit) {
        edit.replace(loadPatch(
            given(file, "file"),
            {.params = readMap(params, "params"), .rate = self->owner->engine.rate(), .deferFaults = true}));
    });
}

void dspatch_edit_at(dspatch_edit* self, int64_t frame) {
    ask(self, [&](Edit& edit) { edit.at(frame); });
}

void dspatch_edit_set(dspatch_edit* self, const char* node, const char* values, double ramp_seconds) {
    ask(self, [&](Edit& edit) { edit.set(given(node, "node"), readMap(values, "values"), ramp_seconds); });
}

void dspatch_edit_send(dspatch_edit* self, const char* node, const char* fields) {
    ask(self, [&](Edit& edit) { edit.send(given(node, "node"), readMap(fields, "fields")); });
}

void dspatch_edit_suspend(dspatch_edit* self, const char* node) {
    ask(self, [&](Edit& edit) { edit.suspend(given(node, "node")); });
}

void dspatch_edit_resume(dspatch_edit* self, const char* node) {
    ask(self, [&](Edit& edit) { edit.resume(given(node, "node")); });
}

void dspatch_edit_read(dspatch_edit* self, const char* node, const char* topic, size_t capacity,
                       void (*receive)(void*, const double*, size_t), void* context) {
    ask(self, [&](Edit& edit) {
        given(receive, "callback");
        edit.read(given(node, "node"), given(topic, "topic"), capacity,
                  [=](std::span<const double> values) { receive(context, values.data(), values.size()); });
    });
}
