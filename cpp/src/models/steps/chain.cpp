#include "models/steps/chain.hpp"

#include <algorithm>
#include <cmath>

#include "models/diffusion/moves.hpp"

namespace coarea::detail {
namespace {

// It keeps the far tails from becoming subnormal numbers, which are slow.
constexpr double least_mass = 1e-100;
// A start between nodes is shared among so many, by Lagrange's weights.
constexpr std::size_t nodes_of_a_start = 6;
// Over all legs; each takes half a kilobyte.
constexpr std::size_t most_gathered_nodes = 16'000;

// Two nodes at a time, so that a recurrence waits for one product in two.
void solve_once(const Solves::Factors* factors, std::size_t nodes, const double* from, double* to) {
  double carried = 0;
  std::size_t j = 0;
  for (; j + 1 < nodes; j += 2) {
    const double first = factors[j].lower, second = factors[j + 1].lower;
    const double both = from[j + 1] + second * from[j];
    to[j] = from[j] + first * carried;
    to[j + 1] = carried = both + (first * second) * carried;
  }
  if (j < nodes) to[j] = from[j] + factors[j].lower * carried;
  carried = 0;
  for (j = nodes; j > 1; j -= 2) {
    const double first = factors[j - 1].upper, second = factors[j - 2].upper;
    const double own = to[j - 1] * factors[j - 1].inverse;
    const double both = to[j - 2] * factors[j - 2].inverse + second * own;
    to[j - 1] = own + first * carried;
    to[j - 2] = carried = both + (first * second) * carried;
  }
  if (j > 0) to[0] = to[0] * factors[0].inverse + factors[0].upper * carried;
}

// Carries the masses to the end, and writes the stages. It is the same on every CPU, since gamma
// magnifies its rounding.
void solve_forward(const Solves& solves, double* masses) {
  const std::size_t nodes = solves.nodes;
  for (std::size_t substep = 0; substep < solves.substeps; ++substep) {
    double* once = solves.stages + 3 * substep * nodes;
    double* twice = once + nodes;
    double* thrice = twice + nodes;
    solve_once(solves.factors, nodes, masses, once);
    solve_once(solves.factors, nodes, once, twice);
    solve_once(solves.factors, nodes, twice, thrice);
    for (std::size_t j = 0; j < nodes; ++j)
      masses[j] = Move::first * once[j] + Move::second * twice[j] + Move::third * thrice[j];
  }
}

}  // namespace

Chain::Chain(const Span& span, const SpanGrid& grid, SpanGrid::Window extent, std::size_t stride,
             double substeps)
    : grid_(grid), first_(extent.first), stride_(stride) {
  for (std::size_t j = extent.first; j <= extent.last; j += stride)
    log_prices_.push_back(grid.log_prices[j]);
  rise_.resize(log_prices_.size());
  fall_.resize(log_prices_.size(), 1.0);
  inverse_price_.resize(log_prices_.size());
  for (std::size_t j = 0; j + 1 < log_prices_.size(); ++j) {
    if (std::isinf(log_prices_[j])) continue;
    rise_[j] = std::expm1(log_prices_[j + 1] - log_prices_[j]);
    fall_[j + 1] = rise_[j] / (1 + rise_[j]);
    if (span.surface->forward.decrement > 0) inverse_price_[j] = std::exp(-log_prices_[j]);
  }
  // Time has smoothed the masses for a late part, but each starts by roughening them again.
  double elapsed = 0;
  for (std::size_t part = 0; part < span.parts.size(); ++part) {
    const double length = span.parts[part].length.value;
    elapsed += length;
    const double count = length > 0 ? std::ceil(substeps * std::sqrt(length / elapsed) - 0.2) : 1;
    add_leg(span, part, static_cast<std::size_t>(std::max(count, 1.0)));
  }
}

// The rates give each node the diffusion's own mean and variance.
void Chain::add_leg(const Span& span, std::size_t part, std::size_t substeps) {
  const std::size_t size = log_prices_.size();
  Leg& leg = legs_.emplace_back(Leg{substeps, std::vector<Moves>(size, Moves::both_ways),
                                    std::vector<Solves::Factors>(size)});
  substeps_ += substeps;
  const double share = Move::pole / static_cast<double>(substeps);
  leg.factors[0].inverse = 1;
  double last_up = 0;
  for (std::size_t j = 1; j < size; ++j) {
    double up = 0;
    double down = 0;
    if (j + 1 < size) {
      const Span::Local& here = local(part, j);
      const double drift = here.growth - span.parts[part].loss.value * inverse_price_[j];
      const double needed = drift > 0 ? drift * rise_[j] : -drift * fall_[j];
      if (needed > here.variance) leg.moves[j] = drift > 0 ? Moves::up : Moves::down;
      const double variance = std::max(here.variance, needed);
      const double scale = share / (rise_[j] * fall_[j] * (rise_[j] + fall_[j]));
      up = (variance + drift * fall_[j]) * fall_[j] * scale;
      down = (variance - drift * rise_[j]) * rise_[j] * scale;
    }
    Solves::Factors& before = leg.factors[j - 1];
    before.upper = down * before.inverse;
    leg.factors[j].lower = last_up * before.inverse;
    leg.factors[j].inverse = 1 / (1 + up + down * (1 - leg.factors[j].lower));
    last_up = up;
  }
}

Chain::Solution Chain::solve(double start, double near, SpanGrid::Window window) const {
  const std::size_t first = (std::max(window.first, first_) - first_) / stride_;
  const std::size_t size =
      std::min((window.last - first_) / stride_ + 1, log_prices_.size()) - first;
  Solution solution{first, std::vector<double>(size, least_mass),
                    std::vector<double>(3 * size * substeps_)};
  const double* x = &log_prices_[first];
  const std::size_t lowest = std::isinf(x[0]) ? 1 : 0;
  const std::size_t count = std::min(nodes_of_a_start, size - lowest);
  const auto above = static_cast<std::size_t>(std::upper_bound(x, x + size, near) - x);
  const std::size_t from = std::min(std::max(above, lowest + count / 2) - count / 2, size - count);
  for (std::size_t j = from; j < from + count; ++j) {
    double to_start = 1;
    double to_node = 1;
    for (std::size_t k = from; k < from + count; ++k) {
      to_start *= k == j ? 1 : start - x[k];
      to_node *= k == j ? 1 : x[j] - x[k];
    }
    solution.masses[j] = to_start / to_node;
  }
  double* stages = solution.stages.data();
  for (const Leg& leg : legs_) {
    solve_forward({&leg.factors[first], size, leg.substeps, stages}, solution.masses.data());
    stages += 3 * size * leg.substeps;
  }
  return solution;
}

Sets* Chain::new_values(const Solution& solution) {
  const std::size_t size = solution.masses.size();
  if (values_.size() < 2 * size) values_.resize(2 * size);
  std::fill_n(values_.begin(), size, Sets{});
  return values_.data();
}

void Chain::pull_back(Solution& solution, SpanAdjoint& adjoint) {
  const bool gathers = legs_.size() * log_prices_.size() <= most_gathered_nodes;
  const std::size_t size = solution.masses.size();
  double* stages = solution.stages.data() + solution.stages.size();
  for (std::size_t part = legs_.size(); part-- > 0;) {
    Leg& leg = legs_[part];
    leg.by_rate.resize(2 * log_prices_.size());
    stages -= 3 * size * leg.substeps;
    solve_back({&leg.factors[solution.first], size, leg.substeps, stages}, values_.data(),
               &leg.by_rate[2 * solution.first]);
    if (gathers) continue;
    add_by_rates(part, adjoint);
    leg.by_rate.clear();
    // The next leg to be pulled back takes over the memory.
    leg.by_rate.swap(legs_[part == 0 ? legs_.size() - 1 : part - 1].by_rate);
  }
}

void Chain::add_gathered(SpanAdjoint& adjoint) const {
  for (std::size_t part = 0; part < legs_.size(); ++part) add_by_rates(part, adjoint);
}

void Chain::add_by_rates(std::size_t part, SpanAdjoint& adjoint) const {
  const Leg& leg = legs_[part];
  const double share = Move::pole / static_cast<double>(leg.substeps);
  for (std::size_t j = 1; 2 * j + 2 < leg.by_rate.size(); ++j) {
    const double scale = share / (rise_[j] * fall_[j] * (rise_[j] + fall_[j]));
    Sets by_variance;
    by_variance.add(fall_[j] * scale, leg.by_rate[2 * j]);
    by_variance.add(rise_[j] * scale, leg.by_rate[2 * j + 1]);
    Sets by_drift;
    by_drift.add(fall_[j] * fall_[j] * scale, leg.by_rate[2 * j]);
    by_drift.add(-rise_[j] * rise_[j] * scale, leg.by_rate[2 * j + 1]);
    if (leg.moves[j] == Moves::both_ways) {
      adjoint.add_by_variance(part, local(part, j), 1, by_variance);
    } else {
      by_drift.add(leg.moves[j] == Moves::up ? rise_[j] : -fall_[j], by_variance);
    }
    adjoint.add_by_growth(part, local(part, j), by_drift);
    if (inverse_price_[j] != 0) adjoint.add_by_loss(part, -inverse_price_[j], by_drift);
  }
}

}  // namespace coarea::detail
