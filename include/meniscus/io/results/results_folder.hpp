// The folder that a run writes to. No name in it comes from the case.
#pragma once

#include <sys/file.h>

#include <iomanip>
#include <meniscus/core/vector.hpp>
#include <meniscus/io/files.hpp>
#include <optional>
#include <regex>

namespace meniscus::detail {

struct ResultPaths {
  fs::path root;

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

  static std::string padded(std::size_t number, int digits) {
    return text(std::setfill('0'), std::setw(digits), number);
  }

  // The snapshots or pictures, whole or not, with their numbers, in order.
  std::vector<std::pair<Index, fs::path>> numbered(const char* folder) const {
    const std::regex pattern(std::string_view(folder) == "fields" ? R"(\d{6}\.vtkhdf(\.partial)?)"
                                                                  : R"(\d{9}(\.volume)?\.png(\.partial)?)");
    std::vector<std::pair<Index, fs::path>> files;
    std::error_code missing;
    for (const auto& entry : fs::directory_iterator(root / folder, missing)) {
      const std::string name = entry.path().filename();
      if (std::regex_match(name, pattern)) files.emplace_back(std::stoll(name), entry.path());
    }
    std::sort(files.begin(), files.end());
    return files;
  }

  std::vector<fs::path> fixed_files() const { return {checkpoint(), diagnostics(), summary(), report(), series()}; }

  bool holds_a_run() const {
    const std::vector<fs::path> files = fixed_files();
    return !numbered("fields").empty() || !numbered("pictures").empty() ||
           std::any_of(files.begin(), files.end(), [](const fs::path& file) { return fs::exists(file); });
  }

  void remove_after(Index last_snapshot, Index last_step) const {
    for (const auto& [folder, last] : {std::pair{"fields", last_snapshot}, std::pair{"pictures", last_step}}) {
      for (const auto& [number, file] : numbered(folder)) {
        if (number > last || file.extension() == ".partial") fs::remove(file);
      }
    }
    for (const fs::path& file : fixed_files()) fs::remove(partial(file));
  }

  void remove_run() const {
    for (const fs::path& file : fixed_files()) fs::remove(file);
    remove_after(-1, -1);
    // Most runs write no files of these names, so they may be the user's own.
    for (const auto& [file, column] :
         {std::pair{drops(), "time,id,volume,centroid_x,"}, std::pair{curve(), ",interface_area,direction"},
          std::pair{curve(), "_unsteadiness"}}) {
      std::string header;
      std::getline(std::ifstream(file), header);
      if (header.find(column) != std::string::npos) fs::remove(file);
    }
  }
};

// results/NAME, results/NAME-2, …: the first that is free, or the last that is not.
inline fs::path default_folder(const fs::path& case_file, bool reuse) {
  std::string name = case_file.stem();
  if (name.find_first_not_of('.') == std::string::npos) name = "case";
  const auto folder = [&](int number) { return fs::path("results") / (number == 1 ? name : text(name, "-", number)); };
  int number = 1;
  if (reuse) {
    while (fs::exists(folder(number + 1))) ++number;
  } else {
    while (fs::exists(folder(number)) || !fs::create_directories(folder(number))) ++number;
  }
  return folder(number);
}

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
