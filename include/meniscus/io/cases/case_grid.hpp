// Makes the grid that a case describes.
#pragma once

#include <meniscus/io/json_text.hpp>
#include <meniscus/mesh/grid.hpp>

namespace meniscus::detail {

template <int N, class T = double>
Array<T, N> to_array(const Json& list) {
  Array<T, N> values{};
  for (std::size_t k = 0; k < list.size(); ++k) values[static_cast<int>(k)] = list[k].get<T>();
  return values;
}

// Puts the key in front of what the library complains of.
template <class Work>
auto under_key(const std::string& path, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    const std::string message = error.what();
    throw InputError(message.rfind(path, 0) == 0 ? message : path + ": " + message);
  }
}

template <int D>
Grid<D> read_grid(const Json& domain, MPI_Comm communicator) {
  const auto corner = [](const Json& box, const char* key) { return to_array<D>(box[key]); };
  return under_key("domain", [&] {
    Grid<D> grid(corner(domain, "lower"), corner(domain, "upper"), to_array<D, int>(domain["cells"]), communicator);
    if (domain.contains("fine")) {
      grid = grid.graded(corner(domain["fine"], "lower"), corner(domain["fine"], "upper"),
                         domain.value("growth", default_growth));
    }
    return domain["axisymmetric"] ? grid.axisymmetric() : grid;
  });
}

// Of the whole grid.
inline std::vector<int> cells_along_axes(const Json& description) {
  const auto list = [](const auto& grid) { return std::vector<int>(grid.cells().begin(), grid.cells().end()); };
  const Json& domain = description["domain"];
  return domain["cells"].size() == 2 ? list(read_grid<2>(domain, MPI_COMM_SELF))
                                     : list(read_grid<3>(domain, MPI_COMM_SELF));
}

}  // namespace meniscus::detail
