// The folders results/NAME, results/NAME-2, … of a case that is run without --out.
#pragma once

#include <charconv>
#include <meniscus/io/results/own_files.hpp>

namespace meniscus::detail {

inline fs::path numbered_folder(const fs::path& case_file, int number) {
  std::string name = case_file.stem();
  if (name.find_first_not_of('.') == std::string::npos) name = "case";
  return fs::path("results") / (number == 1 ? name : text(name, "-", number));
}

inline fs::path create_first_free_folder(const fs::path& case_file) {
  int number = 1;
  while (fs::exists(numbered_folder(case_file, number)) || !fs::create_directories(numbered_folder(case_file, number)))
    ++number;
  return numbered_folder(case_file, number);
}

// A folder's name does not tell: drop-2 may be the second run of drop, or the first of drop-2.
inline bool holds_run_of(const ResultPaths& paths, const fs::path& case_file, const Json& description) {
  if (const fs::path recorded = OwnFiles(paths).case_file(); !recorded.empty()) {
    std::error_code missing;
    return fs::exists(recorded) ? fs::equivalent(recorded, case_file, missing)
                                : recorded.filename() == case_file.filename();
  }
  const auto physics_of = [](nlohmann::json setup) {
    for (const char* key : {"time", "output", "scheme"}) setup.erase(key);
    return setup;
  };
  const Json summary = json_or_nothing(paths.summary());
  return summary.contains("case") && summary["case"].is_object() &&
         physics_of(with_outlet_pressures(summary["case"])) == physics_of(with_outlet_pressures(description));
}

inline std::optional<fs::path> last_folder_of(const fs::path& case_file, const Json& description) {
  int last = 0;
  std::error_code missing;
  for (const auto& entry : fs::directory_iterator("results", missing)) {
    const std::string name = entry.path().filename();
    int suffix = 1;
    std::from_chars(name.data() + (name.rfind('-') + 1), name.data() + name.size(), suffix);
    for (const int number : {1, suffix}) {
      if (number > last && entry.path() == numbered_folder(case_file, number) &&
          holds_run_of({entry.path()}, case_file, description))
        last = number;
    }
  }
  return last > 0 ? std::optional(numbered_folder(case_file, last)) : std::nullopt;
}

}  // namespace meniscus::detail
