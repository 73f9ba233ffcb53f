// What a flow remembers of its projections.
#pragma once

#include <meniscus/core/field.hpp>

namespace meniscus::detail {

// A preconditioner serves several solves. With the φ that it was built for, a restart can build the same one.
template <class Space>
struct PreconditionerBasis {
  Field<Space> phi;
  bool exists = false;
  Index version = 0;  // changes whenever that φ does
};

}  // namespace meniscus::detail
