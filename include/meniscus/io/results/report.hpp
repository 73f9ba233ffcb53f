// The report: one page, with its data and pictures inside it, from whatever a run has written so far.
#pragma once

#include <meniscus/io/cases/spelling.hpp>
#include <meniscus/io/json_text.hpp>
#include <meniscus/io/results/own_files.hpp>
#include <meniscus/io/results/report_experiments.hpp>
#include <meniscus/io/results/report_page.hpp>
#include <meniscus/io/results/report_script.hpp>
#include <meniscus/io/results/report_surfaces.hpp>
#include <meniscus/io/results/report_views.hpp>
#include <set>

namespace meniscus::detail {

inline std::string base64(const std::string& bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string result;
  for (std::size_t n = 0; n < bytes.size(); n += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - n);
    std::uint32_t group = 0;
    for (std::size_t k = 0; k < count; ++k) group |= static_cast<unsigned char>(bytes[n + k]) << (16 - 8 * k);
    for (std::size_t k = 0; k < 4; ++k) result += k <= count ? digits[group >> (18 - 6 * k) & 63] : '=';
  }
  return result;
}

// visit(values) for each whole row.
template <class Visit>
void visit_rows(const fs::path& path, std::size_t columns, const Visit& visit) {
  std::ifstream stream(path);
  std::string line;
  std::getline(stream, line);
  while (std::getline(stream, line) && !stream.eof()) {
    std::vector<double> values;
    std::istringstream fields(line);
    for (std::string field; std::getline(fields, field, ',');) values.push_back(parse_number(field).value_or(NAN));
    if (values.size() == columns) visit(values);
  }
}

inline Json report_data(const OwnFiles& files) {
  const ResultPaths& paths = files.paths;
  const Json summary = Json::parse(read_file(paths.summary()), nullptr, /*allow_exceptions=*/false);
  require(summary.contains("columns") && summary["columns"].size() > 2, paths.summary().string(),
          " is not the summary of a run");
  const std::size_t columns = summary["columns"].size();
  std::set<Index> pictures;
  for (const auto& [step, file] : paths.numbered("pictures")) {
    if (file == paths.picture(step) && files.owns(file)) pictures.insert(step);
  }

  Index count = 0;
  visit_rows(paths.diagnostics(), columns, [&](const auto& /*values*/) { ++count; });
  constexpr Index most_rows = 2000;
  const Index every = count / most_rows + 1;
  Json rows = Json::array();
  Json frames = Json::array();
  Index number = 0;
  visit_rows(paths.diagnostics(), columns, [&](const std::vector<double>& values) {
    if (number % every == 0 || number == count - 1) rows.push_back(values);
    const Index step = number++;
    if (pictures.count(step) == 0) return;
    frames.push_back({{"time", values[0]}, {"png", base64(read_file(paths.picture(step)))}});
    if (files.owns(paths.volume(step))) frames.back()["volume"] = base64(read_file(paths.volume(step)));
    if (files.owns(paths.close_up(step))) frames.back()["closeUp"] = Json::parse(read_file(paths.close_up(step)));
  });
  Json drops = Json::array();
  const Json setup = summary.value("case", Json::object());
  if (setup.contains("domain") && setup["domain"].contains("cells") &&
      setup.value("output", Json()).contains("drops")) {
    constexpr std::size_t most_drops = 100000;
    visit_rows(paths.drops(), 3 + 2 * setup["domain"]["cells"].size(), [&](const std::vector<double>& values) {
      if (drops.size() < most_drops) drops.push_back(values);
    });
  }
  return {{"summary", summary}, {"rows", rows}, {"frames", frames}, {"drops", drops}};
}

inline void write_report(const fs::path& folder) {
  OwnFiles files({folder});
  // Without a "<", no text can end the script element that holds it.
  std::string data;
  for (const char letter : to_text(report_data(files))) data += letter == '<' ? "\\u003c" : std::string(1, letter);
  files.replace(files.paths.report(), report_page(data, text(report_script, report_views, report_surfaces,
                                                             report_experiments, "start();\n")));
}

}  // namespace meniscus::detail
