// The functions of pricing/whole/one/kernels.hpp.
#include "models/diffusion/moves.hpp"
#include "pricing/whole/one/kernels.hpp"
#include "simd/recurrence.hpp"

namespace coarea::detail::COAREA_TARGET {
namespace {

// A table has, for each register of nodes: the products going up, those going down, and the scale.
constexpr std::size_t down_place = doublings + 1;
constexpr std::size_t scale_place = 2 * down_place;
constexpr std::size_t table_row = scale_place + 1;
static_assert(table_row <= stride_table_columns);

std::size_t registers_for(std::size_t nodes) { return (nodes + in_register - 1) / in_register; }

}  // namespace

void add_products(std::size_t size, double weight, const double* left, const double* right,
                  double* sums) {
  for (std::size_t j = 0; j < size; j += in_register) {
    const Register product = weight * load<Register>(left + j) * load<Register>(right + j);
    store(load<Register>(sums + j) + product, sums + j);
  }
}

void prepare_stride(std::size_t nodes, const double* from_below, const double* from_above,
                    const double* scales, double* table) {
  auto* const rows = reinterpret_cast<Register*>(table);
  Recurrence<true> up;
  Recurrence<false> down;
  for (std::size_t v = 0, w = registers_for(nodes); w-- > 0; ++v) {
    up.prepare(load<Register>(from_below + v * in_register), rows + v * table_row);
    down.prepare(load<Register>(from_above + w * in_register), rows + w * table_row + down_place);
    rows[v * table_row + scale_place] = load<Register>(scales + v * in_register);
  }
}

// Each substep is three solves, nested by Horner's rule. A solve leaves its two sums, and the next
// one finishes it, which saves waiting for one more pass.
void take_stride(std::size_t nodes, const double* table, std::size_t substeps, double* values) {
  const auto* const rows = reinterpret_cast<const Register*>(table);
  const std::size_t size = registers_for(nodes);
  Workspace space(4 * size);
  Register* const sums = space.take(2 * size);
  Register* const others = space.take(2 * size);
  const auto value = [&](std::size_t v) { return load<Register>(values + v * in_register); };
  const auto finished = [&](const Register* from, std::size_t v, const Register& more) {
    return xsimd::fma(from[2 * v] + from[2 * v + 1], rows[v * table_row + scale_place], more);
  };
  const auto solve = [&](Register* to, auto right_side) {
    Recurrence<true> up;
    Recurrence<false> down;
    for (std::size_t v = 0, w = size; w-- > 0; ++v) {
      const Register right = right_side(v);
      to[2 * v] = up.next(right, rows + v * table_row) - right;
      to[2 * w + 1] = down.next(right_side(w), rows + w * table_row + down_place);
    }
  };
  // This keeps far tails from subnormal numbers, which are slow.
  const Register floor(1e-200);
  for (; substeps > 0; --substeps) {
    solve(sums, [&](std::size_t v) { return Move::third * value(v); });
    solve(others, [&](std::size_t v) { return finished(sums, v, Move::second * value(v)); });
    solve(sums, [&](std::size_t v) { return finished(others, v, Move::first * value(v)); });
    for (std::size_t v = 0; v < size; ++v)
      store(finished(sums, v, floor), values + v * in_register);
  }
}

// The kernel is (1 - t²)³ (3 - 11 t²), whose second moment is 0. At this half-width, in spacings,
// so is its transform at the nodes' own frequency.
void choose_on_column(std::size_t size, bool raises, double discount, const double* amounts,
                      const double* reaches, double* values, double* holds) {
  constexpr double half_width = 1.46;
  const double sign = raises ? 1 : -1;
  const auto gain_at = [&](std::size_t j) {
    if (j == size) return Register(0);
    return sign * (discount * load<Register>(amounts + j) - load<Register>(values + j));
  };
  Register before(0);
  Register gain = gain_at(0);
  for (std::size_t j = 0; j < size; j += in_register) {
    const Register after = gain_at(j + in_register);
    const Register change = from_behind<false, 1>(after, gain) - from_behind<true, 1>(before, gain);
    const Register width = xsimd::abs(change) * (half_width * load<Register>(reaches + j));
    Register added = xsimd::max(gain, Register(0));
    Register held = xsimd::select(gain > 0.0, Register(0), Register(1));
    if (const auto near = xsimd::abs(gain) < width; xsimd::any(near)) {
      const Register t = xsimd::select(near, gain / width, Register(0));
      const Register u = t * t;
      const Register square = u * u;
      const Register even =
          (63.0 + 945.0 * u) + square * ((882.0 * u - 1050.0) + square * (77.0 * u - 405.0));
      const Register slope =
          (1890.0 - 4200.0 * u) + square * (5292.0 - 3240.0 * u + 770.0 * square);
      added = xsimd::select(near, 0.5 * gain + (width * (1.0 / 1024)) * even, added);
      held = xsimd::select(near, 0.5 - (t * (1.0 / 1024)) * slope, held);
    }
    store(load<Register>(values + j) + sign * added, values + j);
    if (holds != nullptr) store(held, holds + j);
    before = gain;
    gain = after;
  }
}

}  // namespace coarea::detail::COAREA_TARGET
