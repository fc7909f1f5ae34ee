// The functions of models/diffusion/moves.hpp.
#include "models/diffusion/moves.hpp"

#include "simd/math.hpp"
#include "simd/registers.hpp"

namespace coarea::detail::COAREA_TARGET {

/// The moves, on as many columns as a Vector has lanes.
template <class Vector>
class Mover {
 public:
  Mover(const Moves& moves, std::size_t first_column)
      : moves_(moves), n_(moves.nodes), first_column_(first_column), scratch_(5 * n_) {}

  void carry(double* rows, bool backward) {
    Vector* const state = scratch_.data();
    Vector* const solved = state + n_;
    read(rows, state);
    for (std::size_t m = 0; m < moves_.count; ++m)
      apply(moves_.moves[backward ? moves_.count - 1 - m : m], backward, state, solved);
    write(state, rows);
  }

  // The masses are kept at the start of each stretch of moves, and found again within it.
  void carry_adjoint(const double* masses, double* values) {
    constexpr std::size_t stretch = 12;
    const std::size_t stretches = (moves_.count + stretch - 1) / stretch;
    Scratch<Vector> starts((stretches + 1) * n_);
    Scratch<Vector> solved((moves_.count < stretch ? moves_.count : stretch) * 3 * n_);
    Buffer<Vector> by_rate(2 * n_);
    Vector* const value = scratch_.data();
    read(masses, starts.data());
    for (std::size_t s = 1; s < stretches; ++s) {
      Vector* const state = &starts[s * n_];
      for (std::size_t j = 0; j < n_; ++j) state[j] = (state - n_)[j];
      for (std::size_t m = (s - 1) * stretch; m < s * stretch; ++m)
        apply(moves_.moves[m], false, state, solved.data());
    }
    read(values, value);
    double* gathering = nullptr;
    for (std::size_t s = stretches; s-- > 0;) {
      const Move* const moves = moves_.moves + s * stretch;
      const std::size_t count = s + 1 < stretches ? stretch : moves_.count - s * stretch;
      for (std::size_t m = 0; m < count; ++m)
        apply(moves[m], false, &starts[s * n_], &solved[3 * m * n_]);
      for (std::size_t m = count; m-- > 0;) {
        const Move& move = moves[m];
        if (move.kind == Move::Kind::diffuse) {
          if (move.adjoint != gathering) flush(by_rate.data(), gathering);
          gathering = move.adjoint;
          diffuse_adjoint(move, &solved[3 * m * n_], value, by_rate.data());
          continue;
        }
        if (move.kind == Move::Kind::mix) mix_adjoint(move, &solved[3 * m * n_], value);
        apply(move, true, value, value + n_);
      }
    }
    flush(by_rate.data(), gathering);
    write(value, values);
  }

 private:
  void read(const double* rows, Vector* state) const {
    for (std::size_t j = 0; j < n_; ++j)
      state[j] = load<Vector>(rows + j * moves_.width + first_column_);
  }
  void write(const Vector* state, double* rows) const {
    for (std::size_t j = 0; j < n_; ++j) store(state[j], rows + j * moves_.width + first_column_);
  }

  // Calls done(j) once out[j] is known, from the last node down.
  template <class In, class Done>
  COAREA_INLINE void solve(const Move& move, bool backward, In in, Vector* out, Done done) const {
    const std::size_t n = n_;
    const double* const inverse = move.numbers + n;
    const double* const rising = backward ? inverse + n - 1 : move.numbers;
    const double* const falling = backward ? move.numbers + 1 : inverse + n;
    // This keeps far tails from subnormal numbers, which are slow.
    const Vector floor(1e-200);
    Vector last = in(0);
    out[0] = last;
    for (std::size_t j = 1; j < n; ++j) out[j] = last = fma(Vector(rising[j]), last, in(j) + floor);
    out[n - 1] = last = last * Vector(inverse[n - 1]);
    done(n - 1);
    for (std::size_t j = n - 1; j-- > 0;) {
      out[j] = last = fma(Vector(falling[j]), last, out[j] * Vector(inverse[j]));
      done(j);
    }
  }

  // Leaves in `kept` what the adjoint needs: the three solutions, or the masses before a mix.
  void apply(const Move& move, bool backward, Vector* state, Vector* kept) const {
    if (move.kind == Move::Kind::scale) {
      for (std::size_t j = 0; j < n_; ++j) state[j] = state[j] * Vector(move.numbers[j]);
    } else if (move.kind == Move::Kind::mix) {
      for (std::size_t j = 0; j < n_; ++j) {
        kept[j] = state[j];
        state[j] = Vector(0);
      }
      for (const Move::Entry* e = move.entries; e != move.entries + move.entry_count; ++e) {
        Vector& sum = state[backward ? e->from : e->to];
        sum = fma(Vector(e->weight), kept[backward ? e->to : e->from], sum);
      }
    } else {
      Vector* const once = kept;
      Vector* const twice = once + n_;
      Vector* const thrice = twice + n_;
      const auto nothing = [](std::size_t) {};
      solve(move, backward, [&](std::size_t j) { return state[j]; }, once, nothing);
      solve(move, backward, [&](std::size_t j) { return once[j]; }, twice, nothing);
      solve(
          move, backward, [&](std::size_t j) { return twice[j]; }, thrice,
          [&](std::size_t j) {
            state[j] = fma(Vector(Move::third), thrice[j],
                           fma(Vector(Move::second), twice[j], Vector(Move::first) * once[j]));
          });
    }
  }

  // A rate moves mass to a neighbour, which changes its value by the difference there.
  void diffuse_adjoint(const Move& move, const Vector* solved, Vector* value, Vector* by_rate) {
    const std::size_t n = n_;
    Vector* const a3 = value + n;
    Vector* const a2 = a3 + n;
    Vector* const a1 = a2 + n;
    const auto nothing = [](std::size_t) {};
    solve(move, true, [&](std::size_t j) { return Vector(Move::third) * value[j]; }, a3, nothing);
    solve(
        move, true, [&](std::size_t j) { return fma(Vector(Move::second), value[j], a3[j]); }, a2,
        nothing);
    const Vector* const y1 = solved;
    const Vector* const y2 = y1 + n;
    const Vector* const y3 = y2 + n;
    solve(
        move, true, [&](std::size_t j) { return fma(Vector(Move::first), value[j], a2[j]); }, a1,
        [&](std::size_t j) {
          value[j] = a1[j];
          const std::size_t k = j + 1;
          if (k == n) return;
          const Vector d1 = a1[k] - a1[j];
          const Vector d2 = a2[k] - a2[j];
          const Vector d3 = a3[k] - a3[j];
          by_rate[j] = fma(y1[j], d1, fma(y2[j], d2, fma(y3[j], d3, by_rate[j])));
          by_rate[n + k] = fnma(y1[k], d1, fnma(y2[k], d2, fnma(y3[k], d3, by_rate[n + k])));
        });
  }

  static void mix_adjoint(const Move& move, const Vector* masses, const Vector* value) {
    Vector sum(0);
    for (const Move::Entry* e = move.entries; e != move.entries + move.entry_count; ++e)
      sum = fma(Vector(e->slope) * masses[e->from], value[e->to], sum);
    *move.adjoint += sum_of_lanes(sum);
  }

  void flush(Vector* by_rate, double* adjoint) const {
    if (adjoint == nullptr) return;
    for (std::size_t j = 0; j < 2 * n_; ++j) {
      adjoint[j] += Move::pole * sum_of_lanes(by_rate[j]);
      by_rate[j] = Vector(0);
    }
  }

  const Moves& moves_;
  std::size_t n_;
  std::size_t first_column_;
  Scratch<Vector> scratch_;
};

std::size_t register_width() { return Register::size; }

void exponentiate(double* values, std::size_t count) {
  for (; count >= lanes; count -= lanes, values += lanes) exp(Batch::load(values)).store(values);
  double rest[lanes] = {};
  for (std::size_t i = 0; i < count; ++i) rest[i] = values[i];
  exp(Batch::load(rest)).store(rest);
  for (std::size_t i = 0; i < count; ++i) values[i] = rest[i];
}

void carry_masses(const Moves& moves, double* masses) {
  across(moves.width, [&](auto kind, std::size_t first) {
    Mover<decltype(kind)>(moves, first).carry(masses, false);
  });
}

void carry_values(const Moves& moves, double* values) {
  across(moves.width, [&](auto kind, std::size_t first) {
    Mover<decltype(kind)>(moves, first).carry(values, true);
  });
}

void carry_adjoint(const Moves& moves, const double* masses, double* values) {
  across(moves.width, [&](auto kind, std::size_t first) {
    Mover<decltype(kind)>(moves, first).carry_adjoint(masses, values);
  });
}

}  // namespace coarea::detail::COAREA_TARGET
