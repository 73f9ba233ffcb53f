// The folder that a run writes to. No name in it comes from the case.
#pragma once

#include <sys/file.h>

#include <iomanip>
#include <meniscus/core/vector.hpp>
#include <meniscus/io/files.hpp>
#include <optional>
#include <regex>
#include <set>

namespace meniscus::detail {

struct ResultPaths {
  fs::path root;

  fs::path record() const { return root / ".files"; }
  fs::path diagnostics() const { return root / "diagnostics.csv"; }
  fs::path drops() const { return root / "drops.csv"; }
  fs::path curve() const { return root / "curve.csv"; }
  fs::path summary() const { return root / "summary.json"; }
  fs::path report() const { return root / "report.html"; }
  fs::path checkpoint() const { return root / "checkpoint.h5"; }
  fs::path series() const { return root / "fields" / "fields.vtkhdf.series"; }
  fs::path snapshot(std::size_t number) const { return root / "fields" / (padded(number, 6) + ".vtkhdf"); }
  fs::path picture(Index step) const { return root / "pictures" / (padded(step, 9) + ".png"); }

  fs::path volume(Index step) const { return root / "pictures" / (padded(step, 9) + ".volume.png"); }

  fs::path close_up(Index step) const { return root / "pictures" / (padded(step, 9) + ".fields.json"); }

  static std::string padded(std::size_t number, int digits) {
    return text(std::setfill('0'), std::setw(digits), number);
  }

  // The snapshots or pictures, with their numbers, in order. A half-written one goes by the name that it would get.
  std::set<std::pair<Index, fs::path>> numbered(const char* folder) const {
    const std::regex pattern(std::string_view(folder) == "fields"
                                 ? R"((\d{6}\.vtkhdf)(\.partial)?)"
                                 : R"((\d{9}((\.volume)?\.png|\.fields\.json))(\.partial)?)");
    std::set<std::pair<Index, fs::path>> files;
    std::error_code missing;
    for (const auto& entry : fs::directory_iterator(root / folder, missing)) {
      const std::string name = entry.path().filename();
      std::smatch parts;
      if (std::regex_match(name, parts, pattern)) files.emplace(std::stoll(name), root / folder / parts.str(1));
    }
    return files;
  }

  std::vector<fs::path> fixed_files() const {
    return {checkpoint(), diagnostics(), summary(), report(), series(), drops(), curve()};
  }

  std::vector<fs::path> all_files() const {
    std::vector<fs::path> files = fixed_files();
    for (const char* folder : {"fields", "pictures"}) {
      for (const auto& numbered_file : numbered(folder)) files.push_back(numbered_file.second);
    }
    return files;
  }
};

// Keeps a second run out. The system releases it when the process ends, however that happens.
class FolderLock {
 public:
  explicit FolderLock(const fs::path& root) : file_(created(root) / ".lock", O_WRONLY | O_CREAT | O_NOFOLLOW) {
    // Some cluster file systems have no locks; only a lock that is taken counts.
    const bool is_taken = flock(file_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    require(!is_taken, "another run is writing to ", root.string(),
            ". Wait for it, or choose another folder with --out.");
  }

 private:
  static fs::path created(const fs::path& root) {
    std::error_code error;
    fs::create_directories(root, error);
    require(!error, "cannot create the folder ", root.string(), ": ", error.message(), ". Choose another with --out.");
    return root;
  }

  OutputFile file_;
};

}  // namespace meniscus::detail
