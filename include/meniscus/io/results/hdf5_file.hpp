// One HDF5 file that all ranks share.
#pragma once

#include <hdf5.h>

#include <meniscus/io/files.hpp>
#include <meniscus/mesh/block.hpp>

namespace meniscus::detail {

// A rank's part of a dataset. HDF5 lists the slowest axis first.
struct Slab {
  std::vector<hsize_t> whole, start, count;

  template <int D>
  Slab(const Cell<D>& whole_size, const Cells<D>& part, int components = 1) {
    for (int d = D - 1; d >= 0; --d) add_axis(whole_size[d], part.lower[d], part.extent(d));
    if (components > 1) add_axis(components, 0, components);
  }

  void add_axis(hsize_t whole_size, hsize_t offset, hsize_t size) {
    whole.push_back(whole_size);
    start.push_back(offset);
    count.push_back(size);
  }
};

// Most calls are collective, so a failure is only noted: a rank that threw would leave the others waiting.
class Hdf5File {
 public:
  enum class Mode : std::uint8_t { read, create };

  Hdf5File(const fs::path& path, Mode mode, const Communicator& world) : world_(world) {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    const Id access = checked(H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);  // its metadata has checksums
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    // A file takes its name only once it is whole, so it needs no lock, and many clusters have none.
    H5Pset_file_locking(access, false, true);
#endif
    if (world.size() > 1) H5Pset_fapl_mpio(access, world.handle(), MPI_INFO_NULL);
    file_ = mode == Mode::create ? H5Fcreate(path.c_str(), H5F_ACC_TRUNC, without_times(H5P_FILE_CREATE), access)
                                 : H5Fopen(path.c_str(), H5F_ACC_RDONLY, access);
    note(file_);
  }

  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;

  // Closing waits for all ranks, and an exception may be this rank's alone. Then HDF5 closes the file as MPI ends.
  ~Hdf5File() {
    if (world_.size() == 1 || std::uncaught_exceptions() == earlier_exceptions_) close();
    H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_);
  }

  void close() {
    if (file_ >= 0) note(H5Fclose(file_));
    file_ = -1;
  }

  // On any rank, so far.
  bool has_failed() const { return world_.any(has_failed_); }

  void add_group(const char* name) {
    checked(H5Gcreate2(file_, name, H5P_DEFAULT, without_times(H5P_GROUP_CREATE), H5P_DEFAULT));
  }

  template <class T>
  void set_attribute(const char* object, const char* name, const std::vector<T>& values) {
    const hsize_t count = values.size();
    write_attribute(object, name, std::is_same_v<T, double> ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64,
                    checked(H5Screate_simple(1, &count, nullptr)), values.data());
  }

  void set_attribute(const char* object, const char* name, const std::string& value) {
    const Id type = checked(H5Tcopy(H5T_C_S1));
    H5Tset_size(type, value.size());
    H5Tset_strpad(type, H5T_STR_NULLPAD);
    write_attribute(object, name, type, checked(H5Screate(H5S_SCALAR)), value.data());
  }

  std::string text_attribute(const char* object, const char* name) {
    const Id attribute = checked(H5Aopen_by_name(file_, object, name, H5P_DEFAULT, H5P_DEFAULT));
    const Id type = checked(H5Aget_type(attribute));
    std::string value(H5Aget_storage_size(attribute), '\0');
    has_failed_ = has_failed_ || H5Tget_class(type) != H5T_STRING || H5Tis_variable_str(type) != 0;
    if (!has_failed_) note(H5Aread(attribute, type, value.data()));
    return value;
  }

  // Writes `mine`, this rank's part of an array of that size, some layers at a time so that no large buffer is needed.
  // values_in(cells) gives their values.
  template <int D>
  void write(const std::string& name, const Cell<D>& size, const Cells<D>& mine, int components,
             FunctionRef<std::vector<double>(const Cells<D>&)> values_in, hid_t stored_type = H5T_IEEE_F64LE) {
    const std::vector<hsize_t> shape = Slab(size, Cells<D>{}, components).whole;
    const Id space = checked(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
    const Id creation = without_times(H5P_DATASET_CREATE);
    const Id dataset = checked(H5Dcreate2(file_, name.c_str(), stored_type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    const int pieces = pieces_of(size);
    for (int piece = 0; piece < pieces; ++piece) {
      const Cells<D> cells = share_of(mine, piece, pieces);
      const std::vector<double> values = values_in(cells);
      note(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, select(space, Slab(size, cells, components)), space, transfer(),
                    values.data()));
    }
  }

  // Values that every rank holds.
  void write_list(const std::string& name, const std::vector<double>& values, int components = 1,
                  hid_t stored_type = H5T_IEEE_F64LE) {
    const Cell<1> size{static_cast<int>(values.size() / components)};
    const auto values_in = [&](const Cells<1>& part) {
      return std::vector<double>(values.begin() + Index{components} * part.lower[0],
                                 values.begin() + Index{components} * part.upper[0]);
    };
    write<1>(name, size, {{}, {world_.is_root() ? size[0] : 0}}, components, values_in, stored_type);
  }

  // All ranks read together, and some layers at a time: take(cells, their values).
  template <int D>
  void read(const std::string& name, const Cell<D>& size, const Cells<D>& mine,
            FunctionRef<void(const Cells<D>&, std::vector<double>&)> take) {
    const Id dataset = checked(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
    const Id space = checked(H5Dget_space(dataset));
    std::vector<hsize_t> shape(D);
    const bool fits =
        H5Sget_simple_extent_ndims(space) == D && H5Sget_simple_extent_dims(space, shape.data(), nullptr) == D;
    has_failed_ = has_failed_ || !fits || shape != Slab(size, mine).whole;
    const int pieces = has_failed() ? 0 : pieces_of(size);
    for (int piece = 0; piece < pieces; ++piece) {
      const Cells<D> cells = share_of(mine, piece, pieces);
      std::vector<double> values(cells.count());
      note(H5Dread(dataset, H5T_NATIVE_DOUBLE, select(space, Slab(size, cells)), space, transfer(), values.data()));
      take(cells, values);
    }
  }

 private:
  class Id {
   public:
    explicit Id(hid_t id) : id_(id) {}
    Id(Id&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
    ~Id() {
      if (id_ >= 0) H5Idec_ref(id_);
    }
    operator hid_t() const { return id_; }

   private:
    hid_t id_;
  };

  template <int D>
  int pieces_of(const Cell<D>& size) const {
    constexpr Index cells_at_once = Index{1} << 18;  // enough to hide the cost of a call
    return 1 + static_cast<int>(Cells<D>{{}, size}.count() / world_.size() / cells_at_once);
  }

  void note(hid_t result) { has_failed_ = has_failed_ || result < 0; }

  Id checked(hid_t id) {
    note(id);
    return Id(id);
  }

  // Equal results then make equal files.
  Id without_times(hid_t kind) {
    Id properties = checked(H5Pcreate(kind));
    H5Pset_obj_track_times(properties, false);
    return properties;
  }

  Id transfer() {
    Id properties = checked(H5Pcreate(H5P_DATASET_XFER));
    if (world_.size() > 1) H5Pset_dxpl_mpio(properties, H5FD_MPIO_COLLECTIVE);
    return properties;
  }

  // Selects the slab in the file, and returns its shape in memory.
  Id select(hid_t space, const Slab& slab) {
    note(H5Sselect_hyperslab(space, H5S_SELECT_SET, slab.start.data(), nullptr, slab.count.data(), nullptr));
    return checked(H5Screate_simple(static_cast<int>(slab.count.size()), slab.count.data(), nullptr));
  }

  void write_attribute(const char* object, const char* name, hid_t type, hid_t space, const void* data) {
    const Id owner = checked(H5Oopen(file_, object, H5P_DEFAULT));
    note(H5Awrite(checked(H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT)), type, data));
  }

  const Communicator& world_;
  int earlier_exceptions_ = std::uncaught_exceptions();
  hid_t file_ = -1;
  bool has_failed_ = false;
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
};

// Has write(file) fill a new file of about `values` numbers, which takes the name `path` only once it is whole.
template <class Write>
void replace_hdf5(const fs::path& path, const Communicator& world, Index values, const Write& write) {
  try {
    // HDF5 does not recover from a full disk, so find out first.
    constexpr Index metadata = 32768;
    world.on_root<OutputError>([&] { OutputFile(partial(path), create_anew).reserve(8 * values + metadata); });
    Hdf5File file(partial(path), Hdf5File::Mode::create, world);
    if (!file.has_failed()) write(file);
    file.close();
    if (file.has_failed()) throw OutputError(text("cannot write ", path.string(), ": HDF5 failed. Is the disk full?"));
    world.on_root<OutputError>([&] { commit_to_disk(path); });
  } catch (const OutputError&) {
    if (world.is_root()) discard(partial(path));
    throw;
  }
}

}  // namespace meniscus::detail
