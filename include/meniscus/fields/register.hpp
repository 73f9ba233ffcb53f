// The list of a flow's fields. Halos, rollback, checkpoints and snapshots loop over it.
#pragma once

#include <deque>
#include <meniscus/fields/array_view.hpp>
#include <meniscus/fields/halo_fields.hpp>
#include <meniscus/fields/scratch.hpp>

namespace meniscus {

// A field of the user's own, with a value in each cell. Flow::add_field makes one.
class CellField {
 public:
  CellField(const void* owner, std::size_t number) : owner_(owner), number_(number) {}

  std::size_t number_in(const void* owner) const {
    detail::require(owner == owner_, "this field was added to another flow");
    return number_;
  }

 private:
  const void* owner_;
  std::size_t number_;
};

namespace detail {

enum class Evolution : std::uint8_t {
  transported,  // a substep writes its next values beside the current ones
  in_place,
  local  // in place, and without ghosts
};

template <int D, class Space>
struct RegisteredField {
  std::string name;  // in checkpoints
  BrickField<Space>* values;
  Evolution evolution;
  Reflections<D> rules{};
  Prolongation prolongation = Prolongation::none;
  std::string snapshot_name{};  // empty if snapshots leave it out; a vector's components share one
  std::optional<int> face_axis{};
  bool is_shown_as_complement = false;
  std::optional<ArrayView<D>> host_array{};  // a caller's array that holds its values between calls

  Cells<D> cells(const Layout<D>& layout) const {
    return face_axis ? layout.interior().faces(*face_axis) : layout.interior();
  }
};

template <int D, class Space>
class FieldRegister {
 public:
  using Entry = RegisteredField<D, Space>;

  // Gives the entry its values. The field that holds them must outlive the register.
  MENISCUS_SET_UP void add(Entry entry, const FieldShape& shape, bool is_double) {
    *entry.values = {entry.name, shape, is_double};
    entries_.push_back(std::move(entry));
  }

  MENISCUS_SET_UP CellField add_own(const std::string& name, const FieldShape& shape) {
    constexpr const char* allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    require(!name.empty() && name.find_first_not_of(allowed) == std::string::npos,
            "a field's name is made of letters, digits and underscores, but this one is '", name, "'");
    bool is_taken = name == "solid";  // files hold the solids under that name
    for (const Entry& entry : entries_) is_taken = is_taken || name == entry.name || name == entry.snapshot_name;
    require(!is_taken, "the flow already has a field named '", name, "'");
    add({name, &own_values_.emplace_back(), Evolution::transported, zero_gradient<D>(), Prolongation::limited, name},
        shape,
        /*is_double=*/true);
    return {this, own_values_.size() - 1};
  }

  const BrickField<Space>& operator[](const CellField& field) const { return own_values_[field.number_in(this)]; }
  const std::deque<BrickField<Space>>& own_values() const { return own_values_; }

  // The user's fields come last.
  std::vector<std::string> own_names() const {
    std::vector<std::string> names;
    for (std::size_t n = entries_.size() - own_values_.size(); n < entries_.size(); ++n)
      names.push_back(entries_[n].name);
    return names;
  }

  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

  // Of the fields in cells.
  [[gnu::noinline]] HaloFields<D> halo() const {
    HaloFields<D> fields;
    for (const Entry& entry : entries_) {
      if (!entry.face_axis && entry.evolution != Evolution::local)
        fields.add(*entry.values, entry.rules, entry.prolongation);
    }
    return fields;
  }

  const Entry& entry_of(const BrickField<Space>& field) const {
    return *std::find_if(begin(), end(), [&](const Entry& entry) { return entry.values == &field; });
  }

  MENISCUS_SET_UP void keep_in(const ArrayView<D>& array, const BrickField<Space>& field) {
    for (Entry& entry : entries_) {
      require(!entry.host_array || entry.host_array->first != array.first, "each field needs an array of its own");
      if (entry.values == &field) entry.host_array = array;
    }
    uses_host_arrays_ = true;
  }

  bool uses_host_arrays() const { return uses_host_arrays_; }

 private:
  std::vector<Entry> entries_;
  std::deque<BrickField<Space>> own_values_;
  bool uses_host_arrays_ = false;
};

}  // namespace detail
}  // namespace meniscus
