#include <filesystem>
#include <string>

#include "support/catch.hpp"

namespace {

const std::filesystem::path root = AMENABLE_SOURCE_DIR;

std::string without_spaces(std::string text) {
  std::erase(text, ' ');
  return text;
}

/// Each stretch of a text between two marks.
std::vector<std::string> between(const std::string& text, const std::string& opening,
                                 const std::string& closing) {
  std::vector<std::string> found;
  for (std::size_t at = text.find(opening); at != std::string::npos; at = text.find(opening, at)) {
    at += opening.size();
    found.push_back(text.substr(at, text.find(closing, at) - at));
  }
  return found;
}

}  // namespace

TEST_CASE("The code in the README and the tutorial is that of the example") {
  using amenable::detail::read_bytes;
  const std::string example = without_spaces(read_bytes(root / "examples/tutorial.cpp"));
  for (const char* page : {"README.md", "docs/tutorial.md"}) {
    const std::vector<std::string> blocks = between(read_bytes(root / page), "```cpp\n", "```");
    CHECK_FALSE(blocks.empty());
    for (const std::string& block : blocks) {
      for (const std::string& part : between("\n\n" + block, "\n\n", "\n\n"))
        CHECK_THAT(example, ContainsSubstring(without_spaces(part)));
    }
  }
}

TEST_CASE("The code on the page of functions is that of the examples") {
  using amenable::detail::read_bytes;
  const std::string examples = without_spaces(read_bytes(root / "examples/functions.cpp") +
                                              read_bytes(root / "examples/spatial_pendulum.cpp"));
  for (const std::string& block : between(read_bytes(root / "docs/functions.md"), "```cpp\n", "```"))
    CHECK_THAT(examples, ContainsSubstring(without_spaces(block)));
}

TEST_CASE("The first code on the page of a task is that of its example") {
  using amenable::detail::read_bytes;
  using Names = std::pair<std::string, std::string>;
  const auto [page, example] = GENERATE(Names("fits", "fit"), Names("steady-states", "steady"),
                                        Names("linear-models", "linearize"), Names("gradients", "gradient"));
  const std::string code = between(read_bytes(root / "docs" / (page + ".md")), "```cpp\n", "```").at(0);
  CHECK_THAT(without_spaces(read_bytes(root / "examples" / (example + ".cpp"))),
             ContainsSubstring(without_spaces(code)));
}

TEST_CASE("Each link in the docs leads to a file, and to a heading in it") {
  std::vector<std::filesystem::path> pages{root / "README.md"};
  for (const auto& entry : std::filesystem::directory_iterator(root / "docs")) {
    if (entry.path().extension() == ".md") pages.push_back(entry.path());
  }
  for (const std::filesystem::path& page : pages) {
    for (const std::string& link : between(amenable::detail::read_bytes(page), "](", ")")) {
      const std::size_t mark = link.find('#');
      if (mark == std::string::npos && link.find(".md") == std::string::npos && !link.ends_with(".svg"))
        continue;
      CAPTURE(page, link);
      const std::string text =
          amenable::detail::read_bytes(mark == 0 ? page : page.parent_path() / link.substr(0, mark));
      std::vector<std::string> anchors;
      for (const std::string& heading : between(text, "# ", "\n")) {
        std::string& anchor = anchors.emplace_back();
        for (const char c : amenable::detail::TableParser::lower_case(heading)) {
          if (c == ' ' || c == '-' || std::isalnum(c, std::locale::classic())) anchor += c == ' ' ? '-' : c;
        }
      }
      CHECK((mark == std::string::npos || std::ranges::count(anchors, link.substr(mark + 1)) > 0));
    }
  }
}
