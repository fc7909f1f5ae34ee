// The pieces of time between two expiries, and how each one's spline follows from the last's.
#pragma once

#include <vector>

#include "market/flattening.hpp"
#include "market/roughness.hpp"

namespace coarea::detail {

class Pieces {
 public:
  /// A rough smile has its fine detail only in a short last piece. `deviation` is a typical one at
  /// the expiry.
  Pieces(const SplineBasis& basis, double deviation, double start, double expiry,
         const Flattening& flattening, bool rough);

  /// Sets the matrices. The basis is the same.
  void centre_on(const SplineBasis& basis, double log_forward);

  [[nodiscard]] const std::vector<double>& ends() const { return ends_; }
  [[nodiscard]] const std::vector<Rows>& matrices() const { return matrices_; }

 private:
  bool rough_;
  std::vector<double> ends_;
  std::vector<double> steepness_;  // of all but a rough last piece
  Rows smoother_;
  std::vector<Rows> matrices_;
};

}  // namespace coarea::detail
