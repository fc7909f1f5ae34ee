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

/// Of a matrix with padded rows, into another.
void transpose(const double* in, std::size_t rows, std::size_t columns, double* out);

/// One thread's products, with their scratch space.
class TensorProducts {
 public:
  /// out += in, with each axis multiplied by its matrix.
  void add_product(const Extents& from, const double* in, const Matrices& matrices,
                   const Extents& to, double* out);

  /// What a product's derivatives are taken in, beside its input.
  struct Wanted {
    const double* in;
    MatrixAdjoints by_matrices;
    /// Unless it is null, pairs[a × rank + b] gains by_out · (the product with `slopes` for both
    /// their matrices), for each two axes a < b.
    double* pairs;
    Matrices slopes;
  };
  /// Adds to the derivatives in the product's input, and in what else is wanted.
  void pull_back_product(const Extents& from, const Matrices& matrices, const Extents& to,
                         const double* by_out, double* by_in, const Wanted* wanted = nullptr);

  /// weight × the outer product of one row for each axis.
  struct Outer {
    double weight;
    Matrices rows;
  };
  void add_outers(const std::vector<Outer>& outers, const Extents& extents, double* out);
  /// The inner product of each with a tensor.
  std::vector<double> dots(const std::vector<Outer>& outers, const Extents& extents,
                           const double* tensor);
  /// out += outer × in, entry by entry.
  void add_masked(const Outer& mask, const Extents& extents, const double* in, double* out);

 private:
  double* room(std::size_t index, std::size_t size);
  /// On one axis: from the stage before it to the stage after, or back by the transpose.
  static void advance(const Extents& from, const Extents& to, std::size_t axis,
                      const double* matrix, const double* in, double* out, bool adds = false);
  void retreat(const Extents& from, const Extents& to, std::size_t axis, const double* matrix,
               const double* in, double* out, bool adds = false);
  /// Leaves the product over the axes up to each in that axis's room.
  const double* all_but_last(const Extents& from, const double* in, const Matrices& matrices,
                             const Extents& to);
  void add_pairs(const Extents& from, const Matrices& matrices, const Extents& to,
                 const Wanted& wanted, std::size_t axis, const double* stage,
                 const double* by_after);
  /// The products over all axes but the last, one after another.
  double* prefixes(const Outer* outers, std::size_t count, const Extents& extents);

  std::array<Array, 2 * most_assets + 3> rooms_;
};

}  // namespace coarea::detail::whole
