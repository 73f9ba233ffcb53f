// Reading a file, and replacing one so that its name never holds half of it.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <meniscus/core/errors.hpp>
#include <system_error>
#include <utility>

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

// A file's bytes, which are read only where they are touched.
class MappedFile {
 public:
  explicit MappedFile(const fs::path& path) : size_(size_of_input(path)) {
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
    require(descriptor >= 0, "cannot read ", path.string(), ": ", system_message());
    start_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, descriptor, 0);
    ::close(descriptor);
    if (start_ == MAP_FAILED) copy_ = read_file(path);  // it is empty, or its file system cannot map it
  }

  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile() {
    if (start_ != MAP_FAILED) munmap(start_, size_);
  }

  std::string_view bytes() const {
    return start_ == MAP_FAILED ? std::string_view(copy_) : std::string_view(static_cast<const char*>(start_), size_);
  }

 private:
  std::size_t size_;
  void* start_;
  std::string copy_;
};

// An open file whose every failure is an OutputError.
class OutputFile {
 public:
  OutputFile(fs::path path, int flags)
      : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) fail();
  }

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() {
    if (descriptor_ >= 0) ::close(descriptor_);
  }

  // A network's file system may report a failed write only now.
  void close() {
    if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) fail();
  }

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

  // Fails if the disk has no room for that many bytes. Where it cannot reserve them, posix_fallocate would write them.
  void reserve(std::int64_t size) const {
#ifdef __linux__
    if (fallocate(descriptor_, 0, 0, size) == 0) return;
    if (errno == ENOSPC || errno == EFBIG || errno == EDQUOT) fail();
#endif
    struct statvfs disk{};
    if (fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks > 0 &&
        disk.f_bavail * disk.f_frsize < static_cast<std::uint64_t>(size))
      fail(ENOSPC);
    rlimit largest{};
    if (getrlimit(RLIMIT_FSIZE, &largest) == 0 && largest.rlim_cur < static_cast<rlim_t>(size)) fail(EFBIG);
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

// The same, and both the content and its name then outlast a power cut.
inline void commit_to_disk(const fs::path& path) {
  OutputFile file(partial(path), O_WRONLY);
  file.sync();
  file.close();
  commit(path);
  // Some file systems cannot sync a folder, and the file is whole either way.
  const int folder = ::open(fs::absolute(path).parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  ::close(folder);
}

inline void replace_file(const fs::path& path, std::string_view bytes) {
  try {
    OutputFile file(partial(path), create_anew);
    file.write(bytes);
    file.close();
    commit(path);
  } catch (const OutputError&) {
    discard(partial(path));
    throw;
  }
}

}  // namespace meniscus::detail
