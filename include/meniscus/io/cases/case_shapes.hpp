// Makes the shapes that a case describes.
#pragma once

#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/cases/case_images.hpp>
#include <meniscus/io/cases/formula.hpp>
#include <meniscus/io/meshes/stl.hpp>

namespace meniscus::detail {

template <int D>
struct ShapeReader {
  FormulaNames names;
  const CaseImages& images;
  Grid<D> grid;
  Words warnings{};
  std::vector<ScannedSolid<D>> scans{};
  Json facts = Json::object();  // of the scans

  Shape<D> read(const Json& given, const std::string& path) {
    const Shape<D> shape = under_key(path, [&] { return inside(given, path); });
    return given.value("invert", false) ? invert(shape) : shape;
  }

  // Says whether the solid is a scan, which is then among `scans`.
  bool add_scan(const Json& given, const std::string& path, const ContactAngle& angle) {
    if (given["shape"] != "image" || given.value("invert", false)) return false;
    under_key(path, [&] {
      const ImageFile<D> source = image_source<D>(given, images.folder, grid.lower());
      const Image image = voxels(given, source, path);
      ScannedSolid<D>* const known = scan_with(source, image);
      ScannedSolid<D>& scan = known != nullptr ? *known : scans.emplace_back(source, image);
      scan.add(image, angle);
      facts[text("porosity of the image ", source.file.filename().string())] = scan.image().porosity();
    });
    return true;
  }

 private:
  ScannedSolid<D>* scan_with(const ImageFile<D>& source, const Image& image) {
    const auto found =
        std::find_if(scans.begin(), scans.end(), [&](const auto& scan) { return scan.has_voxels_of(source, image); });
    return found == scans.end() ? nullptr : &*found;
  }

  Image voxels(const Json& given, const ImageFile<D>& source, const std::string& path) {
    Image image = images[given];
    const double voxel = voxel_of(image, source)[0];
    constexpr double most_cells_per_voxel = 100;
    const double h = smallest(grid.spacing());
    const bool misfits = voxel > most_cells_per_voxel * h || voxel * image.size[0] < h;
    if (!given.contains("voxel") && misfits)
      throw InputError(text("the image ", source.file.string(), " states a voxel of ", voxel, ", but a cell is ", h,
                            ", so its unit cannot be the case's. Give `voxel`."));
    for (const std::string& warning : image.warnings)
      warnings.push_back(text(path, ", the image ", source.file.string(), ": ", warning));
    return image;
  }

  Shape<D> inside(const Json& given, const std::string& path) {
    const auto point = [&](const char* key) { return to_array<D>(given[key]); };
    if (given["shape"] == "sphere") return Sphere<D>{point("center"), given["radius"]};
    if (given["shape"] == "ellipsoid") return Ellipsoid<D>{point("center"), point("radii")};
    if (given["shape"] == "box") return Box<D>{point("lower"), point("upper")};
    if (given["shape"] == "cylinder") return Cylinder<D>{point("from"), point("to"), given["radius"]};
    if (given["shape"] == "formula") return Implicit<D>{Formula(given["inside"], names, path + ".inside").level<D>()};
    if (given.contains("shapes")) {
      Shapes<D> parts;
      for (const auto& part : given["shapes"].items())
        parts.push_back(read(part.value(), path + ".shapes." + part.key()));
      return given["shape"] == "union" ? union_of<D>(std::move(parts)) : intersection_of<D>(std::move(parts));
    }
    if (given["shape"] == "mesh") return mesh(images.folder / given["file"].get<std::string>(), given, path);
    const ImageFile<D> source = image_source<D>(given, images.folder, grid.lower());
    Image image = voxels(given, source, path);
    const ScannedSolid<D>* const rock = scan_with(source, image);
    if (rock != nullptr && given.contains("fluid") && given.contains("label")) rock->extend(image);
    return shape_of(image, source);
  }

  // An STL file does not state its unit.
  Implicit<D> mesh(const fs::path& file, const Json& given, const std::string& path) {
    const auto surface = read_surface(file, given["scale"], D);
    const Bounds& bounds = surface->bounds();
    Vector<D> size{};
    bool overlaps = true;
    for (int d = 0; d < D; ++d) {
      size[d] = bounds.upper[d] - bounds.lower[d];
      overlaps = overlaps && bounds.lower[d] < grid.upper()[d] && bounds.upper[d] > grid.lower()[d];
    }
    const double ratio = largest(size) / largest(grid.upper() - grid.lower());
    const std::string misfit = text("the mesh ", file.string(), " reaches from ", bounds.lower, " to ", bounds.upper,
                                    ", and the domain from ", grid.lower(), " to ", grid.upper(), ": it is ",
                                    rounded(ratio), " times as large", overlaps ? "" : ", and lies outside",
                                    ". Check `scale`, which is 0.001 for a file in millimetres and a case in metres.");
    constexpr double doubtful = 10, absurd = 300;
    require(ratio < absurd && largest(size) > smallest(grid.spacing()) && (overlaps || !given.value("invert", false)),
            misfit);
    if (ratio > doubtful || !overlaps) warnings.push_back(text(path, ": ", misfit));
    if (surface->loose_edges > 0) {
      warnings.push_back(
          text(path, ": ", surface->loose_edges, " edges of the mesh ", file.string(),
               " belong to one triangle alone. No hole was found there, but look at the report's picture."));
    }
    return shape_of<D>(surface);
  }
};

}  // namespace meniscus::detail
