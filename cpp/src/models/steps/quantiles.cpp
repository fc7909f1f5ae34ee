#include <algorithm>
#include <cmath>
#include <utility>

#include "models/steps/interpolation.hpp"
#include "models/steps/price_map.hpp"
#include "models/steps/rows.hpp"
#include "random/draws.hpp"

namespace coarea::detail {
namespace {

// A tail smaller than this is mostly the solution's error.
constexpr double least_tail = 2e-8;
// In normal scores: points closer than the first would make a wild cubic, and the line beyond the
// last point is drawn over the second.
constexpr double least_score_gap = 0.002;
constexpr double end_line_length = 0.1;
// Below a price of 0, the quantiles keep their bend for so long.
constexpr double bent_length = 0.15;

/// One chain's quantiles. Its distribution function is known halfway between its nodes.
class ChainQuantiles {
 public:
  ChainQuantiles(Chain& chain, Readings& readings, const RowStart& start, const EvenAxis& normals)
      : chain_(chain), solution_(chain.solve(start.log_price, start.near, start.window)) {
    find_scores(readings);
    const std::vector<double>& guide = readings.scores;
    if (!found()) return;
    std::vector<double> states;
    states.reserve(nodes_.size());
    for (const std::size_t node : nodes_)
      states.push_back(readings.halfway_states[solution_.first + node]);
    stencils.reserve(normals.count);
    const std::size_t last = scores_.size() - 1;
    const std::size_t second = point_after(guide, 0, last - 1);
    // The sheet must have no corner where the price reaches 0.
    const bool absorbs =
        solution_.first == 0 && std::isinf(chain.log_prices()[0]) && nodes_[0] == 0;
    const auto below = [&](double normal) {
      if (!absorbs) return Stencil::line(scores_, states, 0, second, normal);
      return Stencil::parabola(scores_, states, {0, second, point_after(guide, second, last)},
                               scores_[0] - bent_length, normal);
    };
    for (std::size_t j = 0; j < normals.count; ++j) {
      const double normal = normals.at(j);
      stencils.push_back(normal < guide[0] ? below(normal)
                         : normal > guide[last]
                             ? Stencil::line(scores_, states, last - 1, last, normal)
                             : Stencil::around(guide, scores_, states, normal));
    }
  }

  /// False if nearly all the mass is absorbed.
  [[nodiscard]] bool found() const { return scores_.size() >= 4; }

  void pull_back(const Sets* by_value, double weight, SpanAdjoint& adjoint) {
    std::vector<double> slopes;  // of each point's score, in the chance
    slopes.reserve(scores_.size());
    for (const double score : scores_)
      slopes.push_back(std::sqrt(2 * M_PI) * std::exp(score * score / 2));
    Sets* by_mass = chain_.new_values(solution_);
    for (const Stencil& stencil : stencils) {
      for (std::size_t k = 0; k < stencil.count; ++k) {
        const std::size_t point = stencil.points[k];
        const std::size_t node = nodes_[point];
        const double slope = weight * stencil.by_x[k] * slopes[point];
        by_mass[node < median_ ? node : node + 1].add(node < median_ ? slope : -slope, *by_value);
      }
      ++by_value;
    }
    for (std::size_t j = median_; j-- > 0;) by_mass[j].add(1, by_mass[j + 1]);
    for (std::size_t j = median_ + 1; j < solution_.masses.size(); ++j)
      by_mass[j].add(1, by_mass[j - 1]);
    chain_.pull_back(solution_, adjoint);
  }

  std::vector<Stencil> stencils;

 private:
  static std::size_t point_after(const std::vector<double>& scores, std::size_t point,
                                 std::size_t last) {
    std::size_t next = point + 1;
    while (next < last && scores[next] < scores[point] + end_line_length) ++next;
    return next;
  }

  // Each tail is summed from its own end, since a little mass leaves the window.
  void find_scores(Readings& readings) {
    const auto& masses = solution_.masses;
    std::vector<double> tails(masses.size() - 1);
    double below = 0;
    for (; median_ < tails.size() && below + masses[median_] < 0.5; ++median_)
      tails[median_] = below += masses[median_];
    double above = 0;
    for (std::size_t j = tails.size(); j-- > median_;) tails[j] = above += masses[j + 1];
    std::vector<double> scores = tails;
    to_normal_quantiles(scores.data(), scores.size());
    for (std::size_t j = median_; j < scores.size(); ++j) scores[j] = -scores[j];
    const bool chosen = !readings.nodes.empty();
    for (std::size_t j = 0; j < scores.size() && !chosen; ++j) {
      if (!(tails[j] > least_tail)) continue;
      if (!readings.nodes.empty() && scores[j] < readings.scores.back() + least_score_gap) continue;
      readings.nodes.push_back(j);
      readings.scores.push_back(scores[j]);
    }
    nodes_ = readings.nodes;
    scores_.reserve(nodes_.size());
    for (const std::size_t node : nodes_) scores_.push_back(scores[node]);
  }

  Chain& chain_;
  Chain::Solution solution_;
  std::size_t median_ = 0;
  // By point: the node before it, and its normal score.
  std::vector<std::size_t> nodes_;
  std::vector<double> scores_;
};

class SolvedQuantiles final : public TableRow {
 public:
  SolvedQuantiles(Chain* chains, Readings* readings, const RowStart& start,
                  const EvenAxis& normals) {
    values.resize(normals.count);
    chains_.reserve(std::size(refinements));
    for (std::size_t i = 0; i < std::size(refinements); ++i) {
      const auto& chain = chains_.emplace_back(chains[i], readings[i], start, normals);
      found = found && chain.found();
      for (std::size_t j = 0; j < chain.stencils.size(); ++j)
        values[j] += refinements[i].weight * chain.stencils[j].value;
    }
  }

  void pull_back(const Sets* by_value, SpanAdjoint& adjoint) override {
    for (std::size_t i = 0; i < chains_.size(); ++i)
      chains_[i].pull_back(by_value, refinements[i].weight, adjoint);
  }

  bool found = true;

 private:
  std::vector<ChainQuantiles> chains_;
};

// ξ' = ξ exp(g - v / 2 + √v N) - loss (e^g - 1) / g.
class FrozenQuantiles final : public TableRow {
 public:
  FrozenQuantiles(const Span& span, const PriceMap& map, double start, const EvenAxis& normals) {
    double variance = 0;
    double growth = 0;
    double loss = 0;
    for (std::size_t part = 0; part < span.parts.size(); ++part) {
      variance += locals_.emplace_back(span.at(part, start)).variance;
      growth += locals_.back().growth;
      loss += span.parts[part].loss.value;
    }
    const double deviation = std::sqrt(variance);
    const double grown = (growth == 0 ? 1 : std::expm1(growth) / growth) * std::exp(-map.log_scale);
    for (std::size_t j = 0; j < normals.count; ++j) {
      const double x = start + growth - variance / 2 + deviation * normals.at(j);
      const double x_by_variance = (normals.at(j) / deviation - 1) / 2;
      if (map.power != 1) {
        values.push_back(state_of(map, x));
        slopes_.push_back({state_slope(map, x) * x_by_variance, state_slope(map, x), 0});
        continue;
      }
      const double kept = std::exp(x - map.log_scale);
      values.push_back(std::asinh(kept - loss * grown));
      const double slope = 1 / std::hypot(1.0, kept - loss * grown);
      slopes_.push_back(
          {slope * kept * x_by_variance, slope * (kept - loss * grown / 2), -slope * grown});
    }
  }

  void pull_back(const Sets* by_value, SpanAdjoint& adjoint) override {
    Sets by_variance;
    Sets by_growth;
    Sets by_loss;
    for (std::size_t j = 0; j < values.size(); ++j) {
      by_variance.add(slopes_[j].variance, by_value[j]);
      by_growth.add(slopes_[j].growth, by_value[j]);
      by_loss.add(slopes_[j].loss, by_value[j]);
    }
    for (std::size_t part = 0; part < locals_.size(); ++part) {
      adjoint.add_by_variance(part, locals_[part], 1, by_variance);
      adjoint.add_by_growth(part, locals_[part], by_growth);
      adjoint.add_by_loss(part, 1, by_loss);
    }
  }

 private:
  struct Slopes {
    double variance;
    double growth;
    double loss;
  };

  std::vector<Span::Local> locals_;
  std::vector<Slopes> slopes_;
};

// The map's power is 1, so sinh y is the price over its scale, also below 0.
class DroppedQuantiles final : public TableRow {
 public:
  DroppedQuantiles(const Span& span, const PriceMap& map, std::unique_ptr<TableRow> before)
      : before_(std::move(before)) {
    const double unit = std::exp(-map.log_scale);
    const double gain = span.gain.value;
    for (const double state : before_->values) {
      const double left = std::sinh(state) - span.drop.value * unit;
      values.push_back(std::asinh(left * gain));
      const double slope = 1 / std::hypot(1.0, left * gain);
      slopes_.push_back({slope * gain * std::cosh(state), -slope * gain * unit, slope * left});
    }
  }

  void pull_back(const Sets* by_value, SpanAdjoint& adjoint) override {
    std::vector<Sets> by_state(values.size());
    for (std::size_t j = 0; j < values.size(); ++j) {
      by_state[j].add(slopes_[j].state, by_value[j]);
      adjoint.add_by_drop(slopes_[j].drop, slopes_[j].gain, by_value[j]);
    }
    before_->pull_back(by_state.data(), adjoint);
  }

 private:
  struct Slopes {
    double state;
    double drop;
    double gain;
  };

  std::unique_ptr<TableRow> before_;
  std::vector<Slopes> slopes_;
};

}  // namespace

std::unique_ptr<TableRow> solved_quantiles(Chain* chains, Readings* readings, const RowStart& start,
                                           const EvenAxis& normals) {
  auto row = std::make_unique<SolvedQuantiles>(chains, readings, start, normals);
  return row->found ? std::move(row) : nullptr;
}

std::unique_ptr<TableRow> frozen_quantiles(const Span& span, const PriceMap& map, double start,
                                           const EvenAxis& normals) {
  return std::make_unique<FrozenQuantiles>(span, map, start, normals);
}

std::unique_ptr<TableRow> after_drop(const Span& span, const PriceMap& map,
                                     std::unique_ptr<TableRow> before) {
  return std::make_unique<DroppedQuantiles>(span, map, std::move(before));
}

}  // namespace coarea::detail
