#include "../support/files.hpp"

#include "base/text.hpp"

#include <set>

using namespace rig;
namespace fs = std::filesystem;

namespace {

std::vector<fs::path> pages() {
    std::vector<fs::path> all{sourceRoot / "README.md"};
    for (const auto& entry : fs::directory_iterator(sourceRoot / "docs"))
        if (entry.path().extension() == ".md")
            all.push_back(entry.path());
    return all;
}

struct Page {
    struct Example {
        std::string language, text;
    };

    explicit Page(const fs::path& file) {
        const std::string text = readBytes(file);
        bool isFenced = false;
        for (const std::string_view line : split(text, "\n")) {
            if (line.starts_with("```") && (isFenced = !isFenced))
                examples.push_back({std::string(line.substr(3)), ""});
            else if (isFenced)
                examples.back().text.append(line).append("\n");
            else if (line.starts_with('#'))
                addAnchor(trim(line.substr(line.find(' '))));
            else if (!line.starts_with("    "))
                for (std::size_t at = line.find("]("); at != line.npos; at = line.find("](", at + 1))
                    links.emplace_back(line.substr(at + 2, line.find(')', at) - at - 2));
        }
    }

    /// As GitHub makes them.
    void addAnchor(std::string_view heading) {
        std::string anchor;
        for (const char letter : lowerCase(heading))
            if (std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' || letter == '-' ||
                letter == ' ')
                anchor += letter == ' ' ? '-' : letter;
        anchors.insert(anchor);
    }

    std::vector<Example> examples;
    std::vector<std::string> links;
    std::set<std::string> anchors;
};

bool linksTo(const fs::path& page, const std::string& target) {
    return std::ranges::count(Page(page).links, target) > 0;
}

} // namespace

TEST_CASE("every link in the manual leads to a file and a heading") {
    std::size_t count = 0;
    for (const fs::path& page : pages())
        for (const std::string& link : Page(page).links) {
            if (contains(link, "://"))
                continue;
            const std::size_t hash = link.find('#');
            const fs::path target = hash == 0 ? page : page.parent_path() / link.substr(0, hash);
            CHECK_MESSAGE((exists(target) &&
                           (hash == link.npos || Page(target).anchors.contains(link.substr(hash + 1)))),
                          page.filename().string(), " links to ", link);
            ++count;
        }
    CHECK(count > 100);
}

TEST_CASE("the README lists every page, the gallery every piece, and NESS's page every list of differences") {
    for (const fs::path& page : pages()) {
        const std::string name = page.filename().string();
        CHECK_MESSAGE((name == "README.md" || linksTo(sourceRoot / "README.md", "docs/" + name)), name);
        if (Page(page).anchors.contains("from-ness"))
            CHECK_MESSAGE(linksTo(sourceRoot / "docs/ness.md", name + "#from-ness"), name);
    }
    for (const auto& entry : fs::directory_iterator(sourceRoot / "patches"))
        if (const std::string name = entry.path().filename().string(); entry.is_regular_file())
            CHECK_MESSAGE(linksTo(sourceRoot / "docs/gallery.md", "../patches/" + name), name);
}

TEST_CASE("the manual's commands run, each on the patch that is printed before it") {
    for (const auto& [page, patch] :
         {std::pair("tutorial.md", "first.yaml"), {"batch.md", "bar.yaml"}, {"pictures.md", ""}}) {
        const Scratch scratch;
        fs::create_directory_symlink(sourceRoot / "patches", scratch / "patches");
        scratch.write("dev", "#!/bin/sh\n[ $1 = run ] && shift && exec patchrun \"$@\"\nexec \"$@\"\n");
        fs::permissions(scratch / "dev", fs::perms::owner_all);
        std::size_t count = 0;
        for (const Page::Example& example : Page(sourceRoot / "docs" / page).examples) {
            if (example.language == "yaml")
                scratch.write(patch, example.text);
            if (example.language != "sh")
                continue;
            const Result result = scratch.run("set -e\n" + example.text);
            CHECK_MESSAGE((result.status == 0 && !contains(result.text, "warning")), example.text,
                          result.text);
            ++count;
        }
        CHECK(count > 1);
    }
}
