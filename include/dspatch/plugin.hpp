// Node types from outside: a shared library exports them, and a registry lends them to engines.
#pragma once

#include <dspatch/node.hpp>

#include <filesystem>
#include <map>

namespace dspatch {

/// The node types that an engine may use. A new registry holds the built-in ones.
class Registry {
public:
    Registry();

    /// These throw PatchError for a type that is malformed or whose name is taken.
    void add(const dspatch_descriptor& type);
    template <typename... Types>
    void add() {
        (add(descriptorOf<Types>), ...);
    }

    /// Adds the types of a shared library, which stays loaded while any copy of the registry lives.
    void load(const std::filesystem::path& library);
    /// Loads NAME.so from the first of `folders` that has it, unless that plugin is loaded. False if not
    /// found. An engine does this for a patch's `plugins`, and with the name of each type that it lacks.
    bool require(const std::string& name);
    /// Those of DSPATCH_PLUGIN_PATH; then the program's own, and `plugins`, `../plugins` and `../lib/dspatch`
    /// as seen from there.
    static std::vector<std::filesystem::path> folders();
    /// The names of the libraries in `folders`, sorted. None is loaded.
    static std::vector<std::string> available();

    const dspatch_descriptor* find(std::string_view name) const;
    /// Sorted by name.
    std::vector<const dspatch_descriptor*> types() const;

private:
    std::map<std::string, std::shared_ptr<void>> libraries;
    std::map<std::string, const dspatch_descriptor*, std::less<>> byName;
    std::vector<std::shared_ptr<const dspatch_descriptor>> filledOut; ///< Copies of earlier, shorter ones.
};

} // namespace dspatch

/// Once in a plugin, outside any namespace: DSPATCH_PLUGIN(Fuzz, Tremolo)
#define DSPATCH_PLUGIN(...)                                                                                  \
    extern "C" __attribute__((visibility("default"))) const dspatch_descriptor* dspatch_plugin(              \
        size_t index) {                                                                                      \
        return dspatch::detail::descriptorAt<__VA_ARGS__>(index);                                            \
    }

namespace dspatch::detail {
template <typename... Types>
const dspatch_descriptor* descriptorAt(std::size_t index) {
    constexpr std::array all{&descriptorOf<Types>...};
    return index < all.size() ? all[index] : nullptr;
}
} // namespace dspatch::detail
