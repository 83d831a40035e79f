#include <dspatch/plugin.hpp>

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "nodes/builtin.hpp"
#include "runtime/settings.hpp"
#include "runtime/structure_nodes.hpp"

#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <set>

namespace dspatch {
namespace {

void checkEntries(const dspatch_descriptor& type) {
    std::set<std::string_view> names;
    for (const dspatch_entry& entry : runtime::entriesOf(type)) {
        const bool isWhole = entry.name != nullptr && entry.help != nullptr && entry.unit != nullptr &&
                             entry.text != nullptr && entry.kind <= DSPATCH_TREE && entry.initial_count <= 3;
        const bool isNumeric = entry.kind == DSPATCH_NUMBER || entry.kind == DSPATCH_LIST;
        const bool lacksList =
            (entry.flags & DSPATCH_FORMULA) != 0 &&
            (&entry + 1 == type.entries + type.entry_count || (&entry + 1)->kind != DSPATCH_LIST);
        if (!isWhole || lacksList || !isIdentifier(entry.name) || !names.insert(entry.name).second ||
            (runtime::isMovable(entry) && !isNumeric) || !(entry.low <= entry.high) ||
            (entry.kind == DSPATCH_CHOICE && split(entry.text).empty()) ||
            (entry.kind == DSPATCH_BODIES && type.attachment == nullptr))
            fail({}, "entry {} in the table of node type {} is malformed or repeats a name",
                 &entry - type.entries + 1, quote(type.name));
    }
}

} // namespace

Registry::Registry() {
    for (const dspatch_descriptor* type :
         {&runtime::sendType, &runtime::storeType, &runtime::receiveType, &runtime::voicesType})
        add(*type);
    nodes::addBuiltIn(*this);
}

void Registry::add(const dspatch_descriptor& type) {
    if (type.abi < 1 || type.abi > DSPATCH_ABI || type.size < offsetof(dspatch_descriptor, act_together))
        fail({},
             "a node type was built for version {} of the plugin interface, but this is version {}; rebuild "
             "it",
             type.abi, static_cast<int>(DSPATCH_ABI));
    if (type.size < sizeof type) {
        const auto whole = std::make_shared<dspatch_descriptor>();
        std::memcpy(whole.get(), &type, type.size);
        whole->size = sizeof type;
        filledOut.push_back(whole);
        return add(*whole);
    }
    const bool loops = type.emit != nullptr && type.absorb != nullptr && type.ahead != nullptr;
    const bool runs = type.process != nullptr || loops || type.body != nullptr || type.attachment != nullptr;
    if (type.name == nullptr || !isIdentifier(type.name) || type.help == nullptr || type.create == nullptr ||
        type.destroy == nullptr || type.reset == nullptr || !runs || (type.emit != nullptr && !loops))
        fail({}, "a node type lacks its name or one of the functions that it must have");
    checkEntries(type);
    if (!byName.try_emplace(type.name, &type).second)
        fail({}, "there is already a node type {}", quote(type.name));
}

void Registry::load(const std::filesystem::path& library) {
    const Location where = locationOfFile(library.string());
    void* handle = ::dlopen(std::filesystem::absolute(library).c_str(), RTLD_NOW | RTLD_LOCAL);
    if (handle == nullptr)
        fail(where, "cannot load it as a plugin: {}", ::dlerror()); // NOLINT(concurrency-mt-unsafe)
    const std::shared_ptr<void> owner(handle, ::dlclose);
    if (std::ranges::any_of(libraries, [&](const auto& loaded) { return loaded.second == owner; }))
        return;
    const auto typeAt = reinterpret_cast<dspatch_plugin_entry>(::dlsym(handle, "dspatch_plugin"));
    if (typeAt == nullptr)
        fail(where, "this library is no dspatch plugin: it lacks DSPATCH_PLUGIN(...)");

    Registry grown = *this; // A plugin is taken whole or not at all.
    try {
        for (std::size_t index = 0; typeAt(index) != nullptr; ++index)
            grown.add(*typeAt(index));
    } catch (const PatchError& error) {
        throw PatchError(where, error.faults()[0].message);
    }
    if (!grown.libraries.try_emplace(library.stem().string(), owner).second)
        fail(where, "another plugin of this name is loaded");
    *this = std::move(grown);
}

bool Registry::require(const std::string& name) {
    if (!std::ranges::all_of(name, [](char letter) { return isNameLetter(letter) || letter == '-'; }))
        fail({}, "{} is not the name of a plugin; a patch cannot give a path to load code from", quote(name));
    if (libraries.contains(name) || libraries.contains("lib" + name))
        return true;
    for (const std::filesystem::path& folder : folders()) {
        const std::filesystem::path file = folder / (name + ".so");
        if (std::error_code error; !exists(file, error))
            continue;
        load(file);
        return true;
    }
    return false;
}

std::vector<std::filesystem::path> Registry::folders() {
    const char* listed = std::getenv("DSPATCH_PLUGIN_PATH"); // NOLINT(concurrency-mt-unsafe)
    const std::vector<std::string_view> names = split(listed != nullptr ? listed : "", ":");
    std::vector<std::filesystem::path> all(names.begin(), names.end());
    std::error_code error;
    const std::filesystem::path home = std::filesystem::read_symlink("/proc/self/exe", error).parent_path();
    if (!error)
        all.insert(all.end(), {home, home / "plugins", home.parent_path() / "plugins",
                               home.parent_path() / "lib" / "dspatch"});
    return all;
}

std::vector<std::string> Registry::available() {
    std::set<std::string> names;
    for (const std::filesystem::path& folder : folders()) {
        std::error_code error;
        for (std::filesystem::directory_iterator file(folder, error), end; file != end; file.increment(error))
            if (file->path().extension() == ".so")
                names.insert(file->path().stem().string());
    }
    return {names.begin(), names.end()};
}

const dspatch_descriptor* Registry::find(std::string_view name) const {
    const auto found = byName.find(name);
    return found != byName.end() ? found->second : nullptr;
}

std::vector<const dspatch_descriptor*> Registry::types() const {
    std::vector<const dspatch_descriptor*> all;
    all.reserve(byName.size());
    for (const auto& entry : byName)
        all.push_back(entry.second);
    return all;
}

} // namespace dspatch
