// Makes the shapes that a case describes.
#pragma once

#include <meniscus/io/cases/case_grid.hpp>
#include <meniscus/io/cases/formula.hpp>
#include <meniscus/io/images/image_file.hpp>
#include <meniscus/io/meshes/stl.hpp>

namespace meniscus::detail {

template <int D>
struct ShapeReader {
  Json constants;
  fs::path folder;  // of the files
  Grid<D> grid;
  Words warnings{};

  Shape<D> read(const Json& given, const std::string& path) {
    const Shape<D> shape = under_key(path, [&] { return inside(given, path); });
    return given.value("invert", false) ? invert(shape) : shape;
  }

 private:
  Shape<D> inside(const Json& given, const std::string& path) {
    const auto point = [&](const char* key) { return to_array<D>(given[key]); };
    if (given["shape"] == "sphere") return Sphere<D>{point("center"), given["radius"]};
    if (given["shape"] == "ellipsoid") return Ellipsoid<D>{point("center"), point("radii")};
    if (given["shape"] == "box") return Box<D>{point("lower"), point("upper")};
    if (given["shape"] == "cylinder") return Cylinder<D>{point("from"), point("to"), given["radius"]};
    if (given["shape"] == "formula") return Implicit<D>{Formula(given["inside"], constants, path + ".inside")};
    const fs::path file = folder / given["file"].get<std::string>();
    return given["shape"] == "mesh" ? mesh(file, given, path) : image(file, given, path);
  }

  Implicit<D> image(const fs::path& file, const Json& given, const std::string& path) {
    ImageFile<D> source{file, given["voxel"], given["pore"]};
    source.lower = given.contains("lower") ? to_array<D>(given["lower"]) : grid.lower();
    source.bits = given.value("bits", source.bits);
    if (given.contains("size")) source.size = to_array<D, int>(given["size"]);
    const Image voxels = read_voxels(source);
    for (const std::string& warning : voxels.warnings)
      warnings.push_back(text(path, ", the image ", file.string(), ": ", warning));
    return shape_of(voxels, source);
  }

  // An STL file does not state its unit.
  Implicit<D> mesh(const fs::path& file, const Json& given, const std::string& path) {
    const auto surface = read_surface(file, given["scale"]);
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
