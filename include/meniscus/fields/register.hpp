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

// How a flow treats a field of the user's own.
struct FieldOptions {
  bool is_carried = true;   // parts write its next values as they transport. Otherwise they set it in update().
  bool is_resolved = true;  // an adaptive grid follows how it bends
  bool is_shown = true;     // in snapshots
  unsigned odd_axes = 0;    // a bit for each axis along which its mirror image has the other sign
  bool is_in_report = is_shown;
};

// The same for a field that only serves others.
inline constexpr FieldOptions helper_field{false, false, false};

namespace detail {

inline constexpr const char* letters_of_field_names = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";

// A fluid's name may be any text. Each other byte becomes its code, so that two names stay apart.
inline std::string field_name_for(const Fluid& fluid, const std::string& quantity) {
  std::string name;
  for (const char letter : fluid.name) {
    const bool is_plain = std::string_view(letters_of_field_names).find(letter) != std::string_view::npos;
    name += is_plain ? std::string(1, letter) : text("_", int{static_cast<unsigned char>(letter)}, "_");
  }
  return name + "_" + quantity;
}

enum class Evolution : std::uint8_t {
  transported,  // a substep writes its next values beside the current ones
  in_place,
  updated,  // by a part, which also asks for its ghosts
  local     // in place, and without ghosts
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

  struct Own {
    std::string name;
    FieldOptions options;
    BrickField<Space> values{};
  };

  MENISCUS_SET_UP CellField add_own(const std::string& name, const FieldShape& shape, const Boundaries<D>& sides,
                                    const FieldOptions& options = {}) {
    require(!name.empty() && name.find_first_not_of(letters_of_field_names) == std::string::npos,
            "a field's name is made of letters, digits and underscores, but this one is '", name, "'");
    bool is_taken = name == "solid";  // files hold the solids under that name
    for (const Entry& entry : entries_) is_taken = is_taken || name == entry.name || name == entry.snapshot_name;
    require(!is_taken, "the flow already has a field named '", name, "'");
    Reflections<D> rules = zero_gradient<D>();
    for (int side = 0; side < 2 * D; ++side) {
      if ((options.odd_axes >> side / 2 & 1) != 0 && sides[side].kind == Boundary::Kind::slip) rules[side].sign = -1;
    }
    add({name, &own_.emplace_back(Own{name, options}).values,
         options.is_carried ? Evolution::transported : Evolution::updated, rules, Prolongation::limited,
         options.is_shown ? name : ""},
        shape,
        /*is_double=*/true);
    return {this, own_.size() - 1};
  }

  const BrickField<Space>& operator[](const CellField& field) const { return own_[field.number_in(this)].values; }
  const std::deque<Own>& own() const { return own_; }

  // As kernels see them. A substep gives some of them other memory.
  std::vector<ExactOutput> own_values() const {
    std::vector<ExactOutput> values;
    values.reserve(own_.size());
    for (const Own& field : own_) values.push_back(field.values.exact());
    return values;
  }

  std::vector<std::string> own_names() const {
    std::vector<std::string> names;
    names.reserve(own_.size());
    for (const Own& field : own_) names.push_back(field.name);
    return names;
  }

  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

  // Of the fields in cells that a substep's transport may write.
  [[gnu::noinline]] HaloFields<D> halo() const {
    HaloFields<D> fields;
    for (const Entry& entry : entries_) {
      if (!entry.face_axis && entry.evolution <= Evolution::in_place)
        fields.add(*entry.values, entry.rules, entry.prolongation);
    }
    return fields;
  }

  const Entry& entry_of(const BrickField<Space>& field) const {
    return *std::find_if(begin(), end(), [&](const Entry& entry) { return entry.values == &field; });
  }

  void set_rules(const BrickField<Space>& field, const Reflections<D>& rules) {
    entries_[&entry_of(field) - entries_.data()].rules = rules;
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
  std::deque<Own> own_;
  bool uses_host_arrays_ = false;
};

}  // namespace detail
}  // namespace meniscus
