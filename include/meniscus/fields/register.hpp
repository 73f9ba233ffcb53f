// The list of a flow's fields. Halos, rollback, checkpoints and snapshots loop over it.
#pragma once

#include <deque>
#include <meniscus/fields/scratch.hpp>
#include <meniscus/fields/side_values.hpp>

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
  Field<Space>* values;
  Evolution evolution;
  Reflections<D> rules{};
  std::string snapshot_name{};  // empty if snapshots leave it out; a vector's components share one
  std::optional<int> face_axis{};
  bool is_shown_as_complement = false;
  Field<Space> host_memory{};  // a caller's array that it lives in

  Cells<D> cells(const Layout<D>& layout) const {
    return face_axis ? layout.interior().faces(*face_axis) : layout.interior();
  }
};

template <int D, class Space>
class FieldRegister {
 public:
  using Entry = RegisteredField<D, Space>;

  // Its values must outlive the register.
  void add(Entry entry) { entries_.push_back(std::move(entry)); }

  MENISCUS_SET_UP CellField add_own(const std::string& name, Index size) {
    constexpr const char* allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    require(!name.empty() && name.find_first_not_of(allowed) == std::string::npos,
            "a field's name is made of letters, digits and underscores, but this one is '", name, "'");
    bool is_taken = name == "solid";  // files hold the solids under that name
    for (const Entry& entry : entries_) is_taken = is_taken || name == entry.name || name == entry.snapshot_name;
    require(!is_taken, "the flow already has a field named '", name, "'");
    add({name, &own_values_.emplace_back(name, size), Evolution::transported, zero_gradient<D>(), name});
    return {this, own_values_.size() - 1};
  }

  const Field<Space>& operator[](const CellField& field) const { return own_values_[field.number_in(this)]; }
  const std::deque<Field<Space>>& own_values() const { return own_values_; }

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
      if (!entry.face_axis && entry.evolution != Evolution::local) fields.add(*entry.values, entry.rules);
    }
    return fields;
  }

  MENISCUS_SET_UP void move_into_host_memory(Field<Space>& field, const Field<Space>& memory) {
    for (Entry& entry : entries_) {
      require(!entry.host_memory.shares_memory_with(memory), "each field needs an array of its own");
      if (entry.values == &field) entry.host_memory = field = memory;
    }
    uses_host_memory_ = true;
  }

  bool uses_host_memory() const { return uses_host_memory_; }

  // Substeps swap a transported field with scratch, so it may have ended up outside the caller's array.
  MENISCUS_SET_UP void return_to_host_memory(Scratch<Space>& scratch) const {
    for (const Entry& entry : entries_) {
      const Field<Space>& home = entry.host_memory;
      if (home.size() == 0 || entry.values->shares_memory_with(home)) continue;
      for (const Entry& lodger : entries_) {
        if (!lodger.values->shares_memory_with(home)) continue;
        Borrowed<Space> elsewhere = scratch.borrow(lodger.name);
        elsewhere.field.assign(home);
        std::swap(elsewhere.field, *lodger.values);
      }
      home.assign(*entry.values);
      scratch.remove(home);
      scratch.add(std::exchange(*entry.values, home));
    }
  }

 private:
  std::vector<Entry> entries_;
  std::deque<Field<Space>> own_values_;
  bool uses_host_memory_ = false;
};

// What forces and pressure change.
template <int D, class Space>
struct Motion {
  Field<Space> pressure;
  VectorField<D, Space> velocity, face_velocity;
  double max_face_speed = 0;
  double resolved_share = 1;  // the largest speed away from rough walls over that one, when the step began
};

}  // namespace detail
}  // namespace meniscus
