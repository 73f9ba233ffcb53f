// The start of a file that compiles the kernels of one dimension.
#pragma once

#include <meniscus/simulation.hpp>

// Case names both dimensions, and nvcc would otherwise compile both into each file.
namespace meniscus::detail {
extern template std::unique_ptr<Model> make_model<2>(const CaseInput&, bool);
extern template std::unique_ptr<Model> make_model<3>(const CaseInput&, bool);
extern template bool plans_levels<2>(const CaseInput&);
extern template bool plans_levels<3>(const CaseInput&);
}  // namespace meniscus::detail
