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
    if (domain.contains("depth")) grid = grid.shallow(domain["depth"]);
    return domain["axisymmetric"] ? grid.axisymmetric() : grid;
  });
}

inline bool has_fluids(const Json& experiment) {
  return experiment["type"] != "permeability" && experiment["type"] != "diffusivity";
}

// The flow still decides whether levels pay.
inline bool may_adapt(const Json& description) {
  return description["domain"].value("adaptive", true) && !description.contains("experiment");
}

// The same case with equal cells everywhere, as wide as those of its fine box. An adaptive grid keeps that box finest.
inline Json without_grading(Json description) {
  Json& domain = description["domain"];
  for (std::size_t d = 0; d < domain["cells"].size(); ++d) {
    const auto length = [d](const Json& box) { return box["upper"][d].get<double>() - box["lower"][d].get<double>(); };
    const double count = std::round(domain["cells"][d].get<double>() * length(domain) / length(domain["fine"]));
    domain["cells"][d] = static_cast<int>(min<double>(count, Layout<2>::most_cells + 1));
  }
  description["finest_box"] = domain["fine"];
  description["domain"].erase("fine");
  description["output"].emplace("grid", "levels");  // its user has not asked for so many cells
  return description;
}

// Of the whole grid.
inline std::vector<int> cells_along_axes(const Json& description) {
  const auto list = [](const auto& grid) { return std::vector<int>(grid.cells().begin(), grid.cells().end()); };
  const Json& domain = description["domain"];
  return domain["cells"].size() == 2 ? list(read_grid<2>(domain, MPI_COMM_SELF))
                                     : list(read_grid<3>(domain, MPI_COMM_SELF));
}

}  // namespace meniscus::detail
