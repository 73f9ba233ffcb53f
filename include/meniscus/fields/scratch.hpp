// Fields that an operator borrows for a scope. Those that are never needed at once share their memory.
#pragma once

#include <meniscus/core/field.hpp>
#include <utility>

namespace meniscus::detail {

template <class Space>
class Scratch;

// It starts with stale, finite values, and with zeros in the rows that loops skip as solid. The borrower keeps those
// zeros. It may swap `field` for another of its size, which then becomes scratch in its place.
template <class Space>
class Borrowed {
 public:
  Borrowed(Scratch<Space>& lender, Field<Space> lent) : field(std::move(lent)), lender_(&lender) {}
  Borrowed(Borrowed&& other) noexcept : field(std::move(other.field)), lender_(std::exchange(other.lender_, nullptr)) {}
  ~Borrowed() {
    if (lender_ != nullptr) lender_->add(field);
  }

  Field<Space> field;

 private:
  Scratch<Space>* lender_;
};

// One for each axis.
template <int D, class Space>
class BorrowedVector {
 public:
  BorrowedVector(Scratch<Space>& lender, const char* name) : lender_(lender) {
    for (Field<Space>& component : fields) component = lender.take(name);
  }
  BorrowedVector(const BorrowedVector&) = delete;
  BorrowedVector& operator=(const BorrowedVector&) = delete;
  ~BorrowedVector() {
    for (int d = D - 1; d >= 0; --d) lender_.add(fields[d]);
  }

  VectorField<D, Space> fields;

 private:
  Scratch<Space>& lender_;
};

// A vector that holds no values for a scope. Until the scope ends it is empty, and others may borrow its memory.
template <int D, class Space>
class Vacated {
 public:
  Vacated(Scratch<Space>& scratch, VectorField<D, Space>& vector)
      : scratch_(scratch), vector_(vector), memory_(std::exchange(vector, {})) {
    for (const Field<Space>& component : memory_) scratch.add(component);
  }
  Vacated(const Vacated&) = delete;
  Vacated& operator=(const Vacated&) = delete;
  ~Vacated() {
    for (const Field<Space>& component : memory_) scratch_.remove(component);
    vector_ = memory_;
  }

 private:
  Scratch<Space>& scratch_;
  VectorField<D, Space>& vector_;
  VectorField<D, Space> memory_;
};

template <class Space>
class Scratch {
 public:
  explicit Scratch(Index field_size) : field_size_(field_size) {}

  Borrowed<Space> borrow(const std::string& name) { return {*this, take(name)}; }

  // What came back last goes out first, since it may still be in the cache.
  [[gnu::noinline]] Field<Space> take(const std::string& name) {
    if (idle_.empty()) return {"meniscus::" + name, field_size_};
    Field<Space> field = std::move(idle_.back());
    idle_.pop_back();
    return field;
  }

  [[gnu::noinline]] void add(const Field<Space>& field) { idle_.push_back(field); }

  [[gnu::noinline]] void remove(const Field<Space>& field) {
    const auto is_it = [&](const Field<Space>& idle) { return idle.shares_memory_with(field); };
    idle_.erase(std::find_if(idle_.begin(), idle_.end(), is_it));
  }

  // After a blow-up, the stale values may not be finite.
  void clear() {
    for (const Field<Space>& field : idle_) field.clear();
  }

 private:
  Index field_size_;
  std::vector<Field<Space>> idle_;
};

}  // namespace meniscus::detail
