// The moves of models/diffusion/moves.hpp on one column. Here the lanes are neighbouring nodes.
#include "models/diffusion/moves.hpp"
#include "simd/recurrence.hpp"

namespace coarea::detail::COAREA_TARGET {
namespace {

/// A column's registers. The lanes past its last node are 0.
class Nodes {
 public:
  explicit Nodes(std::size_t count) : count(count), size((count + in_register - 1) / in_register) {}

  [[nodiscard]] COAREA_INLINE Register at(const double* column, std::size_t v) const {
    if ((v + 1) * in_register <= count) return load<Register>(column + v * in_register);
#ifdef __AVX512F__
    return _mm512_maskz_loadu_pd(last_lanes(), column + v * in_register);
#else
    double last[in_register] = {};
    for (std::size_t j = v * in_register; j < count; ++j) last[j % in_register] = column[j];
    return load<Register>(last);
#endif
  }
  COAREA_INLINE void set(double* column, std::size_t v, const Register& x) const {
    if ((v + 1) * in_register <= count) return store(x, column + v * in_register);
#ifdef __AVX512F__
    _mm512_mask_storeu_pd(column + v * in_register, last_lanes(), x);
#else
    double last[in_register];
    store(x, last);
    for (std::size_t j = v * in_register; j < count; ++j) column[j] = last[j % in_register];
#endif
  }
  void read(const double* column, Register* state) const {
    for (std::size_t v = 0; v < size; ++v) state[v] = at(column, v);
  }
  void write(const Register* state, double* column) const {
    for (std::size_t v = 0; v < size; ++v) set(column, v, state[v]);
  }

  std::size_t count;
  std::size_t size;

 private:
  [[nodiscard]] std::uint8_t last_lanes() const {
    return static_cast<std::uint8_t>((1U << count % in_register) - 1);
  }
};

/// Moves masses, or values if `backward`.
class ColumnMover {
 public:
  static constexpr std::size_t products = doublings + 1;
  /// Its workspace, in columns.
  static constexpr std::size_t columns = 2 * products + 1;

  ColumnMover(Nodes nodes, bool backward, Workspace& space)
      : nodes_(nodes),
        backward_(backward),
        rising_(space.take(products * nodes.size)),
        falling_(space.take(products * nodes.size)),
        inverse_(space.take(nodes.size)) {}

  /// Calls done(v, out[v]) from the last register down.
  template <class In, class Done>
  COAREA_INLINE void solve(In in, Register* out, Done done) const {
    const std::size_t size = nodes_.size;
    const Register* const rising = rising_;
    const Register* const falling = falling_;
    const Register* const inverse = inverse_;
    // This keeps far tails from subnormal numbers, which are slow.
    const Register floor(1e-200);
    Recurrence<true> up;
    for (std::size_t v = 0; v < size; ++v)
      out[v] = up.next(in(v) + floor, rising + products * v) * inverse[v];
    Recurrence<false> down;
    for (std::size_t v = size; v-- > 0;)
      done(v, out[v] = down.next(out[v], falling + products * v));
  }

  void take(const Move& move) {
    if (move.numbers == taken_) return;
    taken_ = move.numbers;
    const Nodes nodes = nodes_;
    const double* const inverse = move.numbers + nodes.count;
    const double* const rising = backward_ ? inverse + nodes.count - 1 : move.numbers;
    const double* const falling = backward_ ? move.numbers + 1 : inverse + nodes.count;
    Recurrence<true> up;
    Recurrence<false> down;
    for (std::size_t v = 0, last = nodes.size - 1; v <= last; ++v) {
      up.prepare(nodes.at(rising, v), rising_ + products * v);
      down.prepare(nodes.at(falling, last - v), falling_ + products * (last - v));
      inverse_[v] = nodes.at(inverse, v);
    }
  }

  /// Leaves in `kept` what the adjoint needs: the three solutions, or the masses before a mix.
  void apply(const Move& move, Register* state, Register* kept) {
    const std::size_t size = nodes_.size;
    if (move.kind == Move::Kind::scale) {
      for (std::size_t v = 0; v < size; ++v) state[v] *= nodes_.at(move.numbers, v);
    } else if (move.kind == Move::Kind::mix) {
      Buffer<double> sums(nodes_.count);
      auto* const before = reinterpret_cast<double*>(kept);
      nodes_.write(state, before);
      for (const Move::Entry* e = move.entries; e != move.entries + move.entry_count; ++e)
        sums[backward_ ? e->from : e->to] += e->weight * before[backward_ ? e->to : e->from];
      nodes_.read(sums.data(), state);
    } else {
      take(move);
      Register* const once = kept;
      Register* const twice = once + size;
      const auto nothing = [](std::size_t, const Register&) {};
      solve([&](std::size_t v) { return state[v]; }, once, nothing);
      solve([&](std::size_t v) { return once[v]; }, twice, nothing);
      solve([&](std::size_t v) { return twice[v]; }, twice + size,
            [&](std::size_t v, const Register& thrice) {
              state[v] = Move::third * thrice + (Move::second * twice[v] + Move::first * once[v]);
            });
    }
  }

 private:
  Nodes nodes_;
  bool backward_;
  const double* taken_ = nullptr;
  Register* rising_;
  Register* falling_;
  Register* inverse_;
};

void carry_column(const Moves& moves, double* column, bool backward) {
  const Nodes nodes(moves.nodes);
  Workspace space((ColumnMover::columns + 4) * nodes.size);
  ColumnMover mover(nodes, backward, space);
  Register* const state = space.take(4 * nodes.size);
  nodes.read(column, state);
  for (std::size_t m = 0; m < moves.count; ++m)
    mover.apply(moves.moves[backward ? moves.count - 1 - m : m], state, state + nodes.size);
  nodes.write(state, column);
}

// A rate moves mass to a neighbour, which changes its value by the difference there. `solved` are
// the masses' three solutions, and `value` has room for three more columns after it.
void diffuse_adjoint(ColumnMover& mover, Nodes nodes, const Move& move, const Register* solved,
                     Register* value) {
  const std::size_t size = nodes.size;
  Register* const first = value + size;
  Register* const second = first + size;
  Register* const third = second + size;
  const auto nothing = [](std::size_t, const Register&) {};
  mover.take(move);
  mover.solve([&](std::size_t v) { return Move::third * value[v]; }, third, nothing);
  mover.solve([&](std::size_t v) { return Move::second * value[v] + third[v]; }, second, nothing);
  mover.solve([&](std::size_t v) { return Move::first * value[v] + second[v]; }, first,
              [&](std::size_t v, const Register& x) { value[v] = x; });
  double* const by_up = move.adjoint;
  double* const by_down = by_up + nodes.count;
  for (std::size_t v = 0; v < size; ++v) {
    Register up(0);
    Register down(0);
    for (std::size_t i = v; i < 3 * size; i += size) {
      // The end nodes have no rates, so what lies beyond them does not matter.
      const Register above = from_behind<false, 1>(first[v + 1 < size ? i + 1 : i], first[i]);
      const Register below = from_behind<true, 1>(first[v > 0 ? i - 1 : i], first[i]);
      up += solved[i] * (above - first[i]);
      down += solved[i] * (below - first[i]);
    }
    nodes.set(by_up, v, nodes.at(by_up, v) + Move::pole * up);
    nodes.set(by_down, v, nodes.at(by_down, v) + Move::pole * down);
  }
}

void mix_adjoint(const Move& move, const double* masses, const double* values) {
  for (const Move::Entry* e = move.entries; e != move.entries + move.entry_count; ++e)
    *move.adjoint += e->slope * masses[e->from] * values[e->to];
}

}  // namespace

void carry_masses_of_column(const Moves& moves, double* masses) {
  carry_column(moves, masses, false);
}

void carry_values_of_column(const Moves& moves, double* values) {
  carry_column(moves, values, true);
}

// The masses are kept at the start of each stretch of moves, and found again within it.
void carry_adjoint_of_column(const Moves& moves, const double* masses, double* values) {
  const Nodes nodes(moves.nodes);
  const std::size_t size = nodes.size;
  constexpr std::size_t longest = 32;
  const std::size_t stretch = moves.count < longest ? moves.count : longest;
  const std::size_t stretches = (moves.count + longest - 1) / longest;
  Workspace space((2 * ColumnMover::columns + 5 + stretches + 3 * stretch) * size);
  ColumnMover forward(nodes, false, space);
  ColumnMover backward(nodes, true, space);
  Register* const value = space.take(4 * size);
  Register* const starts = space.take((stretches + 1) * size);
  Register* const solved = space.take(3 * stretch * size);
  nodes.read(masses, starts);
  for (std::size_t s = 1; s < stretches; ++s) {
    Register* const state = starts + s * size;
    for (std::size_t v = 0; v < size; ++v) state[v] = (state - size)[v];
    for (std::size_t m = (s - 1) * stretch; m < s * stretch; ++m)
      forward.apply(moves.moves[m], state, solved);
  }
  nodes.read(values, value);
  for (std::size_t s = stretches; s-- > 0;) {
    const Move* const own = moves.moves + s * stretch;
    const std::size_t count = s + 1 < stretches ? stretch : moves.count - s * stretch;
    for (std::size_t m = 0; m < count; ++m)
      forward.apply(own[m], starts + s * size, solved + 3 * m * size);
    for (std::size_t m = count; m-- > 0;) {
      const Register* const kept = solved + 3 * m * size;
      if (own[m].kind == Move::Kind::diffuse) {
        diffuse_adjoint(backward, nodes, own[m], kept, value);
        continue;
      }
      if (own[m].kind == Move::Kind::mix) {
        nodes.write(value, values);
        mix_adjoint(own[m], reinterpret_cast<const double*>(kept), values);
      }
      backward.apply(own[m], value, value + size);
    }
  }
  nodes.write(value, values);
}

}  // namespace coarea::detail::COAREA_TARGET
