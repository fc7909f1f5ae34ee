#pragma once

#include <cstddef>
#include <vector>

#include "models/diffusion/lattice.hpp"
#include "pricing/whole/one/kernels.hpp"

namespace coarea::detail::whole {

/// Values or masses on one lattice: a column of nodes for each state, padded with zeros.
class Columns {
 public:
  explicit Columns(std::size_t nodes, std::size_t count = 0)
      : nodes_(nodes), size_((nodes + column_grain - 1) / column_grain * column_grain) {
    reset(count);
  }

  /// To so many columns of zeros.
  void reset(std::size_t count) {
    count_ = count;
    entries_.assign(count * size_, 0.0);
  }
  [[nodiscard]] std::size_t nodes() const { return nodes_; }
  [[nodiscard]] std::size_t count() const { return count_; }
  /// Of a column, with its padding.
  [[nodiscard]] std::size_t size() const { return size_; }
  double* operator[](std::size_t column) { return entries_.data() + column * size_; }
  const double* operator[](std::size_t column) const { return entries_.data() + column * size_; }

 private:
  std::size_t nodes_;
  std::size_t size_;
  std::size_t count_ = 0;
  std::vector<double> entries_;
};

/// From a passage's end to its start.
void carry_back(const Passage& passage, Columns& values);
/// Masses from its start to its end, with the derivatives of Σ masses × values. The values are
/// those at its end, and are spent.
void carry_forward(const Passage& passage, Columns& masses, Columns& values);

}  // namespace coarea::detail::whole
