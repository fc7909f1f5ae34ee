#include "pricing/whole/several/tensors.hpp"

#include <algorithm>

#include "base/linear_algebra.hpp"
#include "models/diffusion/moves.hpp"
#include "pricing/whole/several/kernels.hpp"

namespace coarea::detail::whole {
namespace {

// Outer products are added so many at a time, which keeps their factors in the cache.
constexpr std::size_t outers_at_once = 16;
// The first rooms hold a product's stages, and the next the adjoints that have met one slope.
constexpr std::size_t first_sloped_room = most_assets;
constexpr std::size_t first_spare_room = 2 * most_assets;

// Once the axes before `axis` have been multiplied.
std::size_t stage_size(const Extents& from, const Extents& to, std::size_t axis) {
  return to.outer(axis) *
         (axis + 1 < from.rank ? from.of[axis] * from.inner(axis) : padded(from.of[axis]));
}

// In place, from the products over the axes before this one.
void extend_outer(double* products, std::size_t count, const double* row, std::size_t size) {
  for (std::size_t p = count; p-- > 0;) {
    const double before = products[p];
    for (std::size_t i = 0; i < size; ++i) products[p * size + i] = before * row[i];
  }
}

}  // namespace

void transpose(const double* in, std::size_t rows, std::size_t columns, double* out) {
  const std::size_t in_width = padded(columns);
  const std::size_t out_width = padded(rows);
  std::fill_n(out, columns * out_width, 0.0);
  for (std::size_t r = 0; r < rows; ++r) {
    for (std::size_t c = 0; c < columns; ++c) out[c * out_width + r] = in[r * in_width + c];
  }
}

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

void TensorProducts::pull_back_product(const Extents& from, const Matrices& matrices,
                                       const Extents& to, const double* by_out, double* by_in,
                                       const Wanted* wanted) {
  const std::size_t last = from.rank - 1;
  if (wanted != nullptr) all_but_last(from, wanted->in, matrices, to);
  // Each stage's adjoint takes the place of the stage, which is no longer needed.
  for (std::size_t a = from.rank; a-- > 0;) {
    double* const earlier = a == 0 ? by_in : room(a - 1, stage_size(from, to, a));
    if (wanted != nullptr) {
      const double* const stage = a == 0 ? wanted->in : earlier;
      if (a == last) {
        multiply_matrices({stage, 1, padded(from.of[a]), by_out, wanted->by_matrices[a], from.of[a],
                           to.outer(a), padded(to.of[a]), true});
      } else {
        add_dots({stage, by_out, wanted->by_matrices[a], padded(to.of[a]), from.of[a], to.of[a],
                  from.inner(a), to.outer(a)});
      }
      if (wanted->pairs != nullptr) add_pairs(from, matrices, to, *wanted, a, stage, by_out);
    }
    retreat(from, to, a, matrices[a], by_out, earlier, a == 0);
    by_out = earlier;
  }
}

// A pair's later slope is applied to the adjoint and its earlier to the values, and they meet just
// before the later axis.
void TensorProducts::add_pairs(const Extents& from, const Matrices& matrices, const Extents& to,
                               const Wanted& wanted, std::size_t axis, const double* stage,
                               const double* by_after) {
  for (std::size_t b = axis + 1; b < from.rank; ++b) {
    const std::size_t size = stage_size(from, to, b);
    double* const next = room(first_spare_room + 1 + b % 2, size);
    advance(from, to, b - 1, b == axis + 1 ? wanted.slopes[axis] : matrices[b - 1], stage, next);
    add_dots({next, rooms_[first_sloped_room + b].data(), &wanted.pairs[axis * from.rank + b], 1, 1,
              1, size, 1});
    stage = next;
  }
  if (axis == 0) return;
  retreat(from, to, axis, wanted.slopes[axis], by_after,
          room(first_sloped_room + axis, stage_size(from, to, axis)));
}

double* TensorProducts::prefixes(const Outer* outers, std::size_t count, const Extents& extents) {
  const std::size_t last = extents.rank - 1;
  double* const products = room(0, count * extents.outer(last));
  for (std::size_t r = 0; r < count; ++r) {
    double* const own = products + r * extents.outer(last);
    own[0] = outers[r].weight;
    for (std::size_t a = 0; a < last; ++a)
      extend_outer(own, extents.outer(a), outers[r].rows[a], extents.of[a]);
  }
  return products;
}

void TensorProducts::add_outers(const std::vector<Outer>& outers, const Extents& extents,
                                double* out) {
  const std::size_t last = extents.rank - 1;
  const std::size_t width = padded(extents.of[last]);
  double* const rows = room(1, outers_at_once * width);
  for (std::size_t first = 0; first < outers.size(); first += outers_at_once) {
    const std::size_t count = std::min(outers_at_once, outers.size() - first);
    for (std::size_t r = 0; r < count; ++r)
      std::copy_n(outers[first + r].rows[last], width, rows + r * width);
    multiply_matrices({prefixes(&outers[first], count, extents), 1, extents.outer(last), rows, out,
                       extents.outer(last), count, width, true});
  }
}

std::vector<double> TensorProducts::dots(const std::vector<Outer>& outers, const Extents& extents,
                                         const double* tensor) {
  const std::size_t last = extents.rank - 1;
  const std::size_t width = padded(extents.of[last]);
  double* const rows = room(1, outers_at_once * width);
  std::vector<double> dots;
  for (std::size_t first = 0; first < outers.size(); first += outers_at_once) {
    const std::size_t count = std::min(outers_at_once, outers.size() - first);
    multiply_matrices({prefixes(&outers[first], count, extents), extents.outer(last), 1, tensor,
                       rows, count, extents.outer(last), width});
    for (std::size_t r = 0; r < count; ++r)
      dots.push_back(dot(rows + r * width, outers[first + r].rows[last], width));
  }
  return dots;
}

void TensorProducts::add_masked(const Outer& mask, const Extents& extents, const double* in,
                                double* out) {
  const std::size_t last = extents.rank - 1;
  detail::add_masked(out, prefixes(&mask, 1, extents), mask.rows[last], in, extents.outer(last),
                     padded(extents.of[last]));
}

}  // namespace coarea::detail::whole
