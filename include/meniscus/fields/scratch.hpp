// Fields that an operator borrows for a scope. Those that are never needed at once share their memory.
#pragma once

#include <meniscus/fields/brick_field.hpp>
#include <utility>

namespace meniscus::detail {

template <class Space>
class Scratch;

// It starts with stale, finite values. The borrower may swap `field` for another, which then becomes scratch in its
// place.
template <class Space>
class Borrowed {
 public:
  Borrowed(Scratch<Space>& lender, const BrickField<Space>& lent) : field(lent), lender_(&lender) {}
  Borrowed(Borrowed&& other) noexcept : field(std::move(other.field)), lender_(std::exchange(other.lender_, nullptr)) {}
  ~Borrowed() {
    if (lender_ != nullptr) lender_->add(field);
  }

  BrickField<Space> field;

 private:
  Scratch<Space>* lender_;
};

// One for each axis.
template <int D, class Space>
class BorrowedVector {
 public:
  BorrowedVector(Scratch<Space>& lender, const char* name) : lender_(lender) {
    for (BrickField<Space>& component : fields) component = lender.take(name, /*is_exact=*/false);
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
    for (const BrickField<Space>& component : memory_) scratch.add(component);
  }
  Vacated(const Vacated&) = delete;
  Vacated& operator=(const Vacated&) = delete;
  ~Vacated() {
    for (const BrickField<Space>& component : memory_) scratch_.remove(component);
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
  Scratch(const FieldShape& shape, bool is_double) : shape_(shape), is_double_(is_double) {}

  Borrowed<Space> borrow(const std::string& name) { return {*this, take(name, /*is_exact=*/false)}; }
  Borrowed<Space> borrow_exact(const std::string& name) { return {*this, take(name, /*is_exact=*/true)}; }

  // What came back last goes out first, since it may still be in the cache.
  [[gnu::noinline]] BrickField<Space> take(const std::string& name, bool is_exact) {
    const bool is_double = is_exact || is_double_;
    const auto found =
        std::find_if(idle_.rbegin(), idle_.rend(), [&](const auto& idle) { return idle.is_double() == is_double; });
    if (found == idle_.rend()) return {name, shape_, is_double};
    BrickField<Space> field = std::move(*found);
    idle_.erase(std::next(found).base());
    return field;
  }

  [[gnu::noinline]] void add(const BrickField<Space>& field) { idle_.push_back(field); }

  [[gnu::noinline]] void remove(const BrickField<Space>& field) {
    const auto is_it = [&](const BrickField<Space>& idle) { return idle.shares_memory_with(field); };
    idle_.erase(std::find_if(idle_.begin(), idle_.end(), is_it));
  }

  // After a blow-up, the stale values may not be finite.
  void clear() {
    for (const BrickField<Space>& field : idle_) field.clear();
  }

 private:
  const FieldShape& shape_;
  bool is_double_;
  std::vector<BrickField<Space>> idle_;
};

}  // namespace meniscus::detail
