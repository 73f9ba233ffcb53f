// The record of the files that a run has written. Nothing else in its folder is ever replaced or removed.
//
// The record is `.files`, with a line of JSON for each writing: a name, and a checksum of the bytes that the file
// begins with. The line goes first, so a run that is killed leaves no file without one.
#pragma once

#include <map>
#include <meniscus/io/results/checksum.hpp>
#include <meniscus/io/results/unrecorded_run.hpp>

namespace meniscus::detail {

// For one rank.
class OwnFiles {
 public:
  explicit OwnFiles(ResultPaths folder) : paths(std::move(folder)) {
    std::ifstream record(paths.record());
    for (std::string line; std::getline(record, line);) take(Json::parse(line, nullptr, /*allow_exceptions=*/false));
    if (record.is_open()) return;
    for (const auto& [file, start] : files_of_unrecorded_run(paths)) note(line_for(file, start));
  }

  const ResultPaths paths;

  // Empty unless the record names one.
  const fs::path& case_file() const { return case_file_; }
  void set_case_file(const fs::path& file) {
    note({{"case", fs::relative(fs::absolute(file), fs::absolute(paths.root)).string()}});
  }

  bool owns(const fs::path& file) const {
    const auto found = starts_.find(name_of(file));
    if (found == starts_.end() || !fs::is_regular_file(fs::symlink_status(file))) return false;
    const MappedFile mapped(file);
    return std::any_of(found->second.rbegin(), found->second.rend(), [&](const Start& start) {
      return mapped.bytes().empty() || checksum_of(mapped.bytes().substr(0, start.length)) == start.checksum;
    });
  }

  bool holds_a_run() const {
    const std::vector<fs::path> files = paths.all_files();
    return std::any_of(files.begin(), files.end(), [&](const fs::path& file) { return owns(file); });
  }

  template <class Failure>
  void require_free(const fs::path& file) const {
    const auto is_there = [](const fs::path& path) { return fs::exists(fs::symlink_status(path)); };
    const bool has_foreign_partial = is_there(partial(file)) && starts_.count(name_of(file)) == 0;
    if (!has_foreign_partial && (!is_there(file) || owns(file))) return;
    throw Failure(text((has_foreign_partial ? partial(file) : file).string(),
                       " is in the way, and is not as a run of Meniscus wrote it. Move it, or choose another folder "
                       "with --out."));
  }

  // Before a file is written that will begin with `start`.
  void claim(const fs::path& file, std::string_view start = {}) {
    require_free<OutputError>(file);
    note(line_for(file, start));
    if (!record_) record_.emplace(paths.record(), O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW);
    record_->write(unwritten_);
    unwritten_.clear();
  }

  void replace(const fs::path& file, std::string_view bytes) {
    claim(file, bytes);
    replace_file(file, bytes);
  }

  void sync() const {
    if (record_) record_->sync();
  }

  // Also removes all that was left half written.
  void remove_after(Index last_snapshot, Index last_step) const {
    for (const auto& [folder, last] : {std::pair{"fields", last_snapshot}, std::pair{"pictures", last_step}}) {
      for (const auto& [number, file] : paths.numbered(folder)) {
        if (number > last && owns(file)) fs::remove(file);
      }
    }
    for (const fs::path& file : paths.all_files()) {
      if (starts_.count(name_of(file)) > 0) fs::remove(partial(file));
    }
  }

  void remove_run() {
    for (const fs::path& file : paths.fixed_files()) {
      if (owns(file)) fs::remove(file);
    }
    remove_after(-1, -1);
    fs::remove(paths.record());
    starts_.clear();
    unwritten_.clear();
  }

 private:
  struct Start {
    std::size_t length;
    std::uint64_t checksum;
  };

  std::string name_of(const fs::path& file) const { return file.lexically_relative(paths.root); }

  Json line_for(const fs::path& file, std::string_view start) const {
    return {{"name", name_of(file)}, {"length", start.size()}, {"checksum", checksum_of(start)}};
  }

  // Each begins a line, since the last one may have been cut short.
  void note(const Json& line) {
    take(line);
    unwritten_ += '\n' + to_text(line);
  }

  void take(const Json& line) {
    if (line.contains("case")) case_file_ = paths.root / line["case"].get<std::string>();
    if (line.contains("checksum")) starts_[line.at("name")].push_back({line.at("length"), line["checksum"]});
  }

  std::map<std::string, std::vector<Start>> starts_;
  fs::path case_file_;
  std::string unwritten_;
  std::optional<OutputFile> record_;
};

}  // namespace meniscus::detail
