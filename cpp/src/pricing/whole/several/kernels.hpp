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

/// to += weight × mask × from, in each of so many rows whose own weight is not 0.
void add_masked(double* to, const double* row_weights, const double* mask, const double* from,
                std::size_t rows, std::size_t width);

/// Some functions of the end price, as their weights on a stretch of a lattice, by node.
struct LatticeBlock {
  std::size_t first_node;
  std::size_t end_node;
  std::size_t first_function;
  std::size_t functions;
  const double* weights;
};

/// One asset's law over a step, from several starts, given that its normal has each of some means.
/// The law's own normal is N = Φ⁻¹(its distribution function), so given a mean the mass below an
/// edge is Φ((N - mean) / spread). Arrays by node have a row of `width` starts for each.
struct Conditioning {
  std::size_t nodes;
  std::size_t width;
  const double* masses;
  /// For each table: the masses that no watch has stopped, or null.
  const double* const* survivors;
  std::size_t tables;
  double spread;
  const double* means;
  std::size_t mean_count;
  const LatticeBlock* blocks;
  std::size_t block_count;
  std::size_t functions;
};
/// Adds the expectations, by table, mean, function and start. After a table's means come those
/// given none. Unless `slopes` is null, it takes their derivatives in the mean.
void add_expectations(const Conditioning& law, double* expectations, double* slopes);
/// Adds to the derivatives in the masses, and in the survivors of the tables that have some.
void pull_back_expectations(const Conditioning& law, const double* by_expectation, double* by_mass,
                            double* const* by_survivor);

}  // namespace coarea::detail
