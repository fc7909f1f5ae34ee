#include "pricing/whole/several/tensors.hpp"

#include <algorithm>

#include "base/linear_algebra.hpp"
#include "models/diffusion/moves.hpp"
#include "pricing/whole/several/kernels.hpp"

namespace coarea::detail::whole {
namespace {

// Outer products are added so many at a time, which keeps their factors in the cache.
constexpr std::size_t outers_at_once = 16;
// The first rooms hold a product's stages.
constexpr std::size_t first_spare_room = most_assets;

// Once the axes before `axis` have been multiplied.
std::size_t stage_size(const Extents& from, const Extents& to, std::size_t axis) {
  return to.outer(axis) *
         (axis + 1 < from.rank ? from.of[axis] * from.inner(axis) : padded(from.of[axis]));
}

void transpose(const double* in, std::size_t rows, std::size_t columns, double* out) {
  const std::size_t in_width = padded(columns);
  const std::size_t out_width = padded(rows);
  std::fill_n(out, columns * out_width, 0.0);
  for (std::size_t r = 0; r < rows; ++r) {
    for (std::size_t c = 0; c < columns; ++c) out[c * out_width + r] = in[r * in_width + c];
  }
}

// In place, from the products over the axes before this one.
void extend_outer(double* products, std::size_t count, const double* row, std::size_t size) {
  for (std::size_t p = count; p-- > 0;) {
    const double before = products[p];
    for (std::size_t i = 0; i < size; ++i) products[p * size + i] = before * row[i];
  }
}

}  // namespace

std::size_t Extents::outer(std::size_t axis) const {
  std::size_t product = 1;
  for (std::size_t a = 0; a < axis; ++a) product *= of[a];
  return product;
}

std::size_t Extents::inner(std::size_t axis) const {
  std::size_t product = 1;
  for (std::size_t a = axis + 1; a < rank; ++a) product *= a + 1 < rank ? of[a] : padded(of[a]);
  return product;
}

double* TensorProducts::room(std::size_t index, std::size_t size) {
  if (rooms_[index].size() < size) rooms_[index] = Array(size);
  return rooms_[index].data();
}

void TensorProducts::advance(const Extents& from, const Extents& to, std::size_t axis,
                             const double* matrix, const double* in, double* out, bool adds) {
  const std::size_t width = padded(to.of[axis]);
  const std::size_t count = from.of[axis];
  if (axis + 1 == from.rank) {
    multiply_matrices({in, padded(count), 1, matrix, out, to.outer(axis), count, width, adds});
  } else {
    multiply_matrices(
        {matrix, 1, width, in, out, to.of[axis], count, from.inner(axis), adds, to.outer(axis)});
  }
}

void TensorProducts::retreat(const Extents& from, const Extents& to, std::size_t axis,
                             const double* matrix, const double* in, double* out, bool adds) {
  const std::size_t width = padded(to.of[axis]);
  const std::size_t count = from.of[axis];
  if (axis + 1 < from.rank) {
    multiply_matrices(
        {matrix, width, 1, in, out, count, to.of[axis], from.inner(axis), adds, to.outer(axis)});
    return;
  }
  double* const transposed = room(first_spare_room, to.of[axis] * padded(count));
  transpose(matrix, count, to.of[axis], transposed);
  multiply_matrices(
      {in, width, 1, transposed, out, to.outer(axis), to.of[axis], padded(count), adds});
}

const double* TensorProducts::all_but_last(const Extents& from, const double* in,
                                           const Matrices& matrices, const Extents& to) {
  for (std::size_t a = 0; a + 1 < from.rank; ++a) {
    double* const out = room(a, stage_size(from, to, a + 1));
    advance(from, to, a, matrices[a], in, out);
    in = out;
  }
  return in;
}

void TensorProducts::add_product(const Extents& from, const double* in, const Matrices& matrices,
                                 const Extents& to, double* out) {
  const std::size_t last = from.rank - 1;
  advance(from, to, last, matrices[last], all_but_last(from, in, matrices, to), out, true);
}

void TensorProducts::pull_back_product(const Extents& from, const double* in,
                                       const Matrices& matrices, const Extents& to,
                                       const double* by_out, double* by_in,
                                       const MatrixAdjoints& by_matrices) {
  const std::size_t last = from.rank - 1;
  const bool moves_matrices = by_matrices[0] != nullptr;
  if (moves_matrices) {
    multiply_matrices({all_but_last(from, in, matrices, to), 1, padded(from.of[last]), by_out,
                       by_matrices[last], from.of[last], to.outer(last), padded(to.of[last]),
                       true});
  }
  // Each stage's adjoint takes the place of the stage, which is no longer needed.
  for (std::size_t a = from.rank; a-- > 0;) {
    double* const earlier = a == 0 ? by_in : room(a - 1, stage_size(from, to, a));
    if (moves_matrices && a < last) {
      add_dots({a == 0 ? in : earlier, by_out, by_matrices[a], padded(to.of[a]), from.of[a],
                to.of[a], from.inner(a), to.outer(a)});
    }
    retreat(from, to, a, matrices[a], by_out, earlier, a == 0);
    by_out = earlier;
  }
}

// The later slope is applied to the adjoint and the earlier to the values, and they meet between.
void TensorProducts::add_pair_slopes(const Extents& from, const double* in,
                                     const Matrices& matrices, const Matrices& slopes,
                                     const Extents& to, const double* by_out, double* pairs) {
  const std::size_t rank = from.rank;
  std::size_t largest = 0;
  for (std::size_t a = 1; a < rank; ++a) largest = std::max(largest, stage_size(from, to, a));
  std::array<double*, 2> plain{room(first_spare_room + 1, largest), room(rank - 1, largest)};
  std::array<double*, 2> sloped{room(first_spare_room + 2, largest),
                                room(first_spare_room + 3, largest)};
  for (std::size_t b = rank; --b > 0;) {
    retreat(from, to, b, slopes[b], by_out, room(b - 1, stage_size(from, to, b)));
    if (b > 1) retreat(from, to, b, matrices[b], by_out, plain[b % 2]);
    by_out = plain[b % 2];
  }
  for (std::size_t a = 0; a + 1 < rank; ++a) {
    advance(from, to, a, slopes[a], in, sloped[(a + 1) % 2]);
    for (std::size_t b = a + 1; b < rank; ++b) {
      const std::size_t size = stage_size(from, to, b);
      add_dots({sloped[b % 2], rooms_[b - 1].data(), &pairs[a * rank + b], 1, 1, 1, size, 1});
      if (b + 1 < rank) advance(from, to, b, matrices[b], sloped[b % 2], sloped[(b + 1) % 2]);
    }
    if (a + 2 < rank) advance(from, to, a, matrices[a], in, plain[a % 2]);
    in = plain[a % 2];
  }
}

std::array<double*, 2> TensorProducts::gather(const Outer* outers, std::size_t count,
                                              const Extents& to) {
  const std::size_t last = to.rank - 1;
  const std::size_t width = padded(to.of[last]);
  double* const products = room(0, count * to.outer(last));
  double* const rows = room(1, count * width);
  for (std::size_t r = 0; r < count; ++r) {
    double* const own = products + r * to.outer(last);
    own[0] = outers[r].weight;
    for (std::size_t a = 0; a < last; ++a)
      extend_outer(own, to.outer(a), outers[r].rows[a], to.of[a]);
    std::copy_n(outers[r].rows[last], to.of[last], rows + r * width);
    std::fill(rows + r * width + to.of[last], rows + (r + 1) * width, 0.0);
  }
  return {products, rows};
}

void TensorProducts::add_outers(const std::vector<Outer>& outers, const Extents& to, double* out) {
  const std::size_t last = to.rank - 1;
  for (std::size_t first = 0; first < outers.size(); first += outers_at_once) {
    const std::size_t count = std::min(outers_at_once, outers.size() - first);
    const auto [products, rows] = gather(&outers[first], count, to);
    multiply_matrices(
        {products, 1, to.outer(last), rows, out, to.outer(last), count, padded(to.of[last]), true});
  }
}

std::vector<double> TensorProducts::pull_back_outers(const std::vector<Outer>& outers,
                                                     const Extents& to, const double* by_out) {
  const std::size_t last = to.rank - 1;
  const std::size_t width = padded(to.of[last]);
  const std::size_t prefixes = to.outer(last);
  double* const transposed = room(first_spare_room, to.of[last] * padded(prefixes));
  transpose(by_out, prefixes, to.of[last], transposed);
  double* const by_last = room(first_spare_room + 1, outers_at_once * width);
  double* const by_products = room(first_spare_room + 2, outers_at_once * padded(prefixes));
  std::vector<double> by_weight;
  for (std::size_t first = 0; first < outers.size(); first += outers_at_once) {
    const std::size_t count = std::min(outers_at_once, outers.size() - first);
    const auto [products, rows] = gather(&outers[first], count, to);
    multiply_matrices({products, prefixes, 1, by_out, by_last, count, prefixes, width});
    multiply_matrices(
        {rows, width, 1, transposed, by_products, count, to.of[last], padded(prefixes)});
    for (std::size_t r = 0; r < count; ++r) {
      const Outer& outer = outers[first + r];
      add_multiple(outer.by_rows[last], 1, by_last + r * width, width);
      double* const by = by_products + r * padded(prefixes);
      for (std::size_t a = last; a-- > 0;) {
        products[0] = outer.weight;
        for (std::size_t b = 0; b < a; ++b)
          extend_outer(products, to.outer(b), outer.rows[b], to.of[b]);
        const std::size_t n = to.of[a];
        for (std::size_t p = 0, before = to.outer(a); p < before; ++p) {
          for (std::size_t i = 0; i < n; ++i) outer.by_rows[a][i] += products[p] * by[p * n + i];
          by[p] = dot(by + p * n, outer.rows[a], n);
        }
      }
      by_weight.push_back(by[0]);
    }
  }
  return by_weight;
}

}  // namespace coarea::detail::whole
