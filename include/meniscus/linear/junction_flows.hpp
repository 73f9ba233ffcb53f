// The junctions' terms in  Σ c (q − q_neighbour).  The bricks' own couplings are zero there. Each fine face passes
//   a k (q_coarse − ⟨q_fine⟩),
// which keeps the system symmetric, and its eigenvalues within the bounds of a uniform grid. The viscous filter
// must see all waves that the stress does, so there a face has its own q_fine. Manual, "Levels".
#pragma once

#include <meniscus/fields/scratch.hpp>
#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

enum class FineSide : std::uint8_t { mean, each_cell };

// k = conductance(axis, φ_coarse, ⟨φ_fine⟩)/δ
template <int D, class Conductance>
struct CoupleJunction {
  Conductance conductance;
  ExactInput phi;
  Outputs<D> couplings;
  double* of_junctions;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const double coarse = phi.in_slot(junction.own.coarse);
    const double fine = coarse - junction.template drop<double>([&](Slot slot) { return phi.in_slot(slot); });
    of_junctions[junction.number] = junction.own.inverse_distance * conductance(junction.axis, coarse, fine);
    junction.set_faces(couplings[junction.axis], 0);
  }
};

// to += weight m (what flows into the cell through junctions). Without an inertia, m is 1.
template <int D, class Q, class T>
struct AddJunctionInflow {
  const double* couplings;
  const Q* q;
  const T* inertia;
  T* to;
  T weight;
  FineSide fine_side;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const Junction<D>& own = junction.own;
    const T coupling = weight * static_cast<T>(couplings[junction.number]);
    const Q drop = junction.template drop<Q>([&](Slot slot) { return q[slot]; });
    const auto add = [&](Slot cell, T inflow) { to[cell] += inertia == nullptr ? inflow : inertia[cell] * inflow; };
    T total = 0;
    junction.for_parts([&](int lane, float area) {
      const T flow =
          area * coupling * static_cast<T>(fine_side == FineSide::mean ? drop : q[own.coarse] - q[own.fine + lane]);
      add(own.fine + lane, flow);
      total += flow;
    });
    add(own.coarse, -total);
  }
};

// m ← 1/(1/m + the junction's coupling of that cell). A cell alone in a corner has no other coupling, and m is zero.
template <int D>
struct AddJunctionDiagonal {
  const double* couplings;
  Output inertia, pinned;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    const auto add = [&](Slot cell, double area) {
      const double before = inertia.in_slot(cell), added = area * couplings[junction.number];
      if (added > 0)
        inertia.in_slot(cell) = before > 0 ? before / (1 + before * added) : (1 - pinned.in_slot(cell)) / added;
    };
    junction.for_parts([&](int lane, float area) { add(junction.own.fine + lane, area); });
    add(junction.own.coarse, junction.own.coarse_area);
  }
};

template <int D, class Space>
class JunctionCouplings {
 public:
  JunctionCouplings(const Storage<D, Space>& storage, FineSide fine_side)
      : junctions_(&storage.junctions),
        fine_side_(fine_side),
        // A field has more cells than there are junctions, and follows the grid's changes.
        values_(storage.has_levels() ? storage.make_exact_field("junction couplings", Use::sparse)
                                     : BrickField<Space>()) {}

  double* data() const { return static_cast<double*>(values_.exact().data); }

  std::vector<double> to_host() const {
    std::vector<double> host(junctions_->on_host.size());
    copy_bytes<Kokkos::HostSpace, typename Space::memory_space>(host.data(), data(), host.size() * sizeof(double));
    return host;
  }

  // After the bricks' `couplings` have been written.
  template <class Conductance>
  void find(const Conductance& conductance, ExactInput phi, const VectorField<D, Space>& couplings) const {
    junctions_->for_each("meniscus::junction_couplings",
                         CoupleJunction<D, Conductance>{conductance, phi, spans(couplings), data()});
  }

  // `to` and `inertia` have the working precision, and q may be exact.
  [[gnu::noinline]] void add_inflow(const Output& q, const Output& to, double weight = 1,
                                    const Output& inertia = {}) const {
    if (!junctions_->exist()) return;
    const auto run = [&](const auto* from, auto* values) {
      using Q = std::decay_t<decltype(*from)>;
      using T = std::decay_t<decltype(*values)>;
      junctions_->for_each("meniscus::junction_inflow",
                           AddJunctionInflow<D, Q, T>{data(), from, static_cast<const T*>(inertia.data), values,
                                                      static_cast<T>(weight), fine_side_});
    };
    if (!q.is_double) return run(static_cast<const float*>(q.data), static_cast<float*>(to.data));
    with_elements(to, [&](auto* values) { run(static_cast<const double*>(q.data), values); });
  }

  void add_diagonal(Output inverse_diagonal, Output pinned) const {
    junctions_->for_each("meniscus::junction_diagonal", AddJunctionDiagonal<D>{data(), inverse_diagonal, pinned});
  }

 private:
  const Junctions<D, Space>* junctions_;
  FineSide fine_side_;
  BrickField<Space> values_;
};

// What flows into each cell through junctions, for kernels that apply the matrix. A uniform grid has no such field.
template <int D, class Space>
class JunctionInflow {
 public:
  JunctionInflow(const Storage<D, Space>& storage, Scratch<Space>& scratch,
                 const JunctionCouplings<D, Space>& couplings)
      : couplings_(couplings) {
    if (storage.junctions.exist()) values_.emplace(scratch.borrow("junction inflow"));
  }

  Input of(const Output& q) const {
    if (!values_) return {};
    values_->field.clear();
    couplings_.add_inflow(q, values_->field.span());
    return values_->field.span();
  }

 private:
  const JunctionCouplings<D, Space>& couplings_;
  std::optional<Borrowed<Space>> values_;
};

}  // namespace meniscus::detail
