// The members of LocalSurface that serve gamma and theta with the quotes held.
#include <algorithm>
#include <cmath>
#include <utility>

#include "market/fit/refit.hpp"
#include "market/limits.hpp"
#include "market/local_surface.hpp"

namespace coarea::detail {
namespace {

// Of the first piece of local volatility, the share by which time moves each way.
constexpr double ageing_share = 0.05;
constexpr std::size_t most_pairs_kept = 16;

// The same forward rates, on the same days. `time` is before the first pillar.
void age(Ramp& integral, double time) {
  const double passed = integral.at(time);
  for (double& pillar : integral.times) pillar -= time;
  for (double& value : integral.values) value -= passed;
}

double first_change(const LocalSurface& surface) {
  const Forward& forward = surface.forward;
  const auto drops = forward.drops();
  return std::min({surface.pieces[0].end, forward.rate.times[0], forward.dividend.times[0],
                   drops.empty() ? HUGE_VAL : drops[0].time});
}

// The quotes' implied volatilities a little later, under the same spot and local volatility.
std::vector<double> aged_vols(const LocalSurface& surface, double time) {
  Forward forward = surface.forward;
  age(forward.rate, time);
  age(forward.dividend, time);
  for (CashDividend& paid : forward.cash) paid.time -= paid.time > same_date ? time : 0;
  LocalSurface aged(forward, surface.reference);
  aged.pieces = surface.pieces;
  for (Piece& piece : aged.pieces) {
    piece.end -= time;
    piece.expiry -= time;
  }
  aged.quotes.copy(surface.quotes);
  for (double& expiry : aged.quotes.expiry) expiry -= time;
  return aged.implied_vols(aged.quotes.expiry, aged.quotes.strike);
}

}  // namespace

LocalSurface::Pair LocalSurface::held_around(double move) const {
  const std::lock_guard<std::mutex> lock(held_mutex_);
  if (const auto found = held_.find(move); found != held_.end()) return found->second;
  auto sides = refit().hold().around(move);
  for (auto& [surface, by_spot] : sides) {
    surface->quotes.copy(quotes);
    surface->only_slope_ = std::move(by_spot);
    surface->only_input_ = inputs() - 1;
  }
  if (held_.size() == most_pairs_kept) held_.clear();
  return held_[move] = {sides[0].surface, sides[1].surface};
}

const LocalSurface::Ageing& LocalSurface::ageing() const {
  const std::lock_guard<std::mutex> lock(held_mutex_);
  if (ageing_) return *ageing_;
  const double time = ageing_share * first_change(*this);
  Ageing found{aged_vols(*this, time), nullptr};
  const auto earlier = aged_vols(*this, -time);
  for (std::size_t q = 0; q < earlier.size(); ++q)
    found.drifts[q] = (found.drifts[q] - earlier[q]) / (2 * time);
  if (refit().needs_holding()) {
    auto copy = std::make_shared<LocalSurface>(forward, reference);
    copy->pieces = pieces;
    copy->quotes.copy(quotes);
    copy->only_slope_ = refit().hold().by_vols(found.drifts);
    found.drifting = std::move(copy);
  }
  ageing_ = std::make_unique<Ageing>(std::move(found));
  return *ageing_;
}

}  // namespace coarea::detail
