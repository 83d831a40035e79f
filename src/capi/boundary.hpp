// What the calls of dspatch.h have in common.
#pragma once

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "patch/yaml.hpp"

#include <dspatch/dspatch.h>
#include <dspatch/engine.hpp>

#include <algorithm>
#include <cstring>

struct dspatch_engine {
    dspatch::Engine engine;
    std::function<void(const dspatch::Diagnostic&)> warn;
};

namespace dspatch::capi {

/// Gives 1; or 0, and the message of what the action threw.
template <typename Action>
int attempt(char** error, Action action) noexcept {
    const auto refuse = [&](const char* message) {
        if (error != nullptr)
            *error = ::strdup(message);
        return 0;
    };
    try {
        action();
        return 1;
    } catch (const std::bad_alloc&) {
        return refuse("there is not enough memory");
    } catch (const std::exception& failure) {
        return refuse(failure.what());
    } catch (...) {
        return refuse("a node or a callback threw an exception");
    }
}

template <typename Pointer>
Pointer given(Pointer argument, const char* name) {
    if (argument == nullptr)
        fail({}, "the {} is null", name);
    return argument;
}

/// `name` stands for the text in messages, where a file's name would.
inline Data readMap(const char* yaml, const char* name) {
    Data read = patch::readYaml(yaml != nullptr ? yaml : "", locationOfFile(name));
    if (read.kind == Data::Kind::nothing)
        return Data::map();
    if (!read.isMap())
        fail({}, "the {} must be a map, as in \"{{gain: -6dB}}\", not {}", name, describe(read));
    return read;
}

} // namespace dspatch::capi
