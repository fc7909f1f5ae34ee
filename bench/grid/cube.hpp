// Operators along one axis of a cube of values. The last axis is contiguous.
#pragma once

#include <algorithm>

#include "dense.hpp"

namespace grid {

/// A first difference reaches so many nodes to each side.
inline constexpr size_t reach = 3;
inline constexpr size_t band_width = 2 * reach + 1;

/// The diagonals of diag(factors) × matrix, or of its transpose, by diagonal and row.
inline Array band_of(const double* matrix, const double* factors, size_t n, bool transposed) {
  Array band(band_width * n);
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = std::max(i, reach) - reach; j < std::min(n, i + reach + 1); ++j) {
      band[(j + reach - i) * n + i] =
          transposed ? factors[j] * matrix[j * n + i] : factors[i] * matrix[i * n + j];
    }
  }
  return band;
}

struct Cube {
  size_t axes;
  size_t n;

  [[nodiscard]] size_t power(size_t k) const { return k == 0 ? 1 : n * power(k - 1); }
  [[nodiscard]] size_t size() const { return power(axes); }
  [[nodiscard]] size_t stride(size_t axis) const { return power(axes - 1 - axis); }

  /// The last axis needs the matrix's transpose in rows, so both are given.
  void dense(const double* matrix, const double* transposed, size_t axis, const double* in,
             double* out) const {
    const size_t step = stride(axis), end = size();
    const size_t block = step == 1 ? std::min(end, n * n) : n * step;
    for (size_t at = 0; at < end; at += block) {
      if (step == 1) {
        multiply({in + at, n, 1}, transposed, out + at, block / n, n, n);
      } else {
        multiply({matrix, n, 1}, in + at, out + at, n, n, step);
      }
    }
  }

  /// Adds the derivative of by_out · dense(in) in the matrix.
  void add_by_dense(size_t axis, const double* by_out, const double* in, double* by_matrix) const {
    const size_t step = stride(axis), end = size();
    if (step > 1) return add_row_products(by_out, in, by_matrix, n, step, power(axis));
    const size_t block = std::min(end, n * n);
    for (size_t at = 0; at < end; at += block)
      multiply({by_out + at, 1, n}, in + at, by_matrix, n, block / n, n, true);
  }

  /// Calls use(index, vector) for each vector of the band's product with `in`.
  template <class Use>
  void banded(const Array& band, size_t axis, const double* in, Use use) const {
    const size_t nodes = n, step = stride(axis), end = size();
    const double* weights = band.data();
    if (step == 1) {
      for (size_t row = 0; row < end; row += nodes) {
        for (size_t i = 0; i < nodes; i += lanes) {
          Vector sum{};
          for (size_t k = 0; k < band_width; ++k)
            sum += load(weights + k * nodes + i) * load(in + row + i + k - reach);
          use(row + i, sum);
        }
      }
      return;
    }
    for (size_t block = 0; block < end; block += nodes * step) {
      for (size_t i = 0; i < nodes; ++i) {
        const double* rows[band_width];
        double factors[band_width];
        for (size_t k = 0; k < band_width; ++k) {
          rows[k] = in + block + (std::clamp(i + k, reach, nodes + reach - 1) - reach) * step;
          factors[k] = weights[k * nodes + i];
        }
        for (size_t j = 0; j < step; j += lanes) {
          Vector sum{};
          for (size_t k = 0; k < band_width; ++k) sum += factors[k] * load(rows[k] + j);
          use(block + i * step + j, sum);
        }
      }
    }
  }

  /// The product of one weight from each axis. `weights` is by axis and node.
  void outer(const double* weights, double* out) const {
    std::copy_n(weights + (axes - 1) * n, n, out);
    for (size_t axis = axes - 1; axis-- > 0;) {
      const size_t step = stride(axis);
      for (size_t i = n; i-- > 0;) {
        for (size_t j = 0; j < step; j += lanes)
          store(out + i * step + j, weights[axis * n + i] * load(out + j));
      }
    }
  }

  /// Adds to each node of an axis the sum over the other axes.
  void add_margin(size_t axis, const double* in, double weight, double* out) const {
    const size_t step = stride(axis), end = size();
    if (step == 1) {
      for (size_t row = 0; row < end; row += n) {
        for (size_t i = 0; i < n; i += lanes)
          store(out + i, load(out + i) + weight * load(in + row + i));
      }
      return;
    }
    for (size_t i = 0; i < n; ++i) {
      Vector sum{};
      for (size_t at = i * step; at < end; at += n * step) {
        for (size_t j = 0; j < step; j += lanes) sum += load(in + at + j);
      }
      out[i] += weight * total(sum);
    }
  }
};

}  // namespace grid
