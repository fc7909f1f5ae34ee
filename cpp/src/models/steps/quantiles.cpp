#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "models/steps/chain.hpp"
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
constexpr double least_score_gap = 0.01;
constexpr double end_line_length = 0.1;

/// One chain's quantiles. Its distribution function is known halfway between its nodes.
class ChainQuantiles {
 public:
  ChainQuantiles(const Span& span, const PriceMap& map, const Mesh& mesh, int stride,
                 const EvenAxis& normals)
      : chain_(span, mesh.log_prices(stride), mesh.start_node(stride), mesh.substeps()) {
    find_scores();
    if (!found()) return;
    std::vector<double> states;
    states.reserve(nodes_.size());
    for (const std::size_t node : nodes_)
      states.push_back(state_of(map, mesh.log_price_after(node, stride)));
    const std::size_t last = scores_.size() - 1;
    std::size_t after_first = 1;
    while (after_first < last && scores_[after_first] < scores_[0] + end_line_length) ++after_first;
    for (std::size_t j = 0; j < normals.count; ++j) {
      const double normal = normals.at(j);
      stencils.push_back(
          normal < scores_[0]      ? Stencil::line(scores_, states, 0, after_first, normal)
          : normal > scores_[last] ? Stencil::line(scores_, states, last - 1, last, normal)
                                   : Stencil::around(scores_, states, normal));
    }
  }

  /// False if nearly all the mass is absorbed.
  [[nodiscard]] bool found() const { return scores_.size() >= 4; }

  void pull_back(const Lanes* by_value, double weight, SpanAdjoint& adjoint) const {
    std::vector<Lanes> by_mass(chain_.masses().size());
    for (const Stencil& stencil : stencils) {
      for (std::size_t k = 0; k < stencil.count; ++k) {
        const std::size_t point = stencil.points[k];
        by_mass[nodes_[point]] += weight * stencil.by_x[k] * score_slopes_[point] * *by_value;
      }
      ++by_value;
    }
    for (std::size_t j = by_mass.size() - 1; j-- > 0;) by_mass[j] += by_mass[j + 1];
    chain_.pull_back(std::move(by_mass), adjoint);
  }

  std::vector<Stencil> stencils;

 private:
  void find_scores() {
    const auto& masses = chain_.masses();
    std::vector<double> below(masses.size() - 1);
    std::partial_sum(masses.begin(), masses.end() - 1, below.begin());
    std::vector<double> scores = below;
    to_normal_quantiles(scores.data(), scores.size());
    for (std::size_t j = 0; j < scores.size(); ++j) {
      if (!(std::min(below[j], 1 - below[j]) > least_tail)) continue;
      if (!scores_.empty() && scores[j] < scores_.back() + least_score_gap) continue;
      nodes_.push_back(j);
      scores_.push_back(scores[j]);
      score_slopes_.push_back(std::sqrt(2 * M_PI) * std::exp(scores[j] * scores[j] / 2));
    }
  }

  StartChain chain_;
  // By point: the node before it, its normal score, and that score's slope in the chance.
  std::vector<std::size_t> nodes_;
  std::vector<double> scores_;
  std::vector<double> score_slopes_;
};

class SolvedQuantiles final : public TableRow {
 public:
  SolvedQuantiles(const Span& span, const PriceMap& map, const Mesh& mesh,
                  const EvenAxis& normals) {
    values.resize(normals.count);
    for (const auto [stride, weight] : refinements) {
      const ChainQuantiles& chain = chains_.emplace_back(span, map, mesh, stride, normals);
      found = found && chain.found();
      for (std::size_t j = 0; j < chain.stencils.size(); ++j)
        values[j] += weight * chain.stencils[j].value;
    }
  }

  void pull_back(const Lanes* by_value, SpanAdjoint& adjoint) const override {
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

  void pull_back(const Lanes* by_value, SpanAdjoint& adjoint) const override {
    Lanes by_variance;
    Lanes by_growth;
    Lanes by_loss;
    for (std::size_t j = 0; j < values.size(); ++j) {
      by_variance += slopes_[j].variance * by_value[j];
      by_growth += slopes_[j].growth * by_value[j];
      by_loss += slopes_[j].loss * by_value[j];
    }
    for (std::size_t part = 0; part < locals_.size(); ++part)
      adjoint.add(part, locals_[part], by_variance, by_growth, by_loss);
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

  void pull_back(const Lanes* by_value, SpanAdjoint& adjoint) const override {
    std::vector<Lanes> by_state;
    by_state.reserve(values.size());
    for (std::size_t j = 0; j < values.size(); ++j) {
      by_state.push_back(slopes_[j].state * by_value[j]);
      adjoint.add_by_drop(slopes_[j].drop * by_value[j], slopes_[j].gain * by_value[j]);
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

std::unique_ptr<TableRow> solved_quantiles(const Span& span, const PriceMap& map, const Mesh& mesh,
                                           const EvenAxis& normals) {
  auto row = std::make_unique<SolvedQuantiles>(span, map, mesh, normals);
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
