// A kernel's access to a field. Manual, "Precision".
#pragma once

#include <meniscus/fields/index.hpp>

namespace meniscus::detail {

// Stands for the flow's working precision, which is chosen when it runs.
struct Working {};

// One number in memory, of either precision.
struct Stored {
  void* data;
  Index n;
  bool is_double;

  MENISCUS_FORMULA operator double() const {
    return is_double ? static_cast<double*>(data)[n] : static_cast<float*>(data)[n];
  }

  MENISCUS_FORMULA const Stored& operator=(double value) const {
    if (is_double) {
      static_cast<double*>(data)[n] = value;
    } else {
      static_cast<float*>(data)[n] = static_cast<float>(value);
    }
    return *this;
  }

  Stored(const Stored&) = default;
  MENISCUS_FORMULA Stored(void* values, Index number, bool of_doubles)
      : data(values), n(number), is_double(of_doubles) {}
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it copies the number
  MENISCUS_FORMULA const Stored& operator=(const Stored& other) const { return *this = static_cast<double>(other); }
  MENISCUS_FORMULA void operator+=(double value) const { *this = *this + value; }
  MENISCUS_FORMULA void operator-=(double value) const { *this = *this - value; }
  MENISCUS_FORMULA void operator*=(double value) const { *this = *this * value; }
  MENISCUS_FORMULA void operator/=(double value) const { *this = *this / value; }
};

// T is double or Working, and const for what is only read.
template <class T, Store store = Store::field>
struct Values {
  static constexpr bool is_exact = std::is_same_v<const T, const double>;

  void* data = nullptr;
  Addresses addresses;
  bool is_double = true;

  template <class Same, class = std::enable_if_t<std::is_same_v<Same, T>>>
  MENISCUS_FORMULA operator Values<const Same, store>() const {
    return {data, addresses, is_double};
  }

  // Only a kernel's own cell may be written through this. Another may not be stored.
  MENISCUS_FORMULA decltype(auto) operator[](Index i) const {
    if constexpr (is_exact) {
      return static_cast<T*>(data)[at(i).n];
    } else if constexpr (std::is_const_v<T>) {
      return static_cast<double>(at(i));
    } else {
      return at(i);
    }
  }

  template <class Place, int X, int Y, int Z>
  MENISCUS_FORMULA typename Place::Number operator[](PlacedIndex<Place, X, Y, Z> i) const {
    return i.template read<typename Place::Number, store>(elements<Place>());
  }

  template <class I>
  MENISCUS_FORMULA Exact<I> exact(I i) const {
    if constexpr (std::is_integral_v<I>) {
      return (*this)[i];
    } else if constexpr (is_exact) {
      return i.template read<Exact<I>, store>(static_cast<const double*>(data));
    } else {
      return converted<Exact<I>>((*this)[i]);
    }
  }

  MENISCUS_FORMULA void set(Index i, double value) const {
    const Stored place = at(i);
    if (store == Store::tile || place.n >= brick_lanes) place = value;
  }

  template <class Place, class Value>
  MENISCUS_FORMULA void set(PlacedIndex<Place> i, const Value& value) const {
    static_assert(!std::is_const_v<T>);
    i.place.template write<store>(elements<Place>(), value);
  }

  template <class I, class Value>
  MENISCUS_FORMULA void add(I i, const Value& value) const {
    if constexpr (is_exact) {
      set(i, exact(i) + converted<Exact<I>>(value));
    } else {
      set(i, (*this)[i] + value);
    }
  }

  // Takes a cell or its index.
  template <class Where>
  MENISCUS_FORMULA Stored at(const Where& where) const {
#ifdef MENISCUS_EMULATE_DEVICE
    check_inside_kernel();
#endif
    return {data, addresses(where), is_exact || is_double};
  }

  // For lists that know where their cells lie.
  MENISCUS_FORMULA Stored in_slot(Index slot) const { return {data, slot, is_exact || is_double}; }

  template <class Place>
  MENISCUS_FORMULA auto* elements() const {
    using Element = std::conditional_t<is_exact, double, typename Place::Number::Element>;
#ifdef MENISCUS_EMULATE_DEVICE
    if (is_double != std::is_same_v<Element, double>) throw std::logic_error("a field has another precision");
#endif
    return static_cast<Element*>(data);
  }
};

// What an operator reads, and what it writes. φ, the pressure and the user's fields are exact: always in double.
using Input = Values<const Working>;
using Output = Values<Working>;
using ExactInput = Values<const double>;
using ExactOutput = Values<double>;

// What the kernels of one tile hand to each other.
using TileOutput = Values<Working, Store::tile>;
using ExactTileOutput = Values<double, Store::tile>;

template <int N>
using Outputs = Array<Output, N>;
template <int N>
using TileOutputs = Array<TileOutput, N>;
template <int N>
using ExactTileOutputs = Array<ExactTileOutput, N>;

// For a sparse field on the sides of the domain: writing its zeros again would bring a page into memory for each row.
MENISCUS_FORMULA void write_if_changed(Output values, Index i, double value) {
  if (values[i] != value) values.set(i, value);
}

// ⟨q⟩ at the face below cell i
template <class Q, class I, class S>
MENISCUS_FORMULA Number<I> face_mean(const Q& q, I i, S s) {
  return 0.5 * (q[i - s] + q[i]);
}

// Δq at the face below cell i. That of an exact field is rounded afterwards.
template <class Q, class I, class S>
MENISCUS_FORMULA Number<I> face_difference(const Q& q, I i, S s) {
  if constexpr (Q::is_exact) {
    return converted<Number<I>>(q.exact(i) - q.exact(i - s));
  } else {
    return q[i] - q[i - s];
  }
}

// 1 − q, with all its digits
template <class I>
MENISCUS_FORMULA Number<I> complement(ExactInput q, I i) {
  return converted<Number<I>>(1 - q.exact(i));
}

}  // namespace meniscus::detail
