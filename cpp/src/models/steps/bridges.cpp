// A path from a to b inside a barrier has hit it with the chance 1 - killed / free, in the masses
// that a chain carries to b with and without the barrier. A Brownian bridge of variance v has hit
// it with the chance exp(-2 a b / v). The v that makes them equal is smooth, even at the barrier.
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "models/steps/interpolation.hpp"
#include "models/steps/rows.hpp"

namespace coarea::detail {
namespace {

// Less mass than this, beside the largest, is mostly the solution's error.
constexpr double least_hit_mass = 1e-6;

/// The log-variances at one chain's nodes, from the barrier inwards.
class ChainBridges {
 public:
  ChainBridges(Chain& free_chain, Chain& killed_chain, const RowStart& start)
      : free_chain_(free_chain),
        killed_chain_(killed_chain),
        free_(free_chain.solve(start.log_price, start.near, start.window)),
        killed_(killed_chain.solve(start.log_price, start.near, start.window)) {
    const auto& nodes = free_chain.log_prices();
    const auto& free = free_.masses;
    const std::size_t count = killed_.masses.size();
    const bool above = start.log_price > 0;
    first_killed_ = above ? free.size() - count : 0;
    const std::size_t wall = above ? first_killed_ : count - 1;
    const double least = least_hit_mass * *std::max_element(free.begin() + 1, free.end() - 1);
    for (std::size_t inside = 1; inside + 1 < count; ++inside) {
      const std::size_t node = above ? wall + inside : wall - inside;
      const double killed = killed_.masses[node - first_killed_];
      const double hit = free[node] - killed;
      if (!(hit > least && killed > 0)) {
        if (ends.empty()) continue;
        break;
      }
      const double depth = -std::log1p(-killed / free[node]);
      ends.push_back(std::abs(nodes[node]));
      log_variances.push_back(std::log(2 * start.log_price * nodes[node] / depth));
      points_.push_back({node, killed / (depth * hit * free[node]), -1 / (depth * hit)});
    }
  }

  void pull_back(const Sets* by_value, double weight, SpanAdjoint& adjoint) {
    Sets* by_free = free_chain_.new_values(free_);
    Sets* by_killed = killed_chain_.new_values(killed_);
    for (const Stencil& stencil : stencils) {
      for (std::size_t k = 0; k < stencil.count; ++k) {
        const Point& point = points_[stencil.points[k]];
        const double share = weight * stencil.by_y[k];
        by_free[point.node].add(share * point.by_free, *by_value);
        by_killed[point.node - first_killed_].add(share * point.by_killed, *by_value);
      }
      ++by_value;
    }
    free_chain_.pull_back(free_, adjoint);
    killed_chain_.pull_back(killed_, adjoint);
  }

  std::vector<double> ends;
  std::vector<double> log_variances;
  std::vector<Stencil> stencils;

 private:
  /// With the log-variance's slopes in the two masses.
  struct Point {
    std::size_t node;
    double by_free;
    double by_killed;
  };

  Chain& free_chain_;
  Chain& killed_chain_;
  Chain::Solution free_;
  Chain::Solution killed_;
  std::size_t first_killed_;
  std::vector<Point> points_;
};

class SolvedBridges final : public TableRow {
 public:
  SolvedBridges(Chain* free, Chain* killed, const RowStart& start, const EvenAxis& ends) {
    double nearest = 0;
    double furthest = HUGE_VAL;
    for (std::size_t i = 0; i < std::size(refinements); ++i) {
      const auto& known = chains_.emplace_back(free[i], killed[i], start).ends;
      if (known.size() < 4) return;
      nearest = std::max(nearest, known[0] - 1.5 * (known[1] - known[0]));
      furthest = std::min(furthest, known.back());
    }
    values.resize(ends.count);
    for (std::size_t i = 0; i < chains_.size(); ++i) {
      ChainBridges& chain = chains_[i];
      for (std::size_t j = 0; j < ends.count; ++j) {
        const double end = std::min(std::max(ends.at(j), nearest), furthest);
        chain.stencils.push_back(Stencil::around(chain.ends, chain.ends, chain.log_variances, end));
        values[j] += refinements[i].weight * chain.stencils.back().value;
      }
    }
  }

  void pull_back(const Sets* by_value, SpanAdjoint& adjoint) override {
    for (std::size_t i = 0; i < chains_.size(); ++i)
      chains_[i].pull_back(by_value, refinements[i].weight, adjoint);
  }

 private:
  std::vector<ChainBridges> chains_;
};

// To first order, the volatility that counts is the one at (a + b) / 4.
class ShortBridges final : public TableRow {
 public:
  ShortBridges(const Span& span, double start, const EvenAxis& ends) : parts_(span.parts.size()) {
    for (std::size_t j = 0; j < ends.count; ++j) {
      const double x = (start + std::copysign(ends.at(j), start)) / 4;
      double variance = 0;
      for (std::size_t part = 0; part < parts_; ++part)
        variance += locals_.emplace_back(span.at(part, x)).variance;
      values.push_back(std::log(variance));
    }
  }

  void pull_back(const Sets* by_value, SpanAdjoint& adjoint) override {
    for (std::size_t i = 0; i < locals_.size(); ++i) {
      const std::size_t j = i / parts_;
      adjoint.add_by_variance(i % parts_, locals_[i], std::exp(-values[j]), by_value[j]);
    }
  }

 private:
  std::size_t parts_;
  std::vector<Span::Local> locals_;  // by end, then part
};

}  // namespace

std::unique_ptr<TableRow> solved_bridges(Chain* free, Chain* killed, const RowStart& start,
                                         const EvenAxis& ends) {
  auto row = std::make_unique<SolvedBridges>(free, killed, start, ends);
  return row->values.empty() ? nullptr : std::move(row);
}

std::unique_ptr<TableRow> short_bridges(const Span& span, double start, const EvenAxis& ends) {
  return std::make_unique<ShortBridges>(span, start, ends);
}

}  // namespace coarea::detail
