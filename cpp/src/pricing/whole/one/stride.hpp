#pragma once

#include <cstddef>
#include <vector>

#include "pricing/whole/one/columns.hpp"

namespace coarea::detail::whole {

/// What a `Passage` does to values, where there is no smile, watch or dividend. It eliminates from
/// both ends at once, and keeps its factors ready, so a short column waits for half as long.
class Stride {
 public:
  /// Both must outlive it.
  Stride(const Diffusion& diffusion, const std::vector<double>& prices);

  void carry_back(const Diffusion::Slot& slot, double length, std::size_t substeps,
                  Columns& values);

 private:
  void set_rates(const Diffusion::Slot& slot);
  void factorise(double substep);

  const Diffusion& diffusion_;
  const std::vector<double>& prices_;
  // What the rates and the table are for.
  const Diffusion::Slot* slot_ = nullptr;
  double substep_ = 0;
  Columns columns_;
  double* table_ = nullptr;
};

}  // namespace coarea::detail::whole
