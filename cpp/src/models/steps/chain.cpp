#include "models/steps/chain.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "models/diffusion/moves.hpp"

namespace coarea::detail {
namespace {

constexpr std::array<double, 3> stage_weights{Move::first, Move::second, Move::third};
// It keeps the far tails from becoming subnormal numbers, which are slow.
constexpr double least_mass = 1e-100;

}  // namespace

StartChain::StartChain(const Span& span, std::vector<double> log_prices, std::size_t start,
                       double substeps)
    : log_prices_(std::move(log_prices)),
      rise_(log_prices_.size()),
      fall_(log_prices_.size(), 1.0),
      inverse_price_(log_prices_.size()),
      masses_(log_prices_.size(), least_mass) {
  for (std::size_t j = 0; j + 1 < log_prices_.size(); ++j) {
    if (std::isinf(log_prices_[j])) continue;
    rise_[j] = std::expm1(log_prices_[j + 1] - log_prices_[j]);
    fall_[j + 1] = rise_[j] / (1 + rise_[j]);
    if (span.surface->forward.decrement > 0) inverse_price_[j] = std::exp(-log_prices_[j]);
  }
  masses_[start] = 1;
  // Time has smoothed the masses for a late part, but each starts by roughening them again.
  double elapsed = 0;
  for (std::size_t part = 0; part < span.parts.size(); ++part) {
    const double length = span.parts[part].length.value;
    elapsed += length;
    const double count = length > 0 ? std::ceil(substeps * std::sqrt(length / elapsed) - 0.2) : 1;
    add_leg(span, part, static_cast<std::size_t>(std::max(count, 1.0)));
    advance(legs_.back());
  }
}

// The rates give each node the diffusion's own mean and variance.
void StartChain::add_leg(const Span& span, std::size_t part, std::size_t substeps) {
  const std::size_t size = log_prices_.size();
  Leg& leg = legs_.emplace_back(Leg{substeps, std::vector<Node>(size), std::vector<Factors>(size)});
  const double share = Move::pole / static_cast<double>(substeps);
  leg.factors[0].inverse = 1;
  double last_up = 0;
  for (std::size_t j = 1; j < size; ++j) {
    double up = 0;
    double down = 0;
    if (j + 1 < size) {
      Node& node = leg.nodes[j] = {span.at(part, log_prices_[j]), Moves::both_ways};
      const double drift = node.local.growth - span.parts[part].loss.value * inverse_price_[j];
      const double needed = drift > 0 ? drift * rise_[j] : -drift * fall_[j];
      if (needed > node.local.variance) node.moves = drift > 0 ? Moves::up : Moves::down;
      const double variance = std::max(node.local.variance, needed);
      const double scale = share / (rise_[j] * fall_[j] * (rise_[j] + fall_[j]));
      up = (variance + drift * fall_[j]) * fall_[j] * scale;
      down = (variance - drift * rise_[j]) * rise_[j] * scale;
    }
    Factors& before = leg.factors[j - 1];
    before.upper = down * before.inverse;
    leg.factors[j].lower = last_up * before.inverse;
    leg.factors[j].inverse = 1 / (1 + up + down * (1 - leg.factors[j].lower));
    last_up = up;
  }
}

void StartChain::advance(const Leg& leg) {
  const std::size_t size = masses_.size();
  const Factors* factors = leg.factors.data();
  std::size_t at = stages_.size();
  stages_.resize(at + 3 * size * leg.substeps);
  for (std::size_t substep = 0; substep < leg.substeps; ++substep) {
    const double* from = masses_.data();
    for (std::size_t stage = 0; stage < 3; ++stage, at += size) {
      double* to = &stages_[at];
      double carried = 0;
      for (std::size_t j = 0; j < size; ++j) to[j] = carried = from[j] + factors[j].lower * carried;
      carried = 0;
      for (std::size_t j = size; j-- > 0;)
        to[j] = carried = to[j] * factors[j].inverse + factors[j].upper * carried;
      from = to;
    }
    const double* first = from - 2 * size;
    for (std::size_t j = 0; j < size; ++j) {
      masses_[j] = stage_weights[0] * first[j] + stage_weights[1] * first[size + j] +
                   stage_weights[2] * from[j];
    }
  }
}

void StartChain::pull_back(std::vector<Lanes> values, SpanAdjoint& adjoint) const {
  const std::size_t size = masses_.size();
  std::vector<Lanes> solved(size);
  std::vector<Lanes> by_up(size);
  std::vector<Lanes> by_down(size);
  const double* masses = stages_.data() + stages_.size();
  for (std::size_t part = legs_.size(); part-- > 0;) {
    const Factors* factors = legs_[part].factors.data();
    std::fill(by_up.begin(), by_up.end(), Lanes{});
    std::fill(by_down.begin(), by_down.end(), Lanes{});
    for (std::size_t substep = 0; substep < legs_[part].substeps; ++substep) {
      for (std::size_t stage = 3; stage-- > 0;) {
        masses -= size;
        Lanes carried{};
        double upper = 0;
        for (std::size_t j = 0; j < size; ++j) {
          Lanes source = stage_weights[stage] * values[j];
          if (stage < 2) source += solved[j];
          solved[j] = carried = source + upper * carried;
          upper = factors[j].upper;
        }
        solved[size - 1] = carried = factors[size - 1].inverse * carried;
        for (std::size_t j = size - 1; j-- > 0;) {
          const Lanes value = factors[j].inverse * solved[j] + factors[j + 1].lower * carried;
          const Lanes gain = carried - value;
          by_up[j] += masses[j] * gain;
          by_down[j + 1] += -masses[j + 1] * gain;
          solved[j] = carried = value;
        }
      }
      values.swap(solved);
    }
    add_by_rates(part, by_up, by_down, adjoint);
  }
}

void StartChain::add_by_rates(std::size_t part, const std::vector<Lanes>& by_up,
                              const std::vector<Lanes>& by_down, SpanAdjoint& adjoint) const {
  const Leg& leg = legs_[part];
  const double share = Move::pole / static_cast<double>(leg.substeps);
  for (std::size_t j = 1; j + 1 < masses_.size(); ++j) {
    const double scale = share / (rise_[j] * fall_[j] * (rise_[j] + fall_[j]));
    const Lanes up = fall_[j] * scale * by_up[j];
    const Lanes down = rise_[j] * scale * by_down[j];
    Lanes by_variance = up + down;
    Lanes by_drift = fall_[j] * up - rise_[j] * down;
    const auto& [local, moves] = leg.nodes[j];
    if (moves != Moves::both_ways) {
      by_drift += (moves == Moves::up ? rise_[j] : -fall_[j]) * by_variance;
      by_variance = {};
    }
    adjoint.add(part, local, by_variance, by_drift, -inverse_price_[j] * by_drift);
  }
}

}  // namespace coarea::detail
