#include <dspatch/plugin.hpp>

#include "base/diagnostics.hpp"
#include "base/places.hpp"
#include "base/text.hpp"
#include "nodes/builtin.hpp"
#include "runtime/settings.hpp"
#include "runtime/structure_nodes.hpp"

#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <fstream>
#include <link.h>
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

bool hasItsCalls(const dspatch_descriptor& type) {
    const dspatch_body_calls* body = type.body;
    if (body != nullptr && (body->locate == nullptr || body->predict == nullptr || body->read == nullptr ||
                            body->push == nullptr || body->yield == nullptr || body->energy == nullptr))
        return false;
    if (type.attachment != nullptr && type.attachment->begin == nullptr)
        return false;
    const bool loops = type.emit != nullptr && type.absorb != nullptr && type.ahead != nullptr;
    const bool runs = type.process != nullptr || loops || body != nullptr || type.attachment != nullptr;
    return type.create != nullptr && type.destroy != nullptr && type.reset != nullptr && runs &&
           (type.emit == nullptr || loops);
}

/// The loader waits for ever on a pipe, and crashes on a library that was cut short.
void checkLibraryFile(const std::filesystem::path& library, const Location& where) {
    std::error_code error;
    const std::uintmax_t size = file_size(library, error);
    if (error)
        fail(where, "cannot load it as a plugin: {}",
             exists(library, error) ? "it is not a file" : "there is no such file");
    std::ifstream file(library, std::ios::binary);
    const auto read = [&](auto& header) {
        return static_cast<bool>(file.read(reinterpret_cast<char*>(&header), sizeof header));
    };
    ElfW(Ehdr) head{};
    if (file && (!read(head) || std::memcmp(head.e_ident, ELFMAG, SELFMAG) != 0))
        fail(where, "cannot load it as a plugin: it is no shared library");
    file.seekg(static_cast<std::streamoff>(head.e_phoff));
    ElfW(Phdr) part{};
    for (unsigned index = 0; head.e_phentsize == sizeof part && index < head.e_phnum; ++index)
        if (!read(part) || part.p_filesz > size || part.p_offset > size - part.p_filesz)
            fail(where, "cannot load it as a plugin: it is cut short; build or copy it again");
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
    if (type.name == nullptr || !isIdentifier(type.name))
        fail({}, "a node type needs a name of letters, digits and _");
    if (type.help == nullptr || (type.entries == nullptr && type.entry_count > 0) || !hasItsCalls(type))
        fail({}, "node type {} lacks its help, its table or one of the functions that it must have",
             quote(type.name));
    checkEntries(type);
    if (!byName.try_emplace(type.name, &type).second)
        fail({}, "there is already a node type {}; give this one another name", quote(type.name));
}

void Registry::load(const std::filesystem::path& library) {
    const Location where = locationOfFile(library.string());
    checkLibraryFile(library, where);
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
    // Not the library's own folder, where a patch could name any library of the system.
    if (const std::filesystem::path code = codeFolder(); !code.empty() && code != home)
        all.insert(all.end(), {code / "plugins", prefixOf(code) / "lib" / "dspatch"});
    return all;
}

std::vector<std::string> Registry::available() {
    std::set<std::string> names;
    for (const std::filesystem::path& folder : folders()) {
        std::error_code error;
        for (std::filesystem::directory_iterator file(folder, error), end; file != end; file.increment(error))
            if (file->path().extension() == ".so" && !file->path().stem().string().starts_with("libdspatch"))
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
