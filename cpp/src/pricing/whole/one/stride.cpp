#include "pricing/whole/one/stride.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "pricing/whole/form/factors.hpp"

namespace coarea::detail::whole {
namespace {

enum StrideColumn : std::size_t { ups, downs, from_below, from_above, excesses, scales, table };

}  // namespace

Stride::Stride(const Diffusion& diffusion, const std::vector<double>& prices)
    : diffusion_(diffusion), prices_(prices), columns_(prices.size()) {}

void Stride::carry_back(const Diffusion::Slot& slot, double length, std::size_t substeps,
                        Columns& values) {
  const double substep = length / static_cast<double>(substeps);
  if (&slot != slot_) set_rates(slot);
  if (!nearly_equal(substep, substep_)) factorise(substep);
  for (std::size_t c = 0; c < values.count(); ++c)
    take_stride(prices_.size(), table_, substeps, values[c]);
}

// The lattice's: they match the mean and the variance, unless that would make one negative.
void Stride::set_rates(const Diffusion::Slot& slot) {
  if (slot_ == nullptr) {
    columns_.reset(table + stride_table_columns + 1);
    void* start = columns_[table];
    std::size_t room = columns_.size() * sizeof(double);
    table_ = static_cast<double*>(std::align(column_grain * sizeof(double), 1, start, room));
  }
  slot_ = &slot;
  substep_ = 0;
  double vol = 0;
  diffusion_.vols(slot, {std::log(diffusion_.spot())}, &vol);
  for (std::size_t j = 1; j + 1 < prices_.size(); ++j) {
    const double drift = diffusion_.drift(slot, prices_[j], vol);
    const double above = prices_[j + 1] / prices_[j] - 1;
    const double below = 1 - prices_[j - 1] / prices_[j];
    const double variance = std::max({vol * vol, -drift * below, drift * above});
    columns_[ups][j] = (variance + drift * below) / (above * (above + below));
    columns_[downs][j] = (variance - drift * above) / (below * (above + below));
  }
}

// Each pivot is a sum of positive terms, so a tiny cell costs no digits.
void Stride::factorise(double substep) {
  substep_ = substep;
  const double dt = Move::pole * substep;
  const std::size_t n = prices_.size();
  struct Elimination {
    double kept = 1;
    double inverse = 0;

    double excess(double behind, double ahead, double& carried) {
      const double more = behind * kept;
      carried = behind * inverse;
      inverse = 1 / (1 + ahead + more);
      kept = (1 + more) * inverse;
      return more;
    }
  };
  Elimination rising;
  Elimination falling;
  for (std::size_t j = 0, k = n - 1; j < n; ++j, --k) {
    columns_[excesses][j] =
        rising.excess(dt * columns_[downs][j], dt * columns_[ups][j], columns_[from_below][j]);
    columns_[scales][k] =
        falling.excess(dt * columns_[ups][k], dt * columns_[downs][k], columns_[from_above][k]);
  }
  for (std::size_t j = 0; j < n; ++j)
    columns_[scales][j] = 1 / (1 + columns_[excesses][j] + columns_[scales][j]);
  prepare_stride(n, columns_[from_below], columns_[from_above], columns_[scales], table_);
}

}  // namespace coarea::detail::whole
