// Where dspatch's own files are. All is found from where the code lies, so an installed tree can be moved.
#pragma once

#include <filesystem>
#include <vector>

namespace dspatch {

/// The folder of the program or shared library that holds this code. Empty if that cannot be told.
std::filesystem::path codeFolder();

/// The top of the installed tree that has `folder` as its bin, lib or lib/ARCHITECTURE.
std::filesystem::path prefixOf(const std::filesystem::path& folder);

/// Where the patch library may be: in a build folder or a bundle, then in an installed tree.
std::vector<std::filesystem::path> libraryFolders();

/// The library's file of that relative name; empty if it has none.
std::filesystem::path findInLibrary(const std::filesystem::path& name);

} // namespace dspatch
