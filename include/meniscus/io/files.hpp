// Reading a file, and replacing one so that its name never holds half of it.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <meniscus/core/errors.hpp>
#include <system_error>

namespace meniscus::detail {

namespace fs = std::filesystem;

inline std::string system_message(int code = errno) { return std::generic_category().message(code); }

inline std::uintmax_t size_of_input(const fs::path& path) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(path, error);
  require(!error, "cannot read ", path.string(), ": ", error.message(), ". Check the path.");
  return size;
}

inline std::string read_file(const fs::path& path) {
  std::string bytes(size_of_input(path), '\0');
  std::ifstream stream(path, std::ios::binary);
  stream.read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  require(stream.good(), "cannot read ", path.string(), ": ", system_message());
  return bytes;
}

// An open file whose every failure is an OutputError.
class OutputFile {
 public:
  OutputFile(fs::path path, int flags)
      : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) fail();
  }

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() { ::close(descriptor_); }

  int descriptor() const { return descriptor_; }

  void write(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) fail();
      if (written > 0) bytes.remove_prefix(written);
    }
  }

  void truncate(std::int64_t size) const {
    if (ftruncate(descriptor_, size) != 0) fail();
  }

  // Fails if the disk has no room for that many bytes.
  void reserve(std::int64_t size) const {
    const int code = posix_fallocate(descriptor_, 0, size);
    if (code == ENOSPC || code == EFBIG || code == EDQUOT) fail(code);
  }

  void sync() const {
    if (fsync(descriptor_) != 0 && errno != EINVAL) fail();
  }

 private:
  [[noreturn]] void fail(int code = errno) const {
    throw OutputError(text("cannot write ", path_.string(), ": ", system_message(code)));
  }

  fs::path path_;
  int descriptor_;
};

inline constexpr int create_anew = O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW;

inline fs::path partial(const fs::path& path) { return path.string() + ".partial"; }

inline void discard(const fs::path& path) {
  std::error_code ignored;
  fs::remove(path, ignored);
}

inline void commit(const fs::path& path) {
  std::error_code error;
  fs::rename(partial(path), path, error);
  if (error) throw OutputError(text("cannot write ", path.string(), ": ", error.message()));
}

inline void replace_file(const fs::path& path, std::string_view bytes) {
  try {
    OutputFile(partial(path), create_anew).write(bytes);
    commit(path);
  } catch (const OutputError&) {
    discard(partial(path));
    throw;
  }
}

}  // namespace meniscus::detail
