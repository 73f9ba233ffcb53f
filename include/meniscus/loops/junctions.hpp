// Where two levels meet. A junction is a face of a coarse leaf, and the faces of the finer leaves across it. Bricks
// treat it as any face, with their ghosts. Lists of the junctions then make both sides agree. Manual, "Levels".
#pragma once

#include <meniscus/fields/brick_field.hpp>
#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

// Areas, volumes and lengths are in the metric's units.
template <int D>
struct Junction {
  static constexpr int parts = 1 << (D - 1);

  Slot coarse, fine, coarse_face, fine_face;  // of the fine ones the first; the others lie in its brick
  Array<float, parts> areas;                  // of the fine faces; zero for one beyond the grid's end
  float inverse_area;                         // of their sum
  float inverse_distance;                     // between the coarse centre and the fine ones
  float coarse_area;
};

// A junction as a kernel sees it.
template <int D>
struct JunctionView {
  const Junction<D>& own;
  Index number;
  int axis;
  int sign;  // 1 if the fine cells lie above the coarse one
  Array<int, Junction<D>::parts> lanes;

  // work(lanes from the first fine cell or face, that face's area)
  template <class Work>
  MENISCUS_FORMULA void for_parts(const Work& work) const {
    MENISCUS_UNROLL
    for (int k = 0; k < Junction<D>::parts; ++k) work(lanes[k], own.areas[k]);
  }

  // Σ a value(lanes)
  template <class T, class Value>
  MENISCUS_FORMULA T sum(const Value& value) const {
    T total = 0;
    for_parts([&](int lane, float area) { total += area * static_cast<T>(value(lane)); });
    return total;
  }

  // q_coarse − ⟨q_fine⟩,  where q(slot) gives a cell's value
  template <class T, class Q>
  MENISCUS_FORMULA T drop(const Q& q) const {
    const T at_coarse = q(own.coarse);
    return own.inverse_area * sum<T>([&](int lane) { return at_coarse - static_cast<T>(q(own.fine + lane)); });
  }

  // What the coarse face must carry to match the fine ones.
  template <class Faces>
  MENISCUS_FORMULA double mean_of_faces(const Faces& values) const {
    return sum<double>([&](int lane) { return values.in_slot(own.fine_face + lane); }) / own.coarse_area;
  }

  template <class Faces>
  MENISCUS_FORMULA void set_faces(const Faces& values, double value) const {
    values.in_slot(own.coarse_face) = value;
    for_parts([&](int lane, float area) {
      if (area > 0) values.in_slot(own.fine_face + lane) = value;
    });
  }
};

// The lanes from the first fine face across an axis to each of them.
template <int D>
Array<int, Junction<D>::parts> junction_lanes(int axis) {
  Array<int, Junction<D>::parts> lanes{};
  for (int k = 0; k < Junction<D>::parts; ++k)
    lanes[k] = (k & 1) * lane_stride(axis == 0 ? 1 : 0) + (k >> 1) * lane_stride(axis == 2 ? 1 : 2);
  return lanes;
}

template <int D, class Kernel>
struct OnJunctions {
  const Junction<D>* list;
  Index first;
  int axis, sign;
  Array<int, Junction<D>::parts> lanes;
  Kernel kernel;

  MENISCUS_FORMULA void operator()(Index n) const {
    kernel(JunctionView<D>{list[first + n], first + n, axis, sign, lanes});
  }
};

template <int D, class Space>
class Junctions {
 public:
  // For each side of a coarse cell, a list for each level of the fine cells.
  using Groups = Array<std::vector<std::vector<Junction<D>>>, 2 * D>;

  void assign(const Groups& groups) {
    on_host.clear();
    for (int side = 0; side < 2 * D; ++side) {
      starts_[side].assign(1, static_cast<Index>(on_host.size()));
      for (const std::vector<Junction<D>>& group : groups[side]) {
        on_host.insert(on_host.end(), group.begin(), group.end());
        starts_[side].push_back(static_cast<Index>(on_host.size()));
      }
    }
    list_ = {"meniscus::junctions", on_host};
  }

  bool exist() const { return !on_host.empty(); }

  // kernel(junction) for all, or for those whose fine cells are of one level. It may change their cells, since no two
  // junctions of a launch share one.
  template <class Kernel>
  void for_each(const char* label, const Kernel& kernel, std::optional<int> level = {}) const {
    for (int side = 0; side < 2 * D && exist(); ++side) {
      const Index first = starts_[side][level.value_or(0)],
                  end = level ? starts_[side][*level + 1] : starts_[side].back();
      launch<Space>(label, end - first,
                    OnJunctions<D, Kernel>{list_.span().data, first, side / 2, 2 * (side % 2) - 1,
                                           junction_lanes<D>(side / 2), kernel});
    }
  }

  // kernel(axis, i) on those of a tile's `faces` that are a junction's.
  template <class Kernel>
  void for_faces(const Tile<D, Space>& tile, const Array<Cells<D>, D>& faces, const Kernel& kernel) const {
    for (const BrickSet<D>* set : {&fine_faces, &coarse_faces}) {
      if (exist()) tile.for_each(faces, *set, kernel);
    }
  }

  std::vector<Junction<D>> on_host;
  // Their faces, by the axis: those of the fine cells, and those of the coarse ones.
  BrickSet<D> fine_faces, coarse_faces;

 private:
  Array<std::vector<Index>, 2 * D> starts_;
  Field<Space, Junction<D>> list_;
};

}  // namespace meniscus::detail
