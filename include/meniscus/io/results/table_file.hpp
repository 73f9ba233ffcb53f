// A CSV file that grows by whole rows, and can be taken back to a checkpoint. Every rank must make each call.
#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/io/files.hpp>
#include <optional>

namespace meniscus::detail {

class TableFile {
 public:
  TableFile(fs::path path, const Communicator& world) : path_(std::move(path)), world_(world) {}

  Index bytes() const { return bytes_; }

  // Changes nothing in the file yet.
  void go_back_to(Index bytes) {
    bytes_ = bytes;
    world_.on_root<InputError>([&] {
      require(bytes == 0 || size_of_input(path_) >= static_cast<std::uintmax_t>(bytes), path_.string(),
              " has lost rows since the checkpoint. Restore it from a copy, or start a new run.");
    });
  }

  void open() {
    world_.on_root<OutputError>(
        [&] { file_.emplace(path_, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW).truncate(bytes_); });
  }

  void append(const std::string& lines) {
    world_.on_root<OutputError>([&] {
      try {
        file_.value().write(lines);
      } catch (const OutputError&) {
        file_.value().truncate(bytes_);
        throw;
      }
    });
    bytes_ += static_cast<Index>(lines.size());
  }

  void sync() const {
    world_.on_root<OutputError>([&] {
      if (file_) file_->sync();
    });
  }

 private:
  fs::path path_;
  const Communicator& world_;
  std::optional<OutputFile> file_;
  Index bytes_ = 0;
};

}  // namespace meniscus::detail
