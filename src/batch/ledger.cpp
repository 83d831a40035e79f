#include "batch/ledger.hpp"

#include "base/output_file.hpp"

#include <fmt/core.h>
#include <fstream>
#include <nlohmann/json.hpp>

namespace dspatch::batch {
namespace fs = std::filesystem;

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Levels, frames, rate, channels, peak, rms, gain)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Record, recipe, inputs, outputs, levels, error, launch)

// The hash may differ between builds, but so does every recipe.
std::string digestOf(std::string_view bytes) {
    return fmt::format("{:016x}", std::hash<std::string_view>()(bytes));
}

std::string stampOf(const fs::path& file) {
    std::error_code error;
    const std::uintmax_t size = fs::file_size(file, error);
    return error ? ""
                 : fmt::format("{} {}", size, fs::last_write_time(file, error).time_since_epoch().count());
}

std::optional<Record> Ledger::find(const std::string& name, const std::string& recipe) const {
    std::ifstream file;
    if (!folder.empty())
        file.open(folder / digestOf(name));
    try {
        const Record record = file.is_open() ? nlohmann::json::parse(file).get<Record>() : Record();
        return record.recipe == recipe ? std::optional(record) : std::nullopt;
    } catch (const nlohmann::json::exception&) {
        return std::nullopt;
    }
}

void Ledger::keep(const std::string& name, const Record& record) const {
    if (!folder.empty())
        writeTextFile(folder / digestOf(name),
                      nlohmann::json(record).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

bool Ledger::isCurrent(const Record& record) {
    const auto isAsRead = [&](const auto& input) {
        return !input.second.empty() && digestOfFile(input.first) == input.second;
    };
    const auto isAsWritten = [](const auto& output) { return stampOf(output.first) == output.second; };
    return record.error.empty() && std::ranges::all_of(record.outputs, isAsWritten) &&
           std::ranges::all_of(record.inputs, isAsRead);
}

std::string Ledger::digestOfFile(const fs::path& file) {
    const std::string stamp = stampOf(file);
    const auto [entry, isNew] = digests.try_emplace({file.string(), stamp});
    if (!isNew || stamp.empty()) // A pipe has no stamp, and must be left for its reader.
        return entry->second;
    std::ifstream stream(file, std::ios::binary);
    std::string piece(1 << 16, '\0'), digest;
    while (stream) {
        stream.read(piece.data(), std::ssize(piece));
        digest = digestOf(digest + digestOf({piece.data(), static_cast<std::size_t>(stream.gcount())}));
    }
    return entry->second = stream.eof() ? digest : "";
}

} // namespace dspatch::batch
