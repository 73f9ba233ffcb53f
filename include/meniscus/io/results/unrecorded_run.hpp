// Finds a run's files by their content, in a folder from before version 0.3.0 or one copied without its record.
#pragma once

#include <meniscus/io/json_text.hpp>
#include <meniscus/io/results/results_folder.hpp>

namespace meniscus::detail {

inline std::string content_or_nothing(const fs::path& file) { return fs::is_regular_file(file) ? read_file(file) : ""; }

inline Json json_or_nothing(const fs::path& file) {
  return Json::parse(content_or_nothing(file), nullptr, /*allow_exceptions=*/false);
}

// Version 0.1.0 stored an outflow's pressure of zero where the case gave none.
inline Json with_outlet_pressures(Json description) {
  for (Json& side : description["boundaries"]) {
    if (side.is_object() && side["type"] == "outflow") side.emplace("pressure", 0);
  }
  return description;
}

// Each with the bytes that it begins with.
inline std::vector<std::pair<fs::path, std::string>> files_of_unrecorded_run(const ResultPaths& paths) {
  std::vector<std::pair<fs::path, std::string>> files;
  const auto holds = [](const fs::path& file, std::string_view mark) {
    return fs::is_regular_file(file) && MappedFile(file).bytes().find(mark) != std::string_view::npos;
  };
  const auto take_whole = [&](const fs::path& file) { files.emplace_back(file, content_or_nothing(file)); };
  const auto take_table = [&](const fs::path& file, const char* header_pattern) {
    std::string header;
    std::getline(std::ifstream(file), header);
    const bool is_ours = std::regex_search(header, std::regex(header_pattern));
    if (is_ours) files.emplace_back(file, header);
    return is_ours;
  };

  const Json summary = json_or_nothing(paths.summary());
  if (summary.contains("poisson_solves") && summary.contains("case")) take_whole(paths.summary());
  if (holds(paths.checkpoint(), "diagnostics_bytes")) files.emplace_back(paths.checkpoint(), "");
  if (holds(paths.report(), "<title>Meniscus</title>")) take_whole(paths.report());
  // Other programs write tables and series too, so these count only beside the above.
  if (files.empty()) return files;
  for (const fs::path& file : paths.fixed_files()) {
    if (!fs::exists(file) && fs::exists(partial(file))) files.emplace_back(file, "");
  }

  take_table(paths.drops(), "^time,id,volume,centroid_x,");
  take_table(paths.curve(), ",interface_area,direction|_unsteadiness");
  if (take_table(paths.diagnostics(), "^time,step,")) {
    std::ifstream table(paths.diagnostics());
    const Index rows = std::count(std::istreambuf_iterator<char>(table), {}, '\n');
    for (const auto& [step, file] : paths.numbered("pictures")) {
      if (step < rows) take_whole(file);
    }
  }
  if (const Json series = json_or_nothing(paths.series()); series.contains("files")) {
    take_whole(paths.series());
    // A snapshot is written before it is listed.
    for (std::size_t n = 0; n <= series["files"].size(); ++n) files.emplace_back(paths.snapshot(n), "");
  }
  return files;
}

}  // namespace meniscus::detail
