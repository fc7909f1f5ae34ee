// A span's forward equation on a grid, as the chain of models/diffusion. That one's lattice is
// fixed in price and solves every start on every node. This one moves with the forward, so that
// equal steps share it, and solves each start on its own window.
#pragma once

#include <cstddef>
#include <vector>

#include "models/steps/grid.hpp"
#include "models/steps/solves.hpp"

namespace coarea::detail {

class Chain {
 public:
  /// The masses from one start, on the chain's nodes from `first` on.
  struct Solution {
    std::size_t first;
    std::vector<double> masses;
    std::vector<double> stages;
  };

  /// On the grid's nodes that are `stride` apart in `extent`. The two at its ends absorb.
  Chain(const Span& span, const SpanGrid& grid, SpanGrid::Window extent, std::size_t stride,
        double substeps);

  [[nodiscard]] const std::vector<double>& log_prices() const { return log_prices_; }

  /// A start is shared among the nodes around `near`. Starts that have those in common have
  /// solutions whose differences are smooth.
  [[nodiscard]] Solution solve(double start, double near, SpanGrid::Window window) const;

  /// Zeros, to be set to a value for each of a solution's masses.
  Sets* new_values(const Solution& solution);
  /// Finds the derivatives of Σ masses × those values. It gathers those of many starts, if it has
  /// the room, before it adds them.
  void pull_back(Solution& solution, SpanAdjoint& adjoint);
  /// Adds all that it has gathered.
  void add_gathered(SpanAdjoint& adjoint) const;

 private:
  /// Where the drift outruns the variance, the chain moves only with the drift.
  enum class Moves : unsigned char { both_ways, up, down };

  /// One part of the span.
  struct Leg {
    std::size_t substeps;
    std::vector<Moves> moves;
    std::vector<Solves::Factors> factors;
    std::vector<Sets> by_rate = {};
  };

  [[nodiscard]] const Span::Local& local(std::size_t part, std::size_t node) const {
    return grid_.local(part, first_ + stride_ * node);
  }
  void add_by_rates(std::size_t part, SpanAdjoint& adjoint) const;
  void add_leg(const Span& span, std::size_t part, std::size_t substeps);

  const SpanGrid& grid_;
  std::size_t first_;
  std::size_t stride_;
  std::vector<double> log_prices_;
  // The moves to each node's neighbours, as shares of its price.
  std::vector<double> rise_;
  std::vector<double> fall_;
  std::vector<double> inverse_price_;
  std::vector<Leg> legs_;
  std::size_t substeps_ = 0;
  std::vector<Sets> values_;
};

}  // namespace coarea::detail
