// Views of value ports: one value of any copyable type a tick, for data flow that is not sound.
#pragma once

#include <dspatch/descriptor.h>

#include <cstdint>
#include <cstring>
#include <new>
#include <type_traits>
#include <typeinfo>
#include <utility>

namespace dspatch {

namespace detail {

template <typename T>
inline constexpr bool liesInPlace = std::is_trivially_copyable_v<T> && sizeof(T) <= 16 && alignof(T) <= 8;

template <typename T>
void* copyValue(const void* from) {
    return new T(*static_cast<const T*>(from));
}

template <typename T>
void destroyValue(void* value) {
    delete static_cast<T*>(value);
}

template <typename T>
const dspatch_value_type& valueType() {
    static const dspatch_value_type type{typeid(T).name(), sizeof(T), liesInPlace<T> ? nullptr : copyValue<T>,
                                         liesInPlace<T> ? nullptr : destroyValue<T>};
    return type;
}

/// Each library has its own record of a type, so names decide; but not those of unnamed namespaces.
inline bool isSameType(const dspatch_value_type& one, const dspatch_value_type& other) {
    return &one == &other || (one.size == other.size && std::strcmp(one.name, other.name) == 0 &&
                              std::strstr(one.name, "_GLOBAL__N") == nullptr);
}

inline void releaseValue(dspatch_value& value) {
    if (value.type != nullptr && value.type->destroy != nullptr)
        value.type->destroy(value.held.pointer);
    value = {};
}

} // namespace detail

class ValueReader {
public:
    ValueReader(const dspatch_value& value, std::uint64_t tick)
        : raw(value.tick == tick ? &value : nullptr) {}

    bool isEmpty() const { return raw == nullptr || raw->type == nullptr; }

    /// Null when the port is empty or holds another type.
    template <typename T>
    const T* as() const {
        if (isEmpty() || !detail::isSameType(*raw->type, detail::valueType<T>()))
            return nullptr;
        if constexpr (detail::liesInPlace<T>)
            return std::launder(reinterpret_cast<const T*>(raw->held.bytes));
        else
            return static_cast<const T*>(raw->held.pointer);
    }

private:
    friend class ValueWriter;
    const dspatch_value* raw;
};

/// A port that is not written in a tick reads as empty. Small plain types never allocate.
class ValueWriter {
public:
    ValueWriter(dspatch_value& value, std::uint64_t tick) : raw(&value), now(tick) {}

    template <typename T>
    void set(T value) const {
        detail::releaseValue(*raw);
        if constexpr (detail::liesInPlace<T>)
            new (raw->held.bytes) T(value);
        else
            raw->held.pointer = new T(std::move(value));
        raw->type = &detail::valueType<T>();
        raw->tick = now;
    }

    void copy(ValueReader from) const {
        if (from.raw == raw)
            return;
        detail::releaseValue(*raw);
        if (from.isEmpty())
            return;
        *raw = {from.raw->type, now, from.raw->held};
        if (raw->type->copy != nullptr)
            raw->held.pointer = raw->type->copy(from.raw->held.pointer);
    }

private:
    dspatch_value* raw;
    std::uint64_t now;
};

/// A value that outlasts its tick.
class Value {
public:
    Value() = default;
    Value(const Value& other) { writer().copy(other.reader()); }
    Value& operator=(const Value&) = delete;
    ~Value() { clear(); }

    ValueReader reader() const { return {raw, 1}; }
    ValueWriter writer() { return {raw, 1}; }
    void clear() { detail::releaseValue(raw); }

private:
    dspatch_value raw{};
};

} // namespace dspatch
