// A note's values, stepped back from maturity, and the exact adjoint of those steps. Each asset's
// own generator is exponentiated, and the mixed derivatives are explicit, in Strang's splitting.
// rivals/grid.py lays the mesh and lists the moves.
#pragma once

#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "cube.hpp"
#include "matrices.hpp"

namespace grid {

using Numbers = std::vector<double>;

struct Move {
  enum class Kind { diffuse, mix, fix } kind;
  /// diffuse: the chains of the plain states and of the watched one. mix: the piece.
  /// fix: the masks of the coupon and of the call.
  size_t first;
  size_t second;
  /// mix: the length of the step. fix: the discounted notional.
  double amount;
};

/// The states are the note's value, then with `memory` that of one coupon in arrears, then with
/// `watched` what the note is worth beyond that if it has not knocked in.
struct Problem {
  Cube cube;
  Numbers slope;                                        // S ∂/∂S, by axis, row and column
  Numbers curvature;                                    // ½ S² ∂²/∂S², likewise
  Numbers vols;                                         // by piece of time, axis and node
  Numbers correlation;                                  // by axis and axis
  Numbers masks;                                        // by mask, axis and node
  Numbers terminal;                                     // by state and node
  std::vector<std::pair<size_t, double>> exponentials;  // a piece and a length of time
  /// Products, in order of time, of a knock-in's mask and an exponential.
  std::vector<std::vector<std::pair<std::optional<size_t>, size_t>>> chains;
  std::vector<Move> moves;  // from maturity to today
  double coupon;
  bool memory;
  bool watched;
  bool second_order;
  size_t spot;  // today's node

  [[nodiscard]] size_t states() const { return terminal.size() / cube.size(); }
  [[nodiscard]] size_t pieces() const { return vols.size() / cube.axes / cube.n; }
};

struct Solution {
  Numbers values;
  Numbers by_log_vol;      // as Problem::vols
  Numbers by_correlation;  // above the diagonal
};

class Solver {
 public:
  explicit Solver(const Problem& problem)
      : problem_(problem), cube_(problem.cube), n_(cube_.n), size_(cube_.size()), turned_(n_ * n_) {
    for (Array& array : work_) array = Array(size_);
    for (size_t axis = 0; axis < cube_.axes; ++axis) set_up(axis);
  }

  Solution solve(bool adjoint) {
    const auto& moves = problem_.moves;
    State values(problem_.states(), Array(size_));
    for (size_t s = 0; s < values.size(); ++s)
      std::copy_n(&problem_.terminal[s * size_], size_, values[s].data());
    // The adjoint keeps every move's input if they fit, and else recomputes them stage by stage.
    constexpr size_t most_kept_bytes = size_t{1} << 27;
    const bool fits = moves.size() * problem_.terminal.size() * sizeof(double) <= most_kept_bytes;
    const size_t stage = fits ? 1 : static_cast<size_t>(std::sqrt(moves.size()));
    std::vector<State> kept;
    for (size_t i = 0; i < moves.size(); ++i) {
      if (adjoint && i % stage == 0) kept.push_back(values);
      step_back(moves[i], values);
    }
    solution_.values.assign(values[0].data(), values[0].data() + size_);
    if (problem_.watched) {
      for (size_t k = 0; k < size_; ++k) solution_.values[k] += values.back()[k];
    }
    if (adjoint) differentiate(kept, stage);
    return std::move(solution_);
  }

 private:
  using State = std::vector<Array>;
  using Bands = std::array<Array, 3>;

  struct Axis {
    Matrices matrices;
    std::vector<size_t> generators;  // by piece
    std::vector<size_t> chains;
  };

  [[nodiscard]] size_t offset(size_t row, size_t axis) const {
    return (row * cube_.axes + axis) * n_;
  }
  [[nodiscard]] double correlation(size_t a, size_t b) const {
    return problem_.correlation[a * cube_.axes + b];
  }
  [[nodiscard]] size_t chain_of(const Move& move, size_t state) const {
    return problem_.watched && state + 1 == problem_.states() ? move.second : move.first;
  }

  void set_up(size_t axis) {
    Axis& own = axes_.emplace_back(Axis{Matrices(n_), {}, {}});
    for (size_t piece = 0; piece < problem_.pieces(); ++piece) {
      const double* vols = &problem_.vols[offset(piece, axis)];
      const double* curvature = &problem_.curvature[axis * n_ * n_];
      Array generator(n_ * n_);
      for (size_t i = 0; i < n_; ++i) {
        for (size_t k = i * n_; k < (i + 1) * n_; ++k)
          generator[k] = vols[i] * vols[i] * curvature[k];
      }
      own.generators.push_back(own.matrices.input(std::move(generator)));
    }
    std::vector<size_t> exponentials;
    exponentials.reserve(problem_.exponentials.size());
    for (const auto& [piece, time] : problem_.exponentials)
      exponentials.push_back(own.matrices.exponential(own.generators[piece], time));
    for (const auto& chain : problem_.chains) {
      size_t product = Matrices::identity;
      for (const auto& [mask, exponential] : chain) {
        const double* weights = mask ? &problem_.masks[offset(*mask, axis)] : nullptr;
        product = own.matrices.product(product, weights, exponentials[exponential]);
      }
      own.chains.push_back(product);
    }
  }

  void along(size_t axis, size_t chain, bool transposed, const Array& in, Array& out) {
    const double* matrix = axes_[axis].matrices.value(axes_[axis].chains[chain]);
    const double* turned = turned_.data();
    if (transposed != (axis + 1 == cube_.axes)) transpose(matrix, turned_.data(), n_);
    if (transposed) std::swap(matrix, turned);
    cube_.dense(matrix, turned, axis, in.data(), out.data());
  }

  /// σ S ∂/∂S for each axis.
  [[nodiscard]] Bands bands_of(size_t piece, bool transposed) const {
    Bands bands;
    for (size_t a = 0; a < cube_.axes; ++a) {
      bands[a] =
          band_of(&problem_.slope[a * n_ * n_], &problem_.vols[offset(piece, a)], n_, transposed);
    }
    return bands;
  }

  /// out = base + time × Σ ρ B B in, over pairs of axes. `out` may be `base` or `in`.
  void add_mixed(const Bands& bands, double time, const Array& in, const Array& base, Array& out) {
    double* sum = work_[0].data();
    double* last = work_[1].data();
    const double* from = base.data();
    double* to = out.data();
    const double first_pair = time * correlation(0, 1);
    if (cube_.axes == 2) {
      cube_.banded(bands[1], 1, in.data(),
                   [=](size_t k, Vector x) { store(sum + k, first_pair * x); });
    } else {
      const double outer_pair = time * correlation(0, 2), last_pair = time * correlation(1, 2);
      cube_.banded(bands[2], 2, in.data(), [=](size_t k, Vector x) { store(last + k, x); });
      cube_.banded(bands[1], 1, in.data(), [=](size_t k, Vector x) {
        store(sum + k, first_pair * x + outer_pair * load(last + k));
      });
      cube_.banded(bands[1], 1, last,
                   [=](size_t k, Vector x) { store(to + k, load(from + k) + last_pair * x); });
      from = to;
    }
    cube_.banded(bands[0], 0, sum, [=](size_t k, Vector x) { store(to + k, load(from + k) + x); });
  }

  /// The chances at each node that the coupon is earned and that the note is called.
  std::pair<const double*, const double*> outcomes(const Move& move) {
    cube_.outer(&problem_.masks[offset(move.first, 0)], work_[0].data());
    cube_.outer(&problem_.masks[offset(move.second, 0)], work_[1].data());
    return {work_[0].data(), work_[1].data()};
  }

  void step_back(const Move& move, State& values) {
    if (move.kind == Move::Kind::diffuse) {
      for (size_t s = 0; s < values.size(); ++s) {
        for (size_t axis = 0; axis < cube_.axes; ++axis) {
          along(axis, chain_of(move, s), false, values[s], work_[0]);
          std::swap(values[s], work_[0]);
        }
      }
    } else if (move.kind == Move::Kind::mix) {
      const Bands bands = bands_of(move.first, false);
      for (Array& value : values) {
        if (problem_.second_order) add_mixed(bands, move.amount / 2, value, value, work_[2]);
        add_mixed(bands, move.amount, problem_.second_order ? work_[2] : value, value, value);
      }
    } else {
      fix(move, values);
    }
  }

  void fix(const Move& move, State& values) {
    const auto [earned, called] = outcomes(move);
    for (size_t k = 0; k < size_; k += lanes) {
      const Vector alive = 1 - load(called + k);
      Vector coupon = move.amount * load(earned + k);
      if (problem_.memory) {
        coupon += (1 - load(earned + k)) * load(&values[1][k]);
        store(&values[1][k], coupon);
      }
      const Vector paid = problem_.coupon * coupon + move.amount * load(called + k);
      store(&values[0][k], paid + alive * load(&values[0][k]));
      if (problem_.watched) store(&values.back()[k], alive * load(&values.back()[k]));
    }
  }

  void differentiate(std::vector<State>& kept, size_t stage) {
    const auto& moves = problem_.moves;
    solution_.by_log_vol.resize(problem_.vols.size());
    solution_.by_correlation.resize(problem_.correlation.size());
    State weights(problem_.states(), Array(size_));
    weights[0][problem_.spot] = 1;
    if (problem_.watched) weights.back()[problem_.spot] = 1;
    std::vector<State> inputs(stage);
    for (; !kept.empty(); kept.pop_back()) {
      const size_t first = (kept.size() - 1) * stage;
      const size_t count = std::min(stage, moves.size() - first);
      inputs[0] = std::move(kept.back());
      for (size_t i = 1; i < count; ++i) step_back(moves[first + i - 1], inputs[i] = inputs[i - 1]);
      for (size_t i = count; i-- > 0;) step_on(moves[first + i], inputs[i], weights);
    }
    for (size_t axis = 0; axis < cube_.axes; ++axis) {
      auto& [matrices, generators, chains] = axes_[axis];
      matrices.pull_back();
      for (size_t piece = 0; piece < generators.size(); ++piece) {
        const double* generator = matrices.value(generators[piece]);
        const double* by_generator = matrices.adjoint(generators[piece]);
        double* by_log_vol = &solution_.by_log_vol[offset(piece, axis)];
        for (size_t i = 0; i < n_; ++i) {
          for (size_t k = i * n_; k < (i + 1) * n_; ++k)
            by_log_vol[i] += 2 * generator[k] * by_generator[k];
        }
      }
    }
  }

  /// Moves the price's derivatives in a move's output to those in its input, `values`.
  void step_on(const Move& move, const State& values, State& weights) {
    if (move.kind == Move::Kind::fix) return fix_adjoint(move, weights);
    for (size_t s = 0; s < values.size(); ++s) {
      if (move.kind == Move::Kind::mix) {
        mix_adjoint(move, values[s], weights[s]);
      } else {
        diffuse_adjoint(chain_of(move, s), values[s], weights[s]);
      }
    }
  }

  void diffuse_adjoint(size_t chain, const Array& value, Array& weight) {
    const Array* inputs[] = {&value, &work_[0], &work_[1]};
    for (size_t axis = 0; axis + 1 < cube_.axes; ++axis)
      along(axis, chain, false, *inputs[axis], work_[axis]);
    for (size_t axis = cube_.axes; axis-- > 0;) {
      double* by_matrix = axes_[axis].matrices.adjoint(axes_[axis].chains[chain]);
      cube_.add_by_dense(axis, weight.data(), inputs[axis]->data(), by_matrix);
      along(axis, chain, true, weight, work_[2]);
      std::swap(weight, work_[2]);
    }
  }

  // With C the mixed terms, the move is V + C (V + C V / 2), or to first order V + C V.
  void mix_adjoint(const Move& move, const Array& value, Array& weight) {
    const Bands bands = bands_of(move.first, false), turned = bands_of(move.first, true);
    if (!problem_.second_order) {
      add_by_mixed(bands, move, weight, value);
      return add_mixed(turned, move.amount, weight, weight, weight);
    }
    Array& half = work_[2];
    add_mixed(bands, move.amount / 2, value, value, half);
    add_by_mixed(bands, move, weight, half);
    const Array& zeros = work_[3];
    add_mixed(turned, move.amount / 2, weight, zeros, half);
    add_by_mixed(bands, move, half, value);
    for (size_t k = 0; k < size_; k += lanes) store(&half[k], load(&half[k]) + load(&weight[k]));
    add_mixed(turned, move.amount, half, weight, weight);
  }

  /// Adds the derivatives of weight · C value. Each pair's term is linear in its σ, σ and ρ.
  void add_by_mixed(const Bands& bands, const Move& move, const Array& weight, const Array& value) {
    double* slope = work_[0].data();
    double* term = work_[1].data();
    const double* by_term = weight.data();
    for (size_t b = 1; b < cube_.axes; ++b) {
      cube_.banded(bands[b], b, value.data(), [=](size_t k, Vector x) { store(slope + k, x); });
      for (size_t a = 0; a < b; ++a) {
        Vector sum{};
        cube_.banded(bands[a], a, slope, [=, &sum](size_t k, Vector x) {
          x *= load(by_term + k);
          store(term + k, x);
          sum += x;
        });
        solution_.by_correlation[a * cube_.axes + b] += move.amount * total(sum);
        for (const size_t axis : {a, b}) {
          cube_.add_margin(axis, term, move.amount * correlation(a, b),
                           &solution_.by_log_vol[offset(move.first, axis)]);
        }
      }
    }
  }

  void fix_adjoint(const Move& move, State& weights) {
    const auto [earned, called] = outcomes(move);
    for (size_t k = 0; k < size_; k += lanes) {
      const Vector alive = 1 - load(called + k);
      if (problem_.memory) {
        const Vector by_coupon = load(&weights[1][k]) + problem_.coupon * load(&weights[0][k]);
        store(&weights[1][k], (1 - load(earned + k)) * by_coupon);
      }
      store(&weights[0][k], alive * load(&weights[0][k]));
      if (problem_.watched) store(&weights.back()[k], alive * load(&weights.back()[k]));
    }
  }

  const Problem& problem_;
  Cube cube_;
  size_t n_;
  size_t size_;
  Array turned_;
  std::array<Array, 4> work_;
  std::vector<Axis> axes_;
  Solution solution_;
};

}  // namespace grid
