// The plate has no matrices, so they are found by stepping it from combs of displaced nodes.
#include "base/output_file.hpp"
#include "import/ness/plates.hpp"
#include "nodes/physmod/plate/sweep.hpp"

#include <bit>
#include <fmt/core.h>

namespace dspatch::ness {
namespace {

/// No stencil reaches two teeth that are this far apart.
constexpr std::size_t pitch = 5;

struct Entry {
    std::size_t row = 0, column = 0;
    double value = 0;
};

enum class Level { now, before };

std::vector<Entry> probe(const nodes::PlateModel& model, Level level) {
    nodes::PlateSweep sweep(model);
    const std::size_t height = model.nodes(0), width = model.nodes(1);
    const Buffer rest(sweep.levelSize());
    Buffer next = rest;
    std::vector<Entry> entries;
    for (std::size_t offset = 0; offset < pitch * pitch; ++offset) {
        const auto toothNear = [&](std::size_t index, std::size_t first) {
            return (index + 2 + pitch - first) / pitch * pitch + first - pitch;
        };
        Buffer comb = rest;
        for (std::size_t i = offset / pitch; i < height; i += pitch)
            for (std::size_t j = offset % pitch; j < width; j += pitch)
                sweep.slotOf({i, j}).add(comb.data(), 1);
        sweep.step((level == Level::before ? comb : rest).data(), (level == Level::now ? comb : rest).data(),
                   next.data());
        for (std::size_t i = 0; i < height; ++i)
            for (std::size_t j = 0; j < width; ++j)
                if (const double value = next[sweep.indexOf({i, j})]; value != 0)
                    entries.push_back({i * width + j,
                                       toothNear(i, offset / pitch) * width + toothNear(j, offset % pitch),
                                       value});
    }
    return entries;
}

void appendBigEndian(std::string& bytes, std::uint64_t value, int size = 4) {
    while (size-- > 0)
        bytes += static_cast<char>(value >> (8 * size));
}

void writeMatrix(const std::string& stem, std::size_t size, std::vector<Entry> entries) {
    std::ranges::sort(entries, {}, [](const Entry& entry) { return std::pair(entry.column, entry.row); });
    std::string text = "\n\nCSR Library: Printing sparse matrix\n-----------------------------------\n\n";
    std::vector<std::size_t> rowLengths(size);
    for (const Entry& entry : entries) {
        text += fmt::format("({},{})  {:.20f}\n", entry.row + 1, entry.column + 1, entry.value);
        ++rowLengths[entry.row];
    }
    writeTextFile(stem + ".txt", text);

    constexpr std::size_t petscMatrix = 1211216;
    std::ranges::stable_sort(entries, {}, &Entry::row);
    std::string bytes;
    for (const std::size_t number : {petscMatrix, size, size, entries.size()})
        appendBigEndian(bytes, number);
    for (const std::size_t length : rowLengths)
        appendBigEndian(bytes, length);
    for (const Entry& entry : entries)
        appendBigEndian(bytes, entry.column);
    for (const Entry& entry : entries)
        appendBigEndian(bytes, std::bit_cast<std::uint64_t>(entry.value), 8);
    writeTextFile(stem + ".mat", bytes);
}

} // namespace

void writePlateMatrices(const nodes::PlateModel& model, const std::string& stem) {
    const std::size_t size = model.nodes(0) * model.nodes(1);
    writeMatrix(stem + "-B", size, probe(model, Level::now));
    writeMatrix(stem + "-C", size, probe(model, Level::before));
}

} // namespace dspatch::ness
