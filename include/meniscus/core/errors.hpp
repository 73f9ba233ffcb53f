// The exceptions that the library throws.
#pragma once

#include <meniscus/core/portability.hpp>
#include <sstream>
#include <stdexcept>
#include <string>

namespace meniscus {

struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// An argument, a case or an input file is wrong.
struct InputError : Error {
  using Error::Error;
};

// The solution is no longer finite, or the pressure solve did not converge.
struct SolverError : Error {
  using Error::Error;
};

// A result could not be written.
struct OutputError : Error {
  using Error::Error;
};

namespace detail {

template <class... Parts>
MENISCUS_SET_UP std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.exceptions(std::ios::badbit);  // or a failed allocation would only cut the text short
  (stream << ... << parts);
  return stream.str();
}

template <class... Parts>
void require(bool condition, const Parts&... complaint) {
  if (!condition) throw InputError(text(complaint...));
}

}  // namespace detail
}  // namespace meniscus
