// Fills ghost cells: from other levels, from neighbouring ranks, across periodic sides, and from boundary conditions.
// Each way has a list of places in the fields, which is made when it is first needed.
#pragma once

#include <map>
#include <meniscus/loops/families.hpp>
#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

struct GhostSource {
  Slot ghost, source;
  int line;    // see LineNumber
  float slip;  // λ/(λ + δ), where the source lies δ from a wall with the slip length λ
};

// Fills one field's ghosts at one end of an axis, where all have the same rule.
template <class T>
struct FillGhost {
  T* values;
  const GhostSource* list;
  double sign, offset;

  MENISCUS_FORMULA void operator()(Index n) const {
    values[list[n].ghost] = static_cast<T>(sign * values[list[n].source] + offset);
  }
};

// A few fields as one kernel sees them, with their rules at the two ends of one axis.
struct FieldBatch {
  static constexpr int room = 6;

  Array<Output, room> values;
  Array<Array<Reflection, 2>, room> rules;
  int count;

  MENISCUS_FORMULA Stored at(int k, Slot place) const { return {values[k].data, place, values[k].is_double}; }
};

// The same for several fields at both ends, also where a side's rules vary.
struct FillGhosts {
  FieldBatch fields;
  Span<GhostSource> list;
  Index at_lower_end;
  int axis;

  MENISCUS_FORMULA void operator()(Index n) const {
    for (int k = 0; k < fields.count; ++k) {
      Reflection rule = fields.rules[k][int{n >= at_lower_end}];
      if (rule.faces != nullptr) {
        const FaceCondition& face = rule.faces[list[n].line];
        rule = rule.component == Reflection::of_pressure ? face.pressure_reflection()
                                                         : face.velocity_reflection(axis, rule.component);
      }
      // Navier's condition:  u − u_wall = λ ∂u/∂n
      if (rule.sign < 0 && rule.component != Reflection::of_pressure && rule.component != axis)
        rule = {2.0 * list[n].slip - 1, (1 - list[n].slip) * rule.offset};
      if (fields.rules[k][int{n >= at_lower_end}].sign != 0)
        fields.at(k, list[n].ghost) = rule.sign * fields.at(k, list[n].source) + rule.offset;
    }
  }
};

// Between fields and a message, in which one field's cells follow another's.
struct CopyMessage {
  FieldBatch fields;
  Span<Slot> places;
  double* message;
  bool is_outgoing;

  MENISCUS_FORMULA void operator()(Index n) const {
    for (int k = 0; k < fields.count; ++k) {
      if (is_outgoing) {
        message[k * places.size + n] = fields.at(k, places[n]);
      } else if (places[n] >= brick_lanes) {
        fields.at(k, places[n]) = message[k * places.size + n];
      }
    }
  }
};

// Fills the ghost beyond a side from the cell i beside it, in the field of that side's axis.
template <int D>
struct Mirror {
  Outputs<D> fields;
  double sign;

  MENISCUS_FORMULA void operator()(int side, Index i) const {
    const Output values = fields[side / 2];
    write_if_changed(values, i + (side % 2 == 0 ? -1 : 1) * stride_of(side / 2), sign * values[i]);
  }
};

// Fills one layer beyond the sides of `cells`, without corners. It reads only the cells beside the sides, so it may run
// together with the loop that writes those.
template <int D>
FaceLoop<D, 2 * D, Mirror<D>> mirror_loop(const Block<D>& block, const Cells<D>& cells, const BrickSet<D>& set,
                                          const Mirror<D>& mirror) {
  Array<Cells<D>, 2 * D> layers = block.on_sides(cells);
  for (int d = 0; d < D; ++d) layers[2 * d + 1] = layers[2 * d + 1].shifted(moved(Cell<D>{}, d, -1));
  for (Cells<D>& layer : layers) layer = layer.within(cells);
  return {layers, set, mirror};
}

template <int D, class Space>
class Halo {
 public:
  // `stored` holds all bricks.
  Halo(const GridLevels<D>& levels, const Addresses& on_host, const BrickSet<D>& stored)
      : levels_(&levels), block_(&levels[0]), addresses_(on_host), stored_(&stored) {}

  // Only with levels. Ranks agree on the bricks of their tree, but not on which of those the solids fill.
  LevelGhosts<D, Space> between_levels;
  std::vector<BrickList<D>> tree_bricks;

  void forget_lists() { lists_.clear(); }

  // Fills up to `depth` layers. Axis follows axis and takes the earlier ghosts along, which fills the corners.
  [[gnu::noinline]] void fill(const HaloFields<D>& fields, int depth = Block<D>::deep_halo) const {
    between_levels.fill(fields);
    for (int d = 0; d < D; ++d) {
      if (block_->ranks.parts[d] > 1) exchange(fields, d, lists(d, depth));
      bool has_work = wraps(d);
      for (const auto& field : fields.members)
        has_work = has_work || reflects(field.rules, 2 * d) || reflects(field.rules, 2 * d + 1);
      if (has_work) fill_locally(fields, d, lists(d, depth));
    }
  }

 private:
  using Buffer = SharedArray<Space, MpiMemory<Space>>;

  struct Lists {
    Field<Space, GhostSource> local;
    Index at_lower_end = 0;
    Array<Field<Space, Slot>, 2> outgoing, incoming;
  };

  bool wraps(int axis) const { return block_->is_periodic(axis) && block_->ranks.parts[axis] == 1; }
  bool reflects(const Reflections<D>& rules, int side) const { return block_->touches(side) && rules[side].sign != 0; }

  const Lists& lists(int axis, int depth) const {
    const auto found = lists_.find(depth * D + axis);
    return found != lists_.end() ? found->second : lists_[depth * D + axis] = make_lists(axis, depth);
  }

  // The ghosts at one end of an axis.
  static Cells<D> ghosts_at(const Block<D>& block, int axis, int end, int depth) {
    const Cells<D> interior = block.layout.interior();
    Cells<D> cells = interior;
    for (int d = 0; d < D; ++d) {
      cells.upper[d] += int{block.touches(2 * d + 1)};  // the faces on the upper sides
      const int layers = min(depth, block.layout.ghosts[d]);
      if (d < axis) cells = cells.with(d, interior.lower[d] - layers, interior.upper[d] + layers);
    }
    const int layers = block.touches(2 * axis + end) ? ghosts_beyond_sides : min(depth, block.layout.ghosts[axis]);
    const int first = end == 0 ? interior.lower[axis] - layers : interior.upper[axis];
    return cells.with(axis, first, first + layers);
  }

  void list_sources(int level, int axis, int end, int depth, std::vector<GhostSource>& list) const {
    const Block<D>& block = (*levels_)[level];
    const int first = block.layout.first[axis], length = block.layout.cells[axis];
    const LineNumber<D> line = LineNumber<D>::along(block.layout, axis);
    stored_->levels[level].visit_cells_in(ghosts_at(block, axis, end, depth), [&](const Cell<D>& ghost) {
      const int place = ghost[axis] - first;
      Cell<D> source = ghost;
      source[axis] = first + (block.is_periodic(axis) ? (place % length + length) % length
                                                      : clamp(2 * end * length - 1 - place, 0, length - 1));
      const double slip = block_->has_slip ? block.slip_length(2 * axis + end, source) : 0;
      const double distance =
          std::abs(block.position(axis, source[axis] + 0.5) - (end == 0 ? block.lower : block.upper)[axis]);
      list.push_back({static_cast<Slot>(addresses_(ghost)), static_cast<Slot>(addresses_(source)),
                      static_cast<int>(line(ghost)), static_cast<float>(slip / (slip + distance))});
    });
  }

  // One level's cells that go to the neighbour at one end, and the ghosts that come from it.
  void list_message(int level, int axis, int end, int depth, std::vector<Slot>& outgoing,
                    std::vector<Slot>& incoming) const {
    const Cells<D> ghosts = ghosts_at((*levels_)[level], axis, end, depth);
    const int edge = end == 0 ? ghosts.upper[axis] : ghosts.lower[axis] - 1, layers = ghosts.extent(axis);
    for (int layer = ghosts.lower[axis]; layer < ghosts.upper[axis]; ++layer) {
      const auto add = [&](const Cell<D>& at_edge) {
        incoming.push_back(addresses_(moved(at_edge, axis, layer - edge)));
        outgoing.push_back(addresses_(moved(at_edge, axis, layer - edge + (1 - 2 * end) * layers)));
      };
      const Cells<D> cells = ghosts.with(axis, edge, edge + 1);
      tree_bricks.empty() ? visit_cells(cells, add) : tree_bricks[level].visit_cells_in(cells, add);
    }
  }

  [[gnu::noinline]] Lists make_lists(int axis, int depth) const {
    Lists made;
    std::vector<GhostSource> local;
    for (int end = 0; end < 2; ++end) {
      made.at_lower_end = static_cast<Index>(local.size());
      std::vector<Slot> outgoing, incoming;
      for (int level = 0; level < levels_->count(); ++level) {
        block_->touches(2 * axis + end) || wraps(axis) ? list_sources(level, axis, end, depth, local)
                                                       : list_message(level, axis, end, depth, outgoing, incoming);
      }
      made.outgoing[end] = {"meniscus::halo", outgoing};
      made.incoming[end] = {"meniscus::halo", incoming};
    }
    made.local = {"meniscus::halo", local};
    return made;
  }

  // work(batch, the number of fields before it)
  void for_each_batch(const HaloFields<D>& fields, int axis, FunctionRef<void(const FieldBatch&, int)> work) const {
    const auto count = static_cast<int>(fields.members.size());
    for (int first = 0; first < count; first += FieldBatch::room) {
      FieldBatch batch{{}, {}, min(count - first, +FieldBatch::room)};
      for (int k = 0; k < batch.count; ++k) {
        const auto& member = fields.members[first + k];
        batch.values[k] = member.values;
        for (int end = 0; end < 2; ++end)
          batch.rules[k][end] = wraps(axis) ? Reflection{1, 0} : member.rules[2 * axis + end];
      }
      work(batch, first);
    }
  }

  // A device takes all fields in one launch. A CPU is quicker with one at a time, whose rule then stays in registers.
  void fill_locally(const HaloFields<D>& fields, int axis, const Lists& lists) const {
    const Span<GhostSource> list = lists.local.span();
    bool takes_all = !runs_in_vectors<Space> || block_->has_slip;
    for (int side = 2 * axis; side < 2 * axis + 2; ++side)
      takes_all = takes_all || block_->sides[side].faces != nullptr;
    for_each_batch(fields, axis, [&](const FieldBatch& batch, int /*first*/) {
      if (takes_all)
        return launch<Space>("meniscus::halo", list.size, FillGhosts{batch, list, lists.at_lower_end, axis});
      for (int n = 0; n < 2 * batch.count; ++n) {
        const Reflection& rule = batch.rules[n / 2][n % 2];
        const Index first = n % 2 * lists.at_lower_end, end = n % 2 == 0 ? lists.at_lower_end : list.size;
        const auto run = [&](auto* values) {
          using T = std::remove_pointer_t<decltype(values)>;
          launch<Space>("meniscus::halo", end - first, FillGhost<T>{values, list.data + first, rule.sign, rule.offset});
        };
        void* const data = batch.values[n / 2].data;
        if (rule.sign != 0)
          batch.values[n / 2].is_double ? run(static_cast<double*>(data)) : run(static_cast<float*>(data));
      }
    });
  }

  // One message to each neighbour.
  void exchange(const HaloFields<D>& fields, int axis, const Lists& lists) const {
    const auto values = [&](int end) { return lists.outgoing[end].size() * static_cast<Index>(fields.members.size()); };
    if (outgoing_.field().size() < values(0) + values(1)) {
      outgoing_ = Buffer(values(0) + values(1));
      incoming_ = Buffer(values(0) + values(1));
    }
    const auto transfer = [&](const Buffer& buffer, const Array<Field<Space, Slot>, 2>& places, bool is_outgoing) {
      for_each_batch(fields, axis, [&](const FieldBatch& batch, int first) {
        for (int end = 0; end < 2; ++end) {
          double* const message = buffer.field().span().data + end * values(0) + first * places[end].size();
          launch<Space>("meniscus::halo", places[end].size(),
                        CopyMessage{batch, places[end].span(), message, is_outgoing});
        }
      });
    };
    transfer(outgoing_, lists.outgoing, true);
    incoming_.take_in([&](double* incoming) {
      block_->world.swap_with_neighbours(
          block_->neighbours[axis], reinterpret_cast<char*>(outgoing_.hand_out()), reinterpret_cast<char*>(incoming),
          {static_cast<int>(values(0) * sizeof(double)), static_cast<int>(values(1) * sizeof(double))});
    });
    transfer(incoming_, lists.incoming, false);
  }

  const GridLevels<D>* levels_;
  const Block<D>* block_;  // the finest
  Addresses addresses_;
  const BrickSet<D>* stored_;
  mutable std::map<int, Lists> lists_;
  mutable Buffer outgoing_, incoming_;
};

}  // namespace meniscus::detail
