#pragma once

#include "density/common.hpp"

namespace coarea::detail::fibres {

/// A matrix A with fewer columns than rows and A Aᵀ = matrix, both row by row. The symmetric matrix
/// is refused by name unless it is positive semi-definite, to single precision, and not zero.
Reals singular_root(const Reals& matrix, std::size_t dim, const std::string& name);

}  // namespace coarea::detail::fibres
