// Host memory for fields. A kernel walks a dozen arrays at once, and on small pages it would wait for the page tables.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace meniscus::detail {

// Zeroed memory that costs nothing until it is touched.
inline std::shared_ptr<char> map_pages(std::size_t bytes, bool huge) {
  const int kind = MAP_PRIVATE | MAP_ANONYMOUS | (huge ? 0 : MAP_NORESERVE);
  void* const start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, kind, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
#endif
  return {static_cast<char*>(start), [bytes](char* memory) { munmap(memory, bytes); }};
}

// Fields lie outside the heap, so they cannot reuse what the set-up has freed there, and glibc would keep that.
inline void return_freed_heap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// A sparse array is written only in places, so small pages keep the rest of it out of memory. A list may soon
// give way to another, which the heap then gives the same pages. It is not aligned for vectors.
enum class Use : std::uint8_t { dense, sparse, list };

// Small arrays share a chunk, which goes when they all have.
inline std::shared_ptr<void> allocate_on_host(std::size_t bytes, Use use) {
  if (use == Use::list) {
    const auto list = std::make_shared<std::vector<char>>(bytes);
    return {list, list->data()};
  }
  constexpr std::size_t chunk_size = std::size_t{32} << 20;
  // Arrays that start at the same offset in a page compete for the same cache sets.
  constexpr std::size_t page = 4096, stagger = 320;
  static thread_local std::weak_ptr<char> current;
  static thread_local std::size_t used = 0, count = 0;

  const std::size_t offset = ++count * stagger % page;
  const std::size_t needed = (offset + bytes) / page * page + page;
  const bool is_large = needed > chunk_size / 8;
  if (is_large) return_freed_heap();
  if (use == Use::sparse || is_large) {
    const std::shared_ptr<char> pages = map_pages(needed, /*huge=*/use == Use::dense);
    return {pages, pages.get() + offset};
  }
  std::shared_ptr<char> chunk = current.lock();
  if (!chunk || used + needed > chunk_size) {
    current = chunk = map_pages(chunk_size, /*huge=*/true);
    used = 0;
  }
  used += needed;
  return {chunk, chunk.get() + used - needed + offset};
}

}  // namespace meniscus::detail
