// Makes the shapes that a case takes from scans, where several may share one.
#pragma once

#include <map>
#include <meniscus/fluids/fluid.hpp>
#include <meniscus/geometry/voxel_labels.hpp>
#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/images/image_file.hpp>

namespace meniscus::detail {

template <int D>
ImageFile<D> image_source(const Json& given, const fs::path& folder, const Vector<D>& domain_corner) {
  require(given.contains("pore") != given.contains("label"), "an image needs either `pore` or `label`");
  const auto values = [&](const char* key) {
    const Json value = given.value(key, Json::array());
    return value.is_array() ? value.get<std::vector<double>>() : std::vector<double>{value.get<double>()};
  };
  ImageFile<D> source{folder / given["file"].get<std::string>(), 0, 0};
  const Json voxel = given.value("voxel", Json(0));
  if (voxel.is_array()) source.voxel_edges = to_array<D>(voxel);
  if (voxel.is_number()) source.voxel = voxel;
  source.lower = given.contains("lower") ? to_array<D>(given["lower"]) : domain_corner;
  source.bits = given.value("bits", source.bits);
  if (given.contains("size")) source.size = to_array<D, int>(given["size"]);
  source.pores = values("pore");
  source.labels = values("label");
  if (match(given.value("type", ""), sample_type_names())) source.type = given["type"];  // a patch's is that of a side
  source.is_big_endian = given.value("endian", "") == "big";
  if (given.contains("crop"))
    source.crop = {to_array<D, int>(given["crop"]["lower"]), to_array<D, int>(given["crop"]["upper"])};
  return source;
}

// The images of a case, each read once and by all ranks together.
class CaseImages {
 public:
  CaseImages(fs::path case_folder, MPI_Comm communicator)
      : folder(std::move(case_folder)), communicator_(communicator) {}

  const Image& read(const Json& given, const std::string& path, std::size_t dimension) {
    if (images_.count(key_of(given)) > 0) return (*this)[given];
    const Communicator world(communicator_);
    return images_
        .emplace(key_of(given), under_key(path,
                                          [&] {
                                            return dimension == 2
                                                       ? read_voxels(image_source<2>(given, folder, {}), world)
                                                       : read_voxels(image_source<3>(given, folder, {}), world);
                                          }))
        .first->second;
  }

  void read_all(const Json& description) {
    const std::function<void(const Json&, const std::string&)> read_list = [&](const Json& shapes,
                                                                               const std::string& path) {
      for (const auto& item : shapes.items()) {
        const std::string own = path + "." + item.key();
        if (item.value()["shape"] == "image") read(item.value(), own, description["domain"]["cells"].size());
        if (item.value().contains("shapes")) read_list(item.value()["shapes"], own + ".shapes");
      }
    };
    for (const auto& side : description["boundaries"].items()) {
      if (side.value().contains("patches"))
        read_list(side.value()["patches"], text("boundaries.", side.key(), ".patches"));
    }
    read_list(description["solids"], "solids");
    read_list(description["initial"]["regions"], "initial.regions");
  }

  // One that has been read.
  const Image& operator[](const Json& given) const { return images_.at(key_of(given)); }

  fs::path folder;

 private:
  static std::string key_of(const Json& given) {
    Json key;
    for (const char* name : {"file", "voxel", "pore", "label", "size", "crop", "bits", "endian", "type"})
      key.push_back(given.value(name, Json()));
    return key.dump();
  }

  MPI_Comm communicator_;
  std::map<std::string, Image> images_;
};

// The solids that one scan gives. They are smoothed as one, since each by itself would leave cracks between them.
template <int D>
class ScannedSolid {
 public:
  ScannedSolid(ImageFile<D> source, Image image) : source_(std::move(source)), image_(std::move(image)) {}

  const Image& image() const { return image_; }
  Vector<D> voxel() const { return voxel_of(image_, source_); }

  bool has_voxels_of(const ImageFile<D>& other, const Image& image) const {
    const auto equal = [](const auto& a, const auto& b) { return std::equal(a.begin(), a.end(), b.begin()); };
    return other.file == source_.file && equal(voxel_of(image, other), voxel()) && equal(other.lower, source_.lower) &&
           equal(image.size, image_.size);
  }

  // A later solid's angle replaces an earlier one's in the voxels that both have.
  void add(const Image& image, const ContactAngle& angle) {
    require(angles_.size() < std::numeric_limits<std::uint8_t>::max(), "one image can give at most 255 solids");
    angles_.push_back(angle);
    if (angles_.size() == 1) return;
    if (owners_.empty()) owners_.assign(image_.is_inside.begin(), image_.is_inside.end());
    for (std::size_t n = 0; n < owners_.size(); ++n) {
      if (!image.is_inside[n]) continue;
      image_.is_inside[n] = true;
      owners_[n] = static_cast<std::uint8_t>(angles_.size());
    }
  }

  Implicit<D> shape() const { return shape_of(image_, source_); }

  // That of the nearest voxel's owner.
  ContactAngle angle() const {
    if (angles_.size() == 1) return angles_[0];
    const auto owners = std::make_shared<std::vector<std::uint8_t>>(owners_);
    spread_labels(image_.size, *owners);
    return {angles_[0].fluid, 90,
            [owners, angles = angles_, size = image_.size, lower = source_.lower, edge = voxel()](const Vector<3>& x) {
              Cell<3> voxel{};
              for (int d = 0; d < D; ++d)
                voxel[d] = static_cast<int>(clamp((x[d] - lower[d]) / edge[d], 0.0, size[d] - 1.0));
              const ContactAngle& own = angles[max<int>((*owners)[Cells<3>{{}, size}.number(voxel)], 1) - 1];
              return wettability_through(angles[0].fluid, own, x);
            }};
  }

  // A fluid's voxels go on into the rock, or a film of the other fluid would line every wall.
  void extend(Image& fluid) const {
    constexpr std::uint8_t inside = 1, outside = 2;
    std::vector<std::uint8_t> labels(fluid.is_inside.size());
    for (std::size_t n = 0; n < labels.size(); ++n)
      labels[n] = image_.is_inside[n] ? 0 : fluid.is_inside[n] ? inside : outside;
    spread_labels(image_.size, labels);
    for (std::size_t n = 0; n < labels.size(); ++n) fluid.is_inside[n] = labels[n] == inside;
  }

 private:
  ImageFile<D> source_;
  Image image_;
  std::vector<ContactAngle> angles_;
  std::vector<std::uint8_t> owners_;
};

}  // namespace meniscus::detail
