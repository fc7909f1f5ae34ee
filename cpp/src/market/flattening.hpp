// Smiles flatten with time, and the local volatility does so between expiries too: at time t its
// shape is that at a later time s, narrowed about the forward by ((t + onset) / (s + onset))^power.
#pragma once

#include <vector>

#include "market/local_surface.hpp"

namespace coarea::detail {

class Flattening {
 public:
  /// Reads the power from the quotes. It is rounded, so that a small change in them leaves it
  /// alone.
  Flattening(const LocalSurface& surface, double typical);

  /// The ends of the equal parts into which a time is cut, so that each is nearly constant.
  [[nodiscard]] std::vector<double> cut(double start, double end) const;
  /// How much steeper the shape is at the first time than at the second.
  [[nodiscard]] double steepness(double earlier, double later) const;

 private:
  double power_ = 0;
};

}  // namespace coarea::detail
