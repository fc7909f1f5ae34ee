// A tensor has an axis for each asset, and its last is padded with zeros to whole registers.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "pricing/whole/form/factors.hpp"
#include "pricing/whole/several/aligned.hpp"

namespace coarea::detail::whole {

struct Extents {
  std::size_t rank = 0;
  std::array<std::size_t, most_assets> of{};

  /// The product of the extents before an axis, and of those after it with the padding.
  [[nodiscard]] std::size_t outer(std::size_t axis) const;
  [[nodiscard]] std::size_t inner(std::size_t axis) const;
  [[nodiscard]] std::size_t size() const { return of[0] * inner(0); }
};

/// For each axis, a matrix with a padded row for each entry that goes in, or one such row.
using Matrices = std::array<const double*, most_assets>;
using MatrixAdjoints = std::array<double*, most_assets>;

/// One thread's products, with their scratch space.
class TensorProducts {
 public:
  /// out += in, with each axis multiplied by its matrix.
  void add_product(const Extents& from, const double* in, const Matrices& matrices,
                   const Extents& to, double* out);
  /// Adds to the derivatives in `in` and, unless they are null, in the matrices.
  void pull_back_product(const Extents& from, const double* in, const Matrices& matrices,
                         const Extents& to, const double* by_out, double* by_in,
                         const MatrixAdjoints& by_matrices);

  /// For each pair of axes a < b, adds by_out · (the product with `slopes` for both their
  /// matrices) to pairs[a × rank + b].
  void add_pair_slopes(const Extents& from, const double* in, const Matrices& matrices,
                       const Matrices& slopes, const Extents& to, const double* by_out,
                       double* pairs);

  /// weight × the outer product of one row for each axis.
  struct Outer {
    double weight;
    Matrices rows;
    MatrixAdjoints by_rows;
  };
  void add_outers(const std::vector<Outer>& outers, const Extents& to, double* out);
  /// Adds to the derivatives in the rows, and gives those in the weights.
  std::vector<double> pull_back_outers(const std::vector<Outer>& outers, const Extents& to,
                                       const double* by_out);

 private:
  double* room(std::size_t index, std::size_t size);
  /// On one axis: from the stage before it to the stage after, or back by the transpose.
  static void advance(const Extents& from, const Extents& to, std::size_t axis,
                      const double* matrix, const double* in, double* out, bool adds = false);
  void retreat(const Extents& from, const Extents& to, std::size_t axis, const double* matrix,
               const double* in, double* out, bool adds = false);
  const double* all_but_last(const Extents& from, const double* in, const Matrices& matrices,
                             const Extents& to);
  /// Gives the products over all axes but the last, and the last axis's rows.
  std::array<double*, 2> gather(const Outer* outers, std::size_t count, const Extents& to);

  std::array<Array, most_assets + 4> rooms_;
};

}  // namespace coarea::detail::whole
