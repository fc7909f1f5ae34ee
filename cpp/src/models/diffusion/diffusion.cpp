#include "models/diffusion/diffusion.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/tape.hpp"
#include "market/limits.hpp"
#include "models/asset_market.hpp"
#include "models/diffusion/moves.hpp"

namespace coarea::detail {
namespace {

// The times before the horizon at which the equation changes, and then the horizon.
std::vector<double> changes_of(const LocalSurface& surface, const std::vector<CashDividend>& drops,
                               double horizon) {
  std::vector<double> times;
  for (const Ramp* ramp : {&surface.forward.rate, &surface.forward.dividend})
    times.insert(times.end(), ramp->times.begin(), ramp->times.end() - 1);
  for (std::size_t p = 0; p + 1 < surface.pieces.size(); ++p)
    times.push_back(surface.pieces[p].end);
  for (const CashDividend& drop : drops) times.push_back(drop.time);
  std::sort(times.begin(), times.end());
  std::vector<double> changes;
  for (const double time : times) {
    if (time > (changes.empty() ? 0 : changes.back()) + same_date && time < horizon - same_date)
      changes.push_back(time);
  }
  changes.push_back(horizon);
  return changes;
}

Taped growth_over(const AssetMarket& market, const Diffusion::Slot& slot) {
  return 1 / (slot.end - slot.start) *
         (market.log_growth(slot.end) - market.log_growth(slot.start));
}

Taped shift_over(AssetMarket& market, const Diffusion::Slot& slot) {
  if (!market.surface().has_smile()) return 0.0;
  return market.piece(slot.piece).shift -
         market.log_reference((slot.start + slot.end) / 2, slot.paid);
}

}  // namespace

Diffusion::Diffusion(LocalAsset asset, double horizon, double longest_slot)
    : asset_(std::move(asset)),
      drag_(asset_.quanto ? asset_.quanto->correlation * asset_.quanto->fx_vol : 0),
      drops_(surface().forward.drops()) {
  for (const Piece& piece : surface().pieces)
    first_coefficient_.push_back(first_coefficient_.back() + piece.log_vol.size());
  add_slots(horizon, longest_slot);
  const auto first = surface().pieces.begin();
  cubics_ = std::make_shared<std::vector<Cubics>>(
      first, first + static_cast<std::ptrdiff_t>(slots_.back().piece) + 1);
}

Diffusion::Diffusion(const Diffusion& other, double longest_slot)
    : asset_(other.asset_),
      drag_(other.drag_),
      drops_(other.drops_),
      cubics_(other.cubics_),
      first_coefficient_(other.first_coefficient_) {
  add_slots(other.slots_.back().end, longest_slot);
}

void Diffusion::add_slots(double horizon, double longest_slot) {
  AssetMarket market(surface(), nullptr, {});
  const bool moves = surface().reference == LocalSurface::Reference::net_forward;
  double start = 0;
  std::size_t paid = 0;
  for (const double end : changes_of(surface(), drops_, horizon)) {
    const double first_root = std::sqrt(start);
    const double roots = std::sqrt(end) - first_root;
    const auto parts =
        static_cast<int>(moves ? std::ceil(2 * roots * std::sqrt(horizon) / longest_slot) : 1);
    for (int part = 1; part <= parts; ++part) {
      const double root = first_root + roots * part / parts;
      Slot slot{start, part < parts ? root * root : end, surface().piece_at(end), paid, 0, 0, {}};
      slot.growth = growth_over(market, slot).value;
      slot.shift = shift_over(market, slot).value;
      slots_.push_back(slot);
      start = slot.end;
    }
    if (paid < drops_.size() && drops_[paid].time <= end + same_date)
      slots_.back().drop = &drops_[paid++];
  }
}

std::size_t Diffusion::slot_after(double time) const {
  const auto found = std::partition_point(slots_.begin(), slots_.end() - 1, [&](const Slot& slot) {
    return slot.end <= time + same_date;
  });
  return static_cast<std::size_t>(found - slots_.begin());
}

void Diffusion::vols(const Slot& slot, const std::vector<double>& log_prices, double* vols) const {
  (*cubics_)[slot.piece].evaluate(log_prices, slot.shift, vols);
  exponentiate(vols, log_prices.size());
}

void Diffusion::add_to(Adjoint& adjoint, std::size_t slot, const std::vector<double>& log_prices,
                       const double* vols, double* by_vol, const double* by_drift) const {
  const Slot& held = slots_[slot];
  double by_growth = 0;
  double by_drag = 0;
  for (std::size_t j = 0; j < log_prices.size(); ++j) {
    by_vol[j] = vols[j] * (by_vol[j] - drag_ * by_drift[j]);
    by_growth += by_drift[j];
    by_drag -= vols[j] * by_drift[j];
  }
  const Cubics::ByShift by_shift = (*cubics_)[held.piece].pull_back(
      log_prices, held.shift, by_vol, &adjoint[first_coefficient_[held.piece]]);
  adjoint[slot_place(slot)] += by_growth;
  adjoint[slot_place(slot) + 1] += by_shift.plain;
  adjoint[slot_place(slot) + 3] += by_shift.moment;
  adjoint[drag_place()] += by_drag;
}

MarketRisk Diffusion::risk(const Adjoint& adjoint, const WantedRisk& wanted,
                           double maturity) const {
  const auto& quanto = asset_.quanto;
  WantedRisk own = wanted;
  if (quanto) own.rate = wanted.quanto;
  own.theta_maturity = false;
  Tape tape;
  AssetMarket market(surface(), &tape, own);
  for (std::size_t s = 0; s < slots_.size(); ++s) {
    const Slot& slot = slots_[s];
    if (s == 0 || slot.piece != slots_[s - 1].piece) {
      const auto& log_vol = market.piece(slot.piece).log_vol;
      for (std::size_t k = 0; k < log_vol.size(); ++k)
        tape.output(log_vol[k], first_coefficient_[slot.piece] + k);
    }
    tape.output(growth_over(market, slot), slot_place(s));
    market.piece(slot.piece)
        .output_argument(tape, shift_over(market, slot), slot_place(s) + 1, slot_place(s) + 3);
    if (slot.drop == nullptr) continue;
    tape.output(
        market.drop_share(slot.paid) * exp(market.log_reference(slot.drop->time, slot.paid)),
        amount_place(s));
  }
  MarketRisk risk;
  market.add_risk(tape.pull_back({adjoint.data()})[0], risk);
  const double by_rate = std::accumulate(risk.rate.begin(), risk.rate.end(), 0.0);
  if (quanto) risk.rate.clear();
  add_quanto_risk(quanto, by_rate, adjoint[drag_place()], risk);
  risk.theta_maturity -= adjoint[stretch_place()] / maturity;
  return risk;
}

}  // namespace coarea::detail
