// Points and directions in space, and the random numbers that pick them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

namespace room {

inline constexpr double pi = std::numbers::pi;

template <typename T>
struct Vector {
    T x = 0, y = 0, z = 0;

    T operator[](std::size_t axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
    T& operator[](std::size_t axis) { return axis == 0 ? x : axis == 1 ? y : z; }
    bool operator==(const Vector&) const = default;

    template <typename Other>
    Vector<Other> as() const {
        return {static_cast<Other>(x), static_cast<Other>(y), static_cast<Other>(z)};
    }

    friend Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
    friend Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
    friend Vector operator-(Vector a) { return {-a.x, -a.y, -a.z}; }
    friend Vector operator*(T factor, Vector a) { return {factor * a.x, factor * a.y, factor * a.z}; }
    friend T dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
    friend Vector cross(Vector a, Vector b) {
        return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
    }
    friend T length(Vector a) { return std::sqrt(dot(a, a)); }
    /// Zero stays zero.
    friend Vector unit(Vector a) {
        const T size = length(a);
        return size > 0 ? (1 / size) * a : a;
    }
    friend Vector mirrored(Vector direction, Vector normal) {
        return direction - (2 * dot(direction, normal)) * normal;
    }
};

using Point = Vector<double>;
using RayPoint = Vector<float>; ///< As Embree takes it.

/// The axis along which a direction goes furthest.
inline std::size_t mainAxisOf(Point way) {
    const double x = std::abs(way.x), y = std::abs(way.y), z = std::abs(way.z);
    return x >= y && x >= z ? 0 : y >= z ? 1 : 2;
}

struct Bounds {
    static constexpr double huge = std::numeric_limits<double>::infinity();
    Point low{huge, huge, huge}, high = -low;

    void add(Point p) {
        low = {std::min(low.x, p.x), std::min(low.y, p.y), std::min(low.z, p.z)};
        high = {std::max(high.x, p.x), std::max(high.y, p.y), std::max(high.z, p.z)};
    }

    bool holds(Point p, double margin) const {
        const Point above = p - low, below = high - p;
        return std::min({above.x, above.y, above.z, below.x, below.y, below.z}) >= -margin;
    }

    Point size() const { return high - low; }
    double longestSide() const { return std::max({size().x, size().y, size().z}); }
    Point centre() const { return 0.5 * (low + high); }
};

/// SplitMix64's step: every bit of the result depends on every bit of both arguments.
constexpr std::uint64_t hashOf(std::uint64_t key, std::uint64_t count) {
    std::uint64_t bits = key + (count + 1) * 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

/// From 0 to just under 1, out of the top 24 bits.
constexpr float fractionOf(std::uint64_t bits) {
    return static_cast<float>(static_cast<std::int32_t>(bits >> 40)) * 0x1p-24F;
}

/// One of `count` evenly spread directions: a Fibonacci lattice, shifted by a seed.
inline Point latticeDirection(std::size_t index, std::size_t count, std::uint64_t seed = 0) {
    const double rise = fractionOf(hashOf(seed, 0)), turn = fractionOf(hashOf(seed, 1));
    const double z = 1 - 2 * (static_cast<double>(index) + rise) / static_cast<double>(count);
    const double turns = static_cast<double>(index) / std::numbers::phi + turn;
    const double angle = 2 * pi * (turns - std::floor(turns)), radius = std::sqrt(1 - z * z);
    return {radius * std::cos(angle), radius * std::sin(angle), z};
}

/// Right-handed axes of something that faces a way.
struct Frame {
    Point front{1, 0, 0}, left{0, 1, 0}, up{0, 0, 1};

    Frame() = default;
    /// `top` need not be square to `facing`. If it is parallel, any other axis serves.
    Frame(Point facing, Point top) : front(unit(facing)), left(cross(unit(top), front)) {
        for (std::size_t axis = 0; length(left) < 1e-9 && axis < 3; ++axis)
            left = cross({axis == 0 ? 1.0 : 0, axis == 1 ? 1.0 : 0, axis == 2 ? 1.0 : 0}, front);
        left = unit(left);
        up = cross(front, left);
    }

    /// Its parts to the front, the left and the top.
    Point local(Point direction) const {
        return {dot(direction, front), dot(direction, left), dot(direction, up)};
    }
};

} // namespace room
