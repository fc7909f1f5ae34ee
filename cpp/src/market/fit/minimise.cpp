#include "market/fit/minimise.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <utility>

#include "base/interrupt.hpp"
#include "market/fit/gauss_newton.hpp"

namespace coarea::detail::fitting {
namespace {

constexpr int most_steps = 100;
/// No step changes a log volatility by more than this.
constexpr double longest_step = 1;

// A local smile is about twice as steep as the implied one, and the forward variance sets its
// level.
Shapes first_guess(const Evidence& evidence) {
  constexpr double steeper = 1.7;
  constexpr double window = 0.4;  // in the scale of the knots
  Shapes shapes;
  for (const auto& smile : evidence.smiles) {
    const double level = smile.level.value;
    Shape sums{};
    Shape weights{};
    Shape places{};
    for (std::size_t j = 0; j < shape_size; ++j) places[j] = knot_scale(standard_basis().centre(j));
    for (const auto& quote : smile.quotes) {
      const double place = knot_scale(quote.moneyness.value / smile.parts.back().deviation.value);
      const double log_vol = std::clamp(std::log(quote.vol.value / level), -1.0, 1.5);
      for (std::size_t j = 0; j < shape_size; ++j) {
        const double apart = (places[j] - place) / window;
        const double near = 1 / (1 + apart * apart);
        weights[j] += near * near * near;
        sums[j] += near * near * near * log_vol;
      }
    }
    Shape& shape = shapes.emplace_back();
    for (std::size_t j = 0; j < shape_size; ++j)
      shape[j] = std::log(level) + steeper * sums[j] / weights[j];
  }
  return shapes;
}

double largest_of(const Shapes& shapes) {
  double largest = 0;
  for (const Shape& shape : shapes) {
    for (const double x : shape) largest = std::max(largest, std::abs(x));
  }
  return largest;
}

class Descent {
 public:
  Descent(Objective& objective, Shapes start, double slack)
      : objective_(objective), point_(std::move(start)) {
    relax(slack);
  }

  /// Precise quotes leave a narrow, curved valley. So Gauss and Newton's steps first follow the
  /// least point as the errors shrink to their true size.
  void approach() {
    constexpr double last_slack = 5e-3;
    constexpr double shrinking = 8;
    for (int steps = 0; slack_ > 0 && steps < most_steps; ++steps) {
      const Shapes gradient = objective_.gradient();
      const double length = move(GaussNewton(objective_, 1).solve(gradient), gradient);
      if (length == 0 || length >= 0.5) relax(slack_ < last_slack ? 0 : slack_ / shrinking);
    }
    if (slack_ > 0) relax(0);
  }

  /// Newton's steps, once they are short.
  Shapes finish() {
    // Each is a change in a log volatility.
    constexpr double short_step = 0.15;
    constexpr double stale = 0.1;       // after which the approximate curvature is made again
    constexpr double last_step = 1e-4;  // it leaves an error of about 1e-7
    constexpr double far_caution = 0.3;
    constexpr int most_products = 30;
    std::unique_ptr<GaussNewton> near;
    double moved = 0;  // since that was made
    double last = HUGE_VAL;
    for (int steps = 0; steps < most_steps; ++steps) {
      const Shapes gradient = objective_.gradient();
      const bool far = last > short_step;
      if (far || moved > stale) {
        near = std::make_unique<GaussNewton>(objective_, far ? far_caution : 0);
        moved = 0;
      }
      const Shapes step = far ? near->solve(gradient)
                              : solve_exactly(objective_, *near, gradient, nullptr,
                                              std::max(last, 1e-3), most_products);
      last = largest_of(step);
      if (last < last_step && !far) {
        add_scaled(point_, -1, step);
        break;
      }
      last *= move(step, gradient);
      if (last == 0 && !far) break;
      moved += last;
    }
    return point_;
  }

 private:
  void relax(double slack) {
    slack_ = slack;
    value_ = objective_.evaluate(point_, slack);
    if (std::isfinite(value_)) return;
    throw std::invalid_argument("vol could not be fitted: are its strikes prices, like the spot?");
  }

  /// Moves against `step`, or a part of it, and returns that part: 0 if none helps.
  double move(const Shapes& step, const Shapes& gradient) {
    constexpr int most_halvings = 16;
    const double promised = inner(gradient, step);
    const double rounding = 1e-9 * (1 + value_);
    double length = std::min(1.0, longest_step / largest_of(step));
    for (int halvings = 0; halvings < most_halvings; ++halvings, length /= 2) {
      check_interrupt();
      Shapes trial = point_;
      add_scaled(trial, -length, step);
      const double found = objective_.evaluate(trial, slack_);
      if (!(found <= value_ - 0.1 * length * promised + rounding)) continue;
      point_ = std::move(trial);
      value_ = found;
      return length;
    }
    objective_.evaluate(point_, slack_);
    return 0;
  }

  Objective& objective_;  // evaluated at the point
  Shapes point_;
  double slack_ = 0;
  double value_ = 0;
};

}  // namespace

Shapes minimise(const Evidence& evidence) {
  constexpr double first_slack = 0.02;
  Objective objective(evidence);
  Descent descent(objective, first_guess(evidence), first_slack);
  descent.approach();
  return descent.finish();
}

Shapes minimise_from(Objective& objective, const Shapes& start) {
  return Descent(objective, start, 0).finish();
}

}  // namespace coarea::detail::fitting
