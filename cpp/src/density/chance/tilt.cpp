// At the saddle point each row i feels a force λᵢ, the mean of its own variable's truncation over
// that variable's loading σᵢ. The other forces move its interval by a = (C - diag σ²) λ, where C is
// the rows' correlation. Newton's method solves that for a.
#include "density/chance/tilt.hpp"

#include <algorithm>
#include <utility>

#include "density/chance/truncated.hpp"

namespace coarea::detail::fibres {
namespace {

class Saddle {
 public:
  explicit Saddle(const Triangle& triangle)
      : triangle_(triangle),
        rows_(triangle.rows()),
        coupling_(triangle.correlations()),
        state_{Reals(rows_)} {
    // A row with little or no variable of its own is softened by a made-up one.
    for (std::size_t k = 0; k < triangle.stages; ++k) {
      if (!triangle.has_rows(k)) continue;
      const double own = triangle.row(triangle.starts[k])[k];
      coupling_[triangle.starts[k] * (rows_ + 1)] -= own * own;
      sigma_.push_back(std::max(own, 0.02));
      sigma_.resize(triangle.starts[k + 1], 0.2);
    }
  }

  /// Starts from the last solution.
  void solve(double radius) {
    radius_ = radius;
    state_ = at(state_.moves);
    for (int round = 0; round < 40 && state_.misfit > 1e-18; ++round) {
      const Reals step = newton_step();
      bool improved = false;
      for (int halvings = 0; halvings < 12 && !improved; ++halvings) {
        Reals moves = state_.moves;
        add_multiple(std::ldexp(1.0, -halvings), step.data(), moves.data(), rows_);
        State trial = at(std::move(moves));
        improved = trial.misfit < state_.misfit;
        if (improved) state_ = std::move(trial);
      }
      if (!improved) break;
    }
  }

  /// Each variable's mean: the pull of the rows in later stages.
  [[nodiscard]] Reals means() const {
    Reals found(triangle_.stages);
    for (std::size_t k = 1; k < triangle_.stages; ++k) {
      for (std::size_t i = triangle_.starts[k]; i < triangle_.starts[k + 1]; ++i)
        add_multiple(state_.forces[i], triangle_.row(i), found.data(), k);
    }
    return found;
  }

  /// The log of the largest weight, and its derivative in the log of the radius.
  [[nodiscard]] double log_weight() const {
    return state_.log_mass - 0.5 * dot(state_.forces, state_.moves);
  }
  [[nodiscard]] double growth() const { return state_.growth; }
  [[nodiscard]] bool solved() const { return state_.misfit < 1e-2; }

 private:
  struct State {
    Reals moves;
    Reals forces = {};
    Reals variances = {};
    Reals residuals = {};
    double misfit = 0;
    double log_mass = 0;
    double growth = 0;
  };

  [[nodiscard]] State at(Reals moves) const {
    State state{std::move(moves)};
    for (std::size_t i = 0; i < rows_; ++i) {
      const double lower = radius_ * triangle_.lower[i] / sigma_[i];
      const double upper = radius_ * triangle_.upper[i] / sigma_[i];
      const double move = state.moves[i] / sigma_[i];
      const Truncated law = Truncated::between(lower - move, upper - move);
      state.forces.push_back(law.mean / sigma_[i]);
      state.variances.push_back(std::clamp(law.variance, 1e-9, 1 - 1e-12));
      state.log_mass += law.log_mass;
      state.growth += (law.at_upper > 0 ? law.at_upper * upper : 0) -
                      (law.at_lower > 0 ? law.at_lower * lower : 0);
    }
    for (std::size_t i = 0; i < rows_; ++i)
      state.residuals.push_back(dot(&coupling_[i * rows_], state.forces.data(), rows_) -
                                state.moves[i]);
    state.misfit = dot(state.residuals, state.residuals);
    return state;
  }

  // With K = C - diag σ² and D = -dλ/da, the step solves (I + K D) δ = r. In terms of D δ that
  // system is positive definite.
  [[nodiscard]] Reals newton_step() const {
    Reals matrix = coupling_;
    for (std::size_t i = 0; i < rows_; ++i)
      matrix[i * (rows_ + 1)] += sigma_[i] * sigma_[i] / (1 - state_.variances[i]) + 1e-10;
    const Cholesky factor(matrix, rows_, "the tilt's system");
    const Reals eased = factor.solve_transposed(factor.solve(state_.residuals));
    Reals step = state_.residuals;
    for (std::size_t i = 0; i < rows_; ++i)
      step[i] -= dot(&coupling_[i * rows_], eased.data(), rows_);
    return step;
  }

  const Triangle& triangle_;
  std::size_t rows_;
  Reals coupling_;
  Reals sigma_;
  double radius_ = 1;
  State state_;
};

// The radius s is most likely where df (1 - s²) + growth = 0. The means are solved there and
// further out, since a t law's weights stay bounded only if they follow the radius.
void tilt_radius(const Triangle& triangle, Saddle& saddle, Tilt& tilt) {
  const double df = triangle.df;
  double s = triangle.likely_radius();
  for (int round = 0; round < 6; ++round) {
    saddle.solve(s);
    const double pull = saddle.growth() / df;
    s = pull > 0 ? std::sqrt(1 + pull) : s / std::sqrt(s * s - pull);
  }
  const double step = 1.5 * s / std::sqrt(2 * df);
  saddle.solve(s + step);
  tilt.slope = saddle.means();
  saddle.solve(s);
  tilt.shift = saddle.means();
  for (std::size_t k = 0; k < triangle.stages; ++k) {
    tilt.slope[k] = (tilt.slope[k] - tilt.shift[k]) / step;
    tilt.shift[k] -= tilt.slope[k] * s;
  }
  tilt.radius = s;
  // Given a rare event, the log of the radius spreads more widely than it does alone.
  tilt.df = df * (0.6 + 0.4 * std::min(s * s, 1.0));
  tilt.log_scale = df * (std::log(s) + 0.5 * (1 - s * s));
}

}  // namespace

Tilt Tilt::none(const Triangle& triangle) {
  return {Reals(triangle.stages), Reals(triangle.stages), 1, triangle.df};
}

Tilt Tilt::minimax(const Triangle& triangle) {
  Tilt tilt = none(triangle);
  Saddle saddle(triangle);
  if (triangle.normal()) {
    saddle.solve(1);
    tilt.shift = saddle.means();
  } else {
    tilt_radius(triangle, saddle, tilt);
  }
  tilt.log_scale += saddle.log_weight();
  const double check = dot(tilt.shift, tilt.shift) + dot(tilt.slope, tilt.slope) + tilt.log_scale;
  if (!saddle.solved() || !std::isfinite(check)) return none(triangle);
  tilt.log_scale = std::max(tilt.log_scale, -550.0);
  return tilt;
}

}  // namespace coarea::detail::fibres
