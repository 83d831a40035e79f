#include "base/diagnostics.hpp"
#include "base/output_file.hpp"
#include "base/text.hpp"
#include "tools/patchc/graph.hpp"

#include <cstdio>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

namespace dspatch::tools {
namespace {

void runDot(std::string format, const std::string& dot, const OutputFile& output) {
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> input(std::tmpfile(), std::fclose);
    if (!input || std::fwrite(dot.data(), 1, dot.size(), input.get()) != dot.size() ||
        std::fseek(input.get(), 0, SEEK_SET) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot write a temporary file");

    posix_spawn_file_actions_t streams{};
    posix_spawn_file_actions_init(&streams);
    posix_spawn_file_actions_adddup2(&streams, fileno(input.get()), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&streams, output.descriptor(), STDOUT_FILENO);
    std::string program = "dot";
    format.insert(0, "-T");
    const std::array<char*, 3> arguments{program.data(), format.data(), nullptr};
    pid_t child = 0;
    const int refusal = posix_spawnp(&child, program.c_str(), &streams, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&streams);

    const std::string name = output.path().string();
    if (refusal != 0)
        throw RunError(name + ": this format needs Graphviz's dot; install Graphviz, or write a .dot file");
    if (int status = 0; waitpid(child, &status, 0) != child || status != 0)
        throw RunError(name + ": Graphviz could not draw it");
}

} // namespace

void writeDrawing(const std::filesystem::path& file, const std::string& dot) {
    const std::string extension = lowerCase(file.extension().string());
    if (extension == ".dot" || extension == ".gv")
        return writeTextFile(file, dot);
    if (extension != ".svg" && extension != ".png" && extension != ".pdf")
        fail(locationOfFile(file.string()), "a drawing's name must end in .dot, .svg, .png or .pdf");
    OutputFile output(file);
    runDot(extension.substr(1), dot, output);
    output.commit();
}

} // namespace dspatch::tools
