#include "../test.hpp"

namespace loops {

using namespace detail;
using Space = Kokkos::DefaultExecutionSpace;

// Pores that are scattered at random.
template <int D>
struct Pores : Domain<D, Space> {
  Pores(const Cell<D>& cells, bool is_double, unsigned seed)
      : Domain<D, Space>(Grid<D>({}, filled<D>(1.0), cells, MPI_COMM_SELF), {}, no_solids<D>(), is_double),
        random(seed) {
    this->store_cells([&](const Cell<D>& cell) { return std::hash<std::string>()(text(cell, seed)) % 13 == 0; });
    this->set_metric({});
  }

  BrickField<Space> noise(bool is_exact) {
    HostValues<double> values(this->bricks.shape);
    visit_cells(this->layout.with_ghosts(), [&](const Cell<D>& cell) { values.set(cell, 1.0 + random() % 1000); });
    BrickField<Space> field = is_exact ? this->make_exact_field("noise") : this->make_field("noise");
    field.assign(values);
    return field;
  }

  Cells<D> any_range() {
    const Cells<D> all = this->layout.interior();
    const Cell<D> a = all.cell(random() % all.count()), b = all.cell(random() % all.count());
    return joined<D>({a, a + filled<D>(1)}, {b, b + filled<D>(1)});
  }

  bool is_stored(const Cell<D>& cell) const { return this->bricks.shape.on_host(cell) >= brick_lanes; }

  std::mt19937 random;
};

// Reads every offset that the library's formulas use. Its results are whole numbers, which floats hold exactly.
template <int D>
struct Stencil {
  static constexpr Simd simd = Simd::without_metric;

  Input a;
  ExactInput b;
  Output result;

  template <class I>
  MENISCUS_FORMULA Number<I> at(I i) const {
    return sum_over_axes<D>([&](auto d) {
      const auto s = stride_of(d);
      const auto across =
          sum_over_axes<D>([&](auto k) { return (k + 1) * a[i - s + stride_of(k)] - b[i + s + stride_of(k)]; });
      return (d + 1) * (across + 2 * a[i - s - s] + 3 * a[i + s] + 5 * face_difference(b, i - s, s));
    });
  }

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    result.set(i, at(i));
    return at(i);
  }
};

template <int D>
void check_stencil(const Cell<D>& cells, bool is_double, unsigned seed) {
  Pores<D> pores(cells, is_double, seed);
  const auto a = pores.noise(false), b = pores.noise(true), result = pores.noise(false);
  const Stencil<D> stencil{a.span(), b.exact(), result.span()};
  const Cells<D> range = pores.any_range();
  const std::vector<double> expected = gather<Space>(range, KOKKOS_LAMBDA(Index i) { return stencil.at(i); });
  const HostValues<double> before = result.to_host();
  const double largest = pores.tiles.for_each("stencil", range, stencil);
  const HostValues<double> after = result.to_host();
  double expected_largest = 0;
  int wrong = 0;
  visit_cells(pores.layout.with_ghosts(), [&](const Cell<D>& cell) {
    const bool is_written = range.contains(cell) && pores.is_stored(cell);
    wrong += int{after[cell] != (is_written ? expected[range.number(cell)] : before[cell])};
    if (is_written) expected_largest = std::max(expected_largest, std::abs(after[cell]));
  });
  CHECK(wrong == 0);
  CHECK(largest == expected_largest);
}

struct IsLarge {
  static constexpr Simd simd = Simd::without_metric;
  Input values;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    return values[i] > 985;
  }
};

template <int D>
void check_band(const Cell<D>& cells, unsigned seed) {
  Pores<D> pores(cells, /*is_double=*/seed % 2 == 0, seed);
  Band<D, Space> band(pores.tiles, pores.tiles.active), wider(pores.tiles, pores.tiles.active);
  const Cells<D> interior = pores.layout.interior();
  for (int marking = 0; marking < 2; ++marking) {
    const auto field = pores.noise(false), visits = pores.make_field("visits");
    band.mark({}, IsLarge{field.span()});
    wider.widen(band);
    const Output count = visits.span();
    pores.tiles.for_each("count", pores.layout.with_ghosts(), wider, KOKKOS_LAMBDA(Index i) { count[i] += 1; });
    const HostValues<double> values = field.to_host(), counted = visits.to_host();
    const auto is_marked = [&](const Cell<D>& cell) { return interior.contains(cell) && values[cell] > 985; };
    int wrong = 0;
    visit_cells(pores.layout.with_ghosts(), [&](const Cell<D>& cell) {
      bool is_near = is_marked(cell);
      for (int side = 0; side < 2 * D; ++side) is_near = is_near || is_marked(moved(cell, side / 2, side % 2 * 2 - 1));
      wrong += int{counted[cell] != (is_near && pores.is_stored(cell) ? 1 : 0)};
    });
    CHECK(wrong == 0);
  }
}

TEST_CASE("The logarithm agrees with the C library's, in both precisions") {
  std::mt19937 random(1);
  Vector<2> worst{};
  for (int k = 0; k < 20000; ++k) {
    const double power = std::uniform_real_distribution(-1.0, 1.0)(random);
    const double x = std::exp(power * (k % 2 == 0 ? 240 : 1));
    const double y = static_cast<float>(std::exp(power * (k % 2 == 0 ? 80 : 1)));
    worst[0] = std::max(worst[0], std::abs(logarithm(Lanes<double, 1>(x))[0] / std::log(x) - 1));
    worst[1] = std::max(worst[1], std::abs(logarithm(Lanes<float, 1>(y))[0] / std::log(y) - 1));
  }
  CHECK(worst[0] < 3e-15);
  CHECK(worst[1] < 4e-7);
}

TEST_CASE("Indices hold more than 2^31 cells") {
  const Cells<3> cells{{}, {3000, 2000, 1500}};
  CHECK(cells.count() == 9000000000);
  CHECK(text(cells.cell(8999999999)) == "(2999, 1999, 1499)");
  for (const Cell<3>& cell : {Cell<3>{-5, 1999, 1502}, filled<3>(-5), filled<3>(Layout<3>::most_cells + 5)})
    CHECK(text(cell_at<3>(index_of(cell))) == text(cell));
}

TEST_CASE("A formula gives the same on bricks as cell by cell, and writes only its range") {
  const unsigned seed = GENERATE(range(0U, 12U));
  check_stencil<2>({37, 22}, seed % 2 == 0, seed);
  check_stencil<3>({19, 7, 10}, seed % 2 == 0, seed);
}

TEST_CASE("A widened band holds exactly the neighbours of its marks") {
  const unsigned seed = GENERATE(range(0U, 4U));
  check_band<2>({37, 22}, seed);
  check_band<3>({19, 7, 10}, seed);
}

}  // namespace loops
