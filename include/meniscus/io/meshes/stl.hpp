// STL files, as text or binary.
#pragma once

#include <meniscus/geometry/mesh.hpp>
#include <meniscus/io/cases/spelling.hpp>
#include <meniscus/io/files.hpp>
#include <meniscus/io/images/sample_type.hpp>
#include <meniscus/io/limits.hpp>

namespace meniscus {
namespace detail {

// 80 bytes of any text and a count, and for each triangle its normal, its corners and two more bytes.
struct BinaryStl {
  static constexpr std::size_t header = 84, per_triangle = 50;
  const std::string& bytes;

  // The low byte comes first.
  double number(char kind, std::size_t place) const {
    return SampleType{kind, 4}.read(reinterpret_cast<const std::uint8_t*>(bytes.data()) + place);
  }

  std::size_t count() const { return bytes.size() < header ? 0 : static_cast<std::size_t>(number('u', header - 4)); }
  std::size_t needed_size() const { return header + per_triangle * count(); }

  // Some programs pad the file, and some leave the count at zero.
  std::vector<Triangle> triangles() const {
    std::size_t stored = (bytes.size() - header) / per_triangle;
    const auto is_padding = [&](std::size_t n) {
      return bytes.find_first_not_of(bytes.back(), header + per_triangle * n) == std::string::npos;
    };
    while (stored > count() && is_padding(stored - 1)) --stored;
    std::vector<Triangle> result(stored);
    for (std::size_t n = 0; n < result.size(); ++n) {
      for (int k = 0; k < 9; ++k)
        result[n][k / 3][k % 3] = number('f', header + per_triangle * n + std::size_t{4} * (3 + k));
    }
    return result;
  }
};

// Only the corners count: three to each facet.
inline std::vector<Triangle> read_text_stl(const std::string& source) {
  std::vector<Triangle> triangles;
  int corners = 3;
  std::string unix_lines = source;
  if (source.find('\n') == std::string::npos) std::replace(unix_lines.begin(), unix_lines.end(), '\r', '\n');
  std::istringstream lines(unix_lines);
  Index number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    std::istringstream words(line);
    for (std::string word; words >> word && folded(word) != "solid" && folded(word) != "endsolid";) {
      if (folded(word) == "facet") {
        require(corners == 3, "line ", number, ": the facet before it has ", corners, " corners, not three");
        triangles.emplace_back();
        corners = 0;
      }
      if (folded(word) != "vertex") continue;
      require(corners < 3, "line ", number, ": this vertex is not one of a facet's three");
      for (double& coordinate : triangles.back()[corners]) {
        const std::optional<double> value = words >> word ? parse_number(word) : std::nullopt;
        require(value.has_value(), "line ", number, ": a vertex needs three numbers, with decimal points");
        coordinate = value.value_or(0);
      }
      ++corners;
    }
  }
  require(corners == 3, "it ends within its last facet");
  return triangles;
}

// A binary file may start with "solid" too, but text has no zero bytes.
inline std::vector<Triangle> read_stl(const std::string& bytes) {
  const BinaryStl binary{bytes};
  constexpr std::size_t sample = 1024;
  const std::string start = bytes.substr(0, sample);
  if (start.find('\0') == std::string::npos && folded(start).find("vertex") != std::string::npos)
    return read_text_stl(bytes);
  if (bytes.size() >= binary.needed_size()) return binary.triangles();
  throw InputError(text("it is no text STL file in ASCII or UTF-8, and as a binary one it announces ", binary.count(),
                        " triangles, which take ", binary.needed_size(), " bytes, but it has ", bytes.size()));
}

inline std::shared_ptr<const MeshSurface> read_surface(const fs::path& file, double scale, int dimension) {
  const std::uintmax_t size = size_of_input(file);
  try {
    require(scale > 0 && std::isfinite(scale), "its scale must be positive, but is ", scale);
    require(size <= largest_mesh_bytes, "it has ", size, " bytes, and the limit is ", largest_mesh_bytes,
            ". Save it with fewer triangles.");
    std::vector<Triangle> triangles = read_stl(read_file(file));
    for (Triangle& corners : triangles) {
      for (Vector<3>& corner : corners) corner = scale * corner;
    }
    return std::make_shared<const MeshSurface>(triangles, dimension);
  } catch (const InputError& error) {
    throw InputError(text("the mesh ", file.string(), " is refused: ", error.what()));
  }
}

}  // namespace detail

// What an STL file encloses, with its coordinates times `scale`.
template <int D>
Implicit<D> read_mesh(const std::filesystem::path& file, double scale = 1) {
  return detail::shape_of<D>(detail::read_surface(file, scale, D));
}

}  // namespace meniscus
