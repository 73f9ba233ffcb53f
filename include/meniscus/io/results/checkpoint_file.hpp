// The file of a checkpoint: arrays on a grid, a record, and a checksum over both. docs/command.md describes the format.
#pragma once

#include <meniscus/io/json_text.hpp>
#include <meniscus/io/results/checksum.hpp>
#include <meniscus/io/results/hdf5_file.hpp>
#include <meniscus/mesh/block.hpp>
#include <meniscus/mesh/bricks.hpp>

namespace meniscus::detail {

inline constexpr int checkpoint_format = 4;

// One array of a checkpoint. Its cells are numbered in the whole grid.
template <int D>
struct StoredArray {
  std::string name;
  Cells<D> whole, part, owned;  // two ranks hold the faces between them, and the upper one owns them

  StoredArray(std::string array_name, const Block<D>& block, std::optional<int> face_axis)
      : name(std::move(array_name)),
        whole(block.whole_grid()),
        part{block.offset, block.offset + block.layout.cells},
        owned(part) {
    if (!face_axis) return;
    if (part.upper[*face_axis] == whole.upper[*face_axis]) owned = owned.faces(*face_axis);
    part = part.faces(*face_axis);
    whole = whole.faces(*face_axis);
  }

  // values_in(cells) takes them in the whole grid's numbers.
  void write(Hdf5File& file, Checksum& checksum, FunctionRef<std::vector<double>(const Cells<D>&)> values_in) const {
    file.write<D>(name, whole.upper, owned, 1, [&](const Cells<D>& cells) {
      std::vector<double> values = values_in(cells);
      checksum.add(name, whole, cells, cells, values);
      return values;
    });
  }
};

// Null unless the grid is graded.
template <int D>
Json describe_fine_box(const Block<D>& block) {
  Json box;
  for (int d = 0; d < D && block.is_graded; ++d) {
    const Axis& axis = block.axes[d];
    box["first cell"].push_back(axis.fine_begin());
    box["cells"].push_back(axis.fine_end() - axis.fine_begin());
    box["spacing"].push_back(axis.spacing());
    box["spacings from the lower side"].push_back(std::round(1e3 * axis.place_of(axis.fine_begin())) / 1e3);
  }
  return box;
}

template <int D>
Json describe_grid(const Block<D>& block) {
  const auto list = [](const auto& values) { return Json(std::vector(values.begin(), values.end())); };
  std::string periodic;
  for (int d = 0; d < D; ++d) periodic.append(block.is_periodic(d) ? 1 : 0, axis_names[d]);
  return {{"domain.cells", list(block.global_cells)},
          {"domain.lower", list(block.lower)},
          {"domain.upper", list(block.upper)},
          {"domain.fine", describe_fine_box(block)},
          {"domain.axisymmetric", block.is_axisymmetric},
          {"periodic axes", periodic}};
}

// An array to be written. values_in(cells) takes them in the block's own numbers.
template <int D>
struct ArrayToStore {
  std::string name;
  std::optional<int> face_axis;
  std::function<std::vector<double>(const Cells<D>&)> values_in;
};

// Values in no grid's order, which every rank has. There are `count` of them.
struct ListToStore {
  std::string name;
  Index count;
  std::function<std::vector<double>()> values;
};

inline void add_list(Checksum& checksum, const std::string& name, const std::vector<double>& values) {
  const Cells<1> all{{}, {static_cast<int>(values.size())}};
  checksum.add(name, all, all, all, values);
}

// Replaces `path` atomically.
template <int D>
void write_checkpoint_file(const fs::path& path, const Block<D>& block, const Json& record,
                           const std::vector<ArrayToStore<D>>& arrays, const std::vector<ListToStore>& lists = {}) {
  const Communicator& world = block.world;
  const std::string record_text = world.broadcast(to_text(record));
  Index values = static_cast<Index>(arrays.size()) * Cells<D>{{}, block.global_cells + filled<D>(1)}.count() +
                 static_cast<Index>(record_text.size()) / 8;
  for (const ListToStore& list : lists) values += list.count;
  replace_hdf5(path, world, values, [&](Hdf5File& file) {
    Checksum checksum;
    if (world.is_root()) checksum.add("record", record_text);
    for (const ArrayToStore<D>& array : arrays) {
      StoredArray<D>(array.name, block, array.face_axis).write(file, checksum, [&](const Cells<D>& cells) {
        return array.values_in(block.local(cells));
      });
    }
    for (const ListToStore& list : lists) {
      const std::vector<double> own = list.values();
      if (world.is_root()) add_list(checksum, list.name, own);
      file.write_list(list.name, own);
    }
    file.set_attribute("/", "format", text(checkpoint_format));
    file.set_attribute("/", "record", record_text);
    file.set_attribute("/", "checksum", checksum.total(world));
  });
}

// Read every array, and call verify() before anything is changed.
template <int D>
class CheckpointFile {
 public:
  // `setting` is what must be the same as when it was written.
  CheckpointFile(fs::path file, const Block<D>& block, const Json& setting)
      : path(std::move(file)), block_(block), file_(path, Hdf5File::Mode::read, block.world) {
    block.world.template together<InputError>([&] { size_of_input(path); });
    const std::string stated = file_.text_attribute("/", "format");
    require_intact(true);
    format = stated.size() == 1 ? stated[0] - '0' : 0;
    refuse_unless(format >= 1 && format <= checkpoint_format, " has format ", stated.substr(0, 20),
                  ", and this version of Meniscus reads formats up to ", checkpoint_format, ". Use a newer version.");
    const std::string record_text = file_.text_attribute("/", "record");
    record = Json::parse(record_text, nullptr, /*allow_exceptions=*/false);
    require_intact(record.contains("setting"));
    if (block.world.is_root()) checksum_.add("record", record_text);
    require_same(setting);
  }

  // take(cells, their values) for pieces of this rank's part, with the faces at its upper end.
  void read(const std::string& name, std::optional<int> face_axis,
            FunctionRef<void(const Cells<D>&, std::vector<double>&)> take) {
    const StoredArray<D> array(name, block_, face_axis);
    file_.read<D>(name, array.whole.upper, array.part, [&](const Cells<D>& cells, std::vector<double>& values) {
      checksum_.add(name, array.whole, cells, array.owned.within(cells), values);
      take(block_.local(cells), values);
    });
  }

  HostValues<double> read(const std::string& name, std::optional<int> face_axis, const FieldShape& shape) {
    HostValues<double> all(shape);
    read(name, face_axis, [&](const Cells<D>& cells, const std::vector<double>& values) {
      auto next = values.begin();
      visit_cells(cells, [&](const Cell<D>& cell) { all.set(cell, *next++); });
    });
    return all;
  }

  // Every rank gets all of it.
  std::vector<double> read_list(const std::string& name, Index count) {
    const Cell<1> size{static_cast<int>(count)};
    std::vector<double> all;
    file_.read<1>(name, size, {{}, size}, [&](const Cells<1>& /*part*/, const std::vector<double>& values) {
      all.insert(all.end(), values.begin(), values.end());
    });
    require_intact(true);
    if (block_.world.is_root()) add_list(checksum_, name, all);
    return all;
  }

  void verify() {
    const std::string stored = file_.text_attribute("/", "checksum");
    require_intact(checksum_.total(block_.world) == stored);
  }

  // The condition must be the same on all ranks, since they close the file together.
  template <class... Parts>
  void refuse_unless(bool condition, const Parts&... complaint) {
    if (!condition) file_.close();
    require(condition, "the checkpoint ", path.string(), complaint...);
  }

  fs::path path;
  int format = 0;
  Json record;

  void require_intact(bool condition) {
    const bool is_damaged = block_.world.any(!condition);
    refuse_unless(
        !file_.has_failed() && !is_damaged,
        " is damaged, or is no checkpoint: it cannot be read, or its checksum is wrong. Restore it from a copy, or "
        "start again.");
  }

 private:
  void require_same(const Json& setting) {
    std::string differences;
    for (const auto& item : setting.items()) {
      const Json stored = record["setting"].value(item.key(), Json());
      if (stored != item.value())
        differences += text(" ", item.key(), " was ", to_text(stored), " and is now ", to_text(item.value()), ".");
    }
    refuse_unless(differences.empty(), " is of another grid or geometry:", differences);
  }

  const Block<D>& block_;
  Hdf5File file_;
  Checksum checksum_;
};

}  // namespace meniscus::detail
