#include "pricing/own/fibres.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "base/linear_algebra.hpp"
#include "pricing/direction.hpp"
#include "pricing/own/courses.hpp"

namespace coarea::detail {
namespace {

bool is_extreme_of_prices(const Program& program, const Code& statistic) {
  if (statistic.operations.empty()) return true;
  return statistic.operations.size() == 1 && statistic.operations[0].is_extreme() &&
         std::all_of(statistic.inputs.begin(), statistic.inputs.end(),
                     [&](const auto& input) { return input.source < program.price_registers; });
}

// How much each price counts in such an extreme. A barrier is decided where it is first reached, so
// early dates count for more than their density, which is widened and has a floor.
std::vector<double> weights_by_reach(const Dynamics& dynamics, const Program& program,
                                     const Recipe& recipe) {
  const std::size_t n = program.assets;
  std::vector<double> weights(program.price_registers, 0.0);
  if (recipe.first_step + 1 == recipe.steps) {
    for (const auto& input : recipe.statistic.inputs) weights[input.source] = 1;
    if (recipe.tested < weights.size()) weights[recipe.tested] = 1;
    return weights;
  }
  std::vector<double> variance(weights.size(), 0.0);
  for (std::size_t i = n; i < variance.size(); ++i)
    variance[i] = variance[i - n] + dynamics.typical_variance[i - n];
  for (const auto& [price, offset] : recipe.statistic.inputs) {
    const double distance = recipe.threshold - offset - program.resting[price];
    weights[price] = std::exp(-std::min(distance * distance / variance[price], 240.0) / 4) /
                     std::pow(variance[price], 1.5);
  }
  return weights;
}

// From weights on the log-prices to those on each step's normal.
std::vector<double> by_normals(const Dynamics& dynamics, std::vector<double> weights) {
  const std::size_t n = dynamics.assets();
  weights.erase(weights.begin(), weights.begin() + static_cast<std::ptrdiff_t>(n));
  for (std::size_t i = weights.size() - n; i-- > 0;) {
    const double total = weights[i] + weights[i + n];
    weights[i] = std::abs(total) > 1e-12 * std::abs(weights[i]) ? total : 0;
  }
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] *= std::sqrt(dynamics.typical_variance[i]);
  return weights;
}

/// A statistic's derivatives in the steps' normals, at today's prices.
class Gradients {
 public:
  Gradients(const Dynamics& dynamics, const Program& program, const Recipe& recipe)
      : dynamics_(dynamics),
        program_(program),
        code_(recipe.statistic),
        tested_(recipe.tested),
        says_(program.registers(), 1.0),
        random_(code_.inputs.size()) {
    for (const auto& op : code_.operations) {
      if (!selects(op)) continue;
      says_[op.out] = 0;
      for (auto i = first_candidate(op); i < op.last; ++i)
        says_[op.out] = std::min(says_[op.out] + says_[code_.inputs[i].source], 1e100);
    }
  }

  /// Where all the candidates of an extreme or a choice have an equal say, however they nest.
  std::vector<double> mean() { return by_normals(dynamics_, in_prices(Blend::mean)); }
  /// The same with no cancellation.
  std::vector<double> reach() { return by_normals(dynamics_, in_prices(Blend::sizes)); }
  /// Where each takes one candidate at random.
  std::vector<double> piece() { return by_normals(dynamics_, in_prices(Blend::one)); }
  /// Of a random sum of the log-prices that the statistic reads.
  std::vector<double> arbitrary() {
    std::vector<double> weights(program_.price_registers, 0.0);
    for (const auto& input : code_.inputs) {
      if (input.source < weights.size()) weights[input.source] = uniform() - 0.5;
    }
    return by_normals(dynamics_, std::move(weights));
  }

 private:
  using Kind = Code::Kind;
  enum class Blend { mean, sizes, one };

  static bool selects(const Code::Operation& op) {
    return op.is_extreme() || op.kind == Kind::choice;
  }
  static std::uint32_t first_candidate(const Code::Operation& op) {
    return op.first + (op.kind == Kind::choice ? 1 : 0);
  }

  double uniform() { return std::ldexp(static_cast<double>(random_()), -32); }

  // A value of 0 would hide the other factor of a product.
  [[nodiscard]] double value(std::uint32_t input) const {
    const Register source = code_.inputs[input].source;
    if (program_.resting[source] != 0) return program_.resting[source];
    return program_.ranges[source].highest > 0 ? 1e-3 : -1e-3;
  }

  [[nodiscard]] double derivative(const Code::Operation& op, std::uint32_t i) const {
    const auto other = op.first + op.last - 1 - i;
    if (op.kind == Kind::linear) return code_.inputs[i].number;
    if (op.kind == Kind::exp) return program_.resting[op.out];
    if (op.kind == Kind::log) return 1 / std::abs(value(i));
    if (op.kind == Kind::power) return op.number * std::pow(std::abs(value(i)), op.number - 1);
    if (op.kind == Kind::times) return value(other);
    if (op.kind == Kind::ratio)
      return i == op.first ? 1 / value(other) : -value(other) / std::pow(value(i), 2);
    return says_[code_.inputs[i].source] / says_[op.out];
  }

  std::vector<double> in_prices(Blend blend) {
    std::vector<double> gradient(program_.registers(), 0.0);
    gradient[tested_] = 1;
    for (auto op = code_.operations.rbegin(); op != code_.operations.rend(); ++op) {
      if (op->is_event() || gradient[op->out] == 0) continue;
      const bool draws = blend == Blend::one && selects(*op);
      double drawn = draws ? uniform() : 0;
      for (auto i = first_candidate(*op); i < op->last; ++i) {
        const double slope = derivative(*op, i);
        double factor = blend == Blend::sizes ? std::abs(slope) : slope;
        if (draws) factor = drawn >= 0 && drawn < slope ? 1 : 0;
        drawn -= slope;
        gradient[code_.inputs[i].source] += gradient[op->out] * factor;
      }
    }
    gradient.resize(program_.price_registers);
    return gradient;
  }

  const Dynamics& dynamics_;
  const Program& program_;
  const Code& code_;
  Register tested_;
  std::vector<double> says_;
  std::mt19937 random_;
};

class FibreChooser {
 public:
  FibreChooser(const Dynamics& dynamics, const Program& program, const Recipe& recipe)
      : dynamics_(dynamics),
        program_(program),
        recipe_(recipe),
        gradients_(dynamics, program, recipe),
        fibres_{leading()} {}

  // A fibre that nearly lies in a part of the boundary meets it seldom, and then with a huge
  // weight.
  void cover() {
    const bool proved = fibres_[0].course != Recipe::Course::unknown;
    add_worst_served(&Gradients::piece, proved ? grazing : oblique, most_fibres);
    if (!proved) add_worst_served(&Gradients::arbitrary, parallel, fibres_of_a_curve);
  }

  std::vector<BoundaryFibre> take() { return std::move(fibres_); }

 private:
  // Cosines between a gradient and a fibre.
  static constexpr double grazing = 0.02;
  static constexpr double oblique = 0.4;
  static constexpr double near_enough = 0.7;
  static constexpr double parallel = 0.95;
  // Each fibre is a term, so more of them thin out the samples.
  static constexpr std::size_t most_fibres = 5;
  // Where a curved boundary touches one fibre, two others seldom both do.
  static constexpr std::size_t fibres_of_a_curve = 3;
  static constexpr int candidates = 12;

  [[nodiscard]] BoundaryFibre along(const std::vector<double>& gradient) const {
    Aim aim = aim_along(dynamics_, gradient);
    const auto course = course_along(dynamics_, program_, recipe_.statistic, recipe_.tested, aim);
    return {std::move(aim), course};
  }

  BoundaryFibre leading() {
    std::vector<double> gradient = gradients_.mean();
    const std::vector<double> reach = gradients_.reach();
    const double square = dot(gradient, gradient);
    if (!(square > 1e-12 * dot(reach, reach)))  // as for a distance
      return along(dot(reach, reach) > 0 ? reach : gradients_.arbitrary());
    BoundaryFibre steepest = along(gradient);
    if (steepest.course != Recipe::Course::unknown) return steepest;
    // Without the steps that pull both ways, such as those that fix a reference, it may be
    // monotone.
    for (std::size_t i = 0; i < gradient.size(); ++i) {
      if (std::abs(gradient[i]) < (1 - 1e-9) * reach[i]) gradient[i] = 0;
    }
    if (dot(gradient, gradient) < near_enough * near_enough * square) return steepest;
    BoundaryFibre plain = along(gradient);
    return plain.course != Recipe::Course::unknown ? plain : steepest;
  }

  void add_worst_served(std::vector<double> (Gradients::*draw)(), double cosine, std::size_t most) {
    struct Candidate {
      std::vector<double> gradient;
      double steepest;  // its slope along its own fibre
    };
    std::vector<Candidate> drawn;
    for (int i = 0; i < candidates; ++i) {
      std::vector<double> gradient = (gradients_.*draw)();
      const double square = dot(gradient, gradient);
      if (!(square > 0)) continue;
      const double steepest = dot(gradient, aim_along(dynamics_, gradient).direction);
      // A singular correlation may leave no fibre along it.
      if (steepest * steepest > 1e-5 * square) drawn.push_back({std::move(gradient), steepest});
    }
    const auto served = [&](const Candidate& candidate) {
      double best = 0;
      for (const auto& fibre : fibres_)
        best = std::max(best, std::abs(dot(candidate.gradient, fibre.aim.direction)));
      return best / candidate.steepest;
    };
    while (fibres_.size() < most && !drawn.empty()) {
      const auto worst = std::min_element(drawn.begin(), drawn.end(), [&](auto& a, auto& b) {
        return served(a) < served(b) * (1 - 1e-9);  // so that rounding breaks no tie
      });
      if (served(*worst) >= cosine) return;
      fibres_.push_back(along(worst->gradient));
    }
  }

  const Dynamics& dynamics_;
  const Program& program_;
  const Recipe& recipe_;
  Gradients gradients_;
  std::vector<BoundaryFibre> fibres_;
};

}  // namespace

std::vector<BoundaryFibre> fibres_of(const Dynamics& dynamics, const Program& program,
                                     const Recipe& recipe, bool alone) {
  if (is_extreme_of_prices(program, recipe.statistic)) {
    const auto gradient = by_normals(dynamics, weights_by_reach(dynamics, program, recipe));
    return {{aim_along(dynamics, gradient), Recipe::Course::prices}};
  }
  FibreChooser chooser(dynamics, program, recipe);
  if (!alone) chooser.cover();
  return chooser.take();
}

}  // namespace coarea::detail
