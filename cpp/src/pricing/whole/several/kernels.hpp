// The inner loops of a sweep over several assets. Every `width` is a multiple of
// `register_width()`. `targets` defines these for the CPU in use.
#pragma once

#include <cstddef>

namespace coarea::detail {

/// For each of `batches`: C[r][:] = Σ A[r][k] B[k][:], or += that.
struct MatrixProduct {
  const double* a;
  std::size_t a_row_stride;
  std::size_t a_inner_stride;
  const double* b;
  double* c;
  std::size_t rows;
  std::size_t inner;
  std::size_t width;
  bool adds = false;
  /// They share A, and follow one another in B and C.
  std::size_t batches = 1;
};
void multiply_matrices(const MatrixProduct& product);

/// C[r][s] += A[r][:] · B[s][:], summed over batches that follow one another in A and B.
struct RowDots {
  const double* a;
  const double* b;
  double* c;
  std::size_t c_row_stride;
  std::size_t a_rows;
  std::size_t b_rows;
  std::size_t width;
  std::size_t batches;
};
void add_dots(const RowDots& dots);

/// to += weight × from
void add_multiple(double* to, double weight, const double* from, std::size_t size);

/// A function of the end price, as its weights on a stretch of a lattice's nodes.
struct LatticeRow {
  std::size_t first;
  std::size_t count;
  const double* weights;
};

/// One asset's law over a step, from several starts, given that its normal has each of some means.
/// The law's own normal is N = Φ⁻¹(its distribution function), so given a mean the mass below an
/// edge is Φ((N - mean) / spread). Arrays by node have a row of `width` starts for each.
struct Conditioning {
  std::size_t nodes;
  std::size_t width;
  const double* masses;
  /// Those that no watch has stopped, or null.
  const double* survivors;
  double spread;
  const double* means;
  /// By mean: what its expectations are multiplied by.
  const double* scales;
  std::size_t mean_count;
  const LatticeRow* rows;
  std::size_t row_count;
};
/// Adds each row's expectation, or its derivative in the mean, by mean, row and start.
void add_expectations(const Conditioning& law, bool slopes, double* expectations);
/// Adds to the derivatives in the masses and in the survivors.
void pull_back_expectations(const Conditioning& law, const double* by_expectation, double* by_mass,
                            double* by_survivor);

}  // namespace coarea::detail
