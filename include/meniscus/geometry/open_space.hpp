// How much of each cell and face the solids leave open.
#pragma once

#include <deque>
#include <map>
#include <meniscus/geometry/cell_nodes.hpp>
#include <meniscus/geometry/solids.hpp>
#include <meniscus/loops/set_up_threads.hpp>
#include <mutex>
#include <vector>

namespace meniscus::detail {

template <int D>
class OpenSpace {
 public:
  struct Part {
    float fraction = 1;
    Array<float, D> centroid{};  // from the centre, in cells
  };

  OpenSpace(const Block<D>& block, const Solids<D>& solids, const Cells<D>& cells)
      : block_(block),
        solids_(solids),
        walls_(solids.level, smallest(block.spacing)),
        cells_(cells),
        zone_{cells.lower - filled<D>(1), cells.upper + filled<D>(1)} {
    if (solids.empty()) return;
    records_ = {{{}, filled<2 * D>(1.0F)}, {{0, {}}, {}}};
    numbers_.resize(zone_.count());
    std::mutex keeping;
    for_slabs(block, cells, [&](const Cells<D>& slab) {
      Survey survey{std::vector<Answer>(lattice().count()), std::vector<Answer>(D * corners().count()), {}, {}};
      for (int layer = slab.lower[D - 1]; layer < slab.upper[D - 1]; ++layer) {
        visit_cells(slab.with(D - 1, layer, layer + 1), [&](const Cell<D>& cell) { measure(cell, survey); });
        // The next layer shares the answers on this one's top.
        for (auto [answers, parts] : {std::pair(&survey.probes, 3), std::pair(&survey.edges, 2)})
          std::fill(std::copy(answers->end() - answers->size() / parts, answers->end(), answers->begin()),
                    answers->end(), Answer{});
      }
      const std::lock_guard lock(keeping);
      for (const auto& [cell, record] : survey.cut_cells) own_record(cell) = record;
      filled_nodes_.merge(survey.filled_nodes);
    });
    for (const auto& divided : filled_nodes_) share_faces(cells.cell(divided.first));
  }

  bool has_solids() const { return !solids_.empty(); }
  const Part& volume(const Cell<D>& cell) const { return has_solids() ? record(cell).part : whole_; }
  double aperture(int axis, const Cell<D>& face) const {
    return has_solids() ? min(record(face).shares[2 * axis], record(moved(face, axis, -1)).shares[2 * axis + 1]) : 1;
  }

  // Only solids can seal a face off.
  void close(int axis, const Cell<D>& face) { narrow(face, 2 * axis, 0); }

  // The wall's area times its normal, which points into the fluid. The wall closes the cell.
  Vector<D> wall(const Cell<D>& cell) const {
    Vector<D> result{};
    for (int d = 0; d < D; ++d) result[d] = aperture(d, moved(cell, d, 1)) - aperture(d, cell);
    return result;
  }

  Wetting wetting(const Cell<D>& cell) const { return solids_.wetting(node_position(block_, cell, filled<D>(1), 2)); }

 private:
  using Nodes = CellNodes<D>;
  enum class Answer : std::uint8_t { unasked, no, yes };
  static constexpr int no_axis = -1, subdivisions = Nodes::subdivisions;
  static constexpr double least_fraction = 1e-3;  // a smaller part is closed, which keeps the matrix well scaled

  // All whole cells share the first, and all solid ones the second.
  struct Record {
    Part part;
    Array<float, 2 * D> shares;  // of its faces, as this cell sees them
  };
  static constexpr std::uint32_t of_solid = 1;

  // What one thread has found.
  struct Survey {
    std::vector<Answer> probes, edges;  // whether a solid is there, around one layer of cells
    std::vector<std::pair<Cell<D>, Record>> cut_cells;
    std::map<Index, typename Nodes::Marks> filled_nodes;
  };

  const Record& record(const Cell<D>& cell) const { return records_[numbers_[zone_.number(cell)]]; }

  Record& own_record(const Cell<D>& cell) {
    std::uint32_t& number = numbers_[zone_.number(cell)];
    if (number > of_solid) return records_[number];
    records_.push_back(records_[std::exchange(number, records_.size())]);
    return records_.back();
  }

  // The corners of one layer of cells, and those with the middles between them.
  Cells<D> corners() const { return Cells<D>{cells_.lower, zone_.upper}.with(D - 1, 0, 2); }
  Cells<D> lattice() const {
    return Cells<D>{cells_.lower + cells_.lower, cells_.upper + zone_.upper}.with(D - 1, 0, 3);
  }
  static Cell<D> in_layer(const Cell<D>& cell) { return moved(cell, D - 1, -cell[D - 1]); }

  template <class Ask>
  static bool once(Answer& answer, const Ask& ask) {
    if (answer == Answer::unasked) answer = ask() ? Answer::yes : Answer::no;
    return answer == Answer::yes;
  }

  // Of the cell's corners, and the middles between them.
  Index count_solid_probes(const Level<D>& level, const Cell<D>& cell, Survey& survey) const {
    Index solid = 0;
    visit_cells(Cells<D>{{}, filled<D>(3)}, [&](const Cell<D>& node) {
      solid += once(survey.probes[lattice().number(in_layer(cell + cell) + node)],
                    [&] { return level(node_position(block_, cell, node, 2)) >= 0; });
    });
    return solid;
  }

  bool has_wall_on_an_edge(const Cell<D>& cell, Survey& survey) const {
    bool found = false;
    for (int d = 0; d < D; ++d) {
      visit_cells(Cells<D>{{}, filled<D>(2)}.with(d, 0, 1), [&](const Cell<D>& corner) {
        found = found || once(survey.edges[D * corners().number(in_layer(cell) + corner) + d], [&] {
                  const Vector<D> from = node_position(block_, cell, corner, 1);
                  return walls_.between(from, moved(from, d, cell_size(block_, cell)[d])).has_value();
                });
      });
    }
    return found;
  }

  std::optional<HiddenWalls<D>> walls_near(const Cell<D>& cell) const {
    return walls_.near(node_position(block_, cell, filled<D>(1), 2), 0.5 * norm(cell_size(block_, cell)));
  }

  void narrow(const Cell<D>& cell, int side, float fraction) {
    float& share = own_record(cell).shares[side];
    share = min(share, fraction);
  }

  void measure(const Cell<D>& cell, Survey& survey) {
    const LevelRange range = range_in_cell(block_, solids_.level, cell);
    if (range.is_outside()) return;
    constexpr Index probes = D == 2 ? 9 : 27;
    const std::optional<HiddenWalls<D>> near = range.is_inside() ? std::nullopt : walls_near(cell);
    const HiddenWalls<D>& walls = near ? *near : walls_;
    const Index solid = range.is_inside() ? probes : count_solid_probes(walls.level(), cell, survey);
    const bool is_fine = largest(cell_size(block_, cell)) <= range.grain * (1 + least_fraction);
    if (solid == 0 && !range.is_known() && (is_fine || !has_wall_on_an_edge(cell, survey))) return;

    numbers_[zone_.number(cell)] = of_solid;
    if (solid == probes) return;
    const Nodes nodes(block_, walls, cell, range.grain);
    const Nodes kept = nodes.largest_piece();
    const bool is_divided = kept.filled_nodes().any();
    if (is_divided) survey.filled_nodes[cells_.number(cell)] = kept.filled_nodes();
    const Part part = open_part(kept, Nodes::all(), no_axis);
    if (part.fraction == 0) return;
    Record& own = survey.cut_cells.emplace_back(cell, Record{part, {}}).second;
    // The wall moves to the faces that only the other pieces reach, and keeps its volume.
    if (is_divided) own.part.fraction = open_part(nodes, Nodes::all(), no_axis).fraction;
    for (int side = 0; side < 2 * D; ++side)
      own.shares[side] = is_divided && open_share(kept, side) == 0 ? 0 : open_share(nodes, side);
  }

  // A face between two divided cells is closed unless their largest pieces meet in it.
  void share_faces(const Cell<D>& cell) {
    for (int d = 0; d < D; ++d) {
      const Cell<D> above = moved(cell, d, 1);
      if (!cells_.contains(above) || filled_nodes_.count(cells_.number(above)) == 0) continue;
      const typename Nodes::Marks& theirs = filled_nodes_.at(cells_.number(above));
      Nodes nodes = Nodes(block_, walls_, cell, range_in_cell(block_, solids_.level, cell).grain).largest_piece();
      visit_cells(Nodes::on_side(2 * d), [&](const Cell<D>& node) {
        if (theirs[Nodes::all().number(node)]) nodes.fill(moved(node, d, +subdivisions));
      });
      if (open_share(nodes, 2 * d + 1) == 0) narrow(cell, 2 * d + 1, 0);
    }
  }

  static float open_share(const Nodes& nodes, int side) {
    return open_part(nodes, Nodes::on_side(side), side / 2).fraction;
  }

  // Of the cell, or with `flat_axis` of a face across that.
  static Part open_part(const Nodes& nodes, const Cells<D>& points, int flat_axis) {
    Index open = 0;
    visit_cells(points, [&](const Cell<D>& node) { open += nodes.is_open(node); });
    if (open == points.count()) return {};
    const Part part = open == 0 ? Part{0, {}} : integrate(nodes, points, flat_axis);
    return part.fraction < least_fraction ? Part{0, {}} : part;
  }

  // Takes the level as linear in each sub-cell.
  static Part integrate(const Nodes& nodes, Cells<D> pieces, int flat_axis) {
    for (int d = 0; d < D; ++d) pieces.upper[d] -= int{d != flat_axis};
    double total = 0;
    Vector<D> moment{};
    visit_cells(pieces, [&](const Cell<D>& piece) {
      double sum = 0;
      Vector<D> rise{};
      const Index first = Nodes::all().number(piece);
      MENISCUS_UNROLL
      for (int bits = 0; bits < 1 << D; ++bits) {
        if (flat_axis != no_axis && (bits >> flat_axis & 1) != 0) continue;
        Cell<D> corner{};
        for (int d = 0; d < D; ++d) corner[d] = bits >> d & 1;
        const double level = clamp(nodes.level(first + Nodes::all().number(corner)), -far_level, +far_level);
        sum += level;
        for (int d = 0; d < D; ++d) rise[d] += (4 * corner[d] - 2) * level;
      }
      if (flat_axis != no_axis) rise[flat_axis] = 0;
      const bool is_cut = 4 * square(sum) < dot(rise, rise);
      if (!is_cut && sum >= 0) return;
      const double inverse_width = is_cut ? 1 / norm(rise) : 0;
      const double open = is_cut ? 0.5 - sum * inverse_width : 1, shift = 0.5 * (1 - open) * inverse_width;
      total += open;
      for (int d = 0; d < D; ++d) moment[d] += open * ((piece[d] + 0.5 - shift * rise[d]) / subdivisions - 0.5);
    });
    Part part{static_cast<float>(total / static_cast<double>(pieces.count())), {}};
    for (int d = 0; d < D && total > 0; ++d) part.centroid[d] = static_cast<float>(moment[d] / total);
    return part;
  }

  const Block<D>& block_;
  const Solids<D>& solids_;
  HiddenWalls<D> walls_;
  Cells<D> cells_, zone_;
  std::map<Index, typename Nodes::Marks> filled_nodes_;
  Part whole_;
  std::vector<std::uint32_t> numbers_;  // of the cells' records; empty without solids
  std::deque<Record> records_;
};

}  // namespace meniscus::detail
