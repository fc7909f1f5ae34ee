#include "models/diffusion/diffusion.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/tape.hpp"
#include "market/limits.hpp"
#include "models/asset_market.hpp"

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

double Diffusion::vol(const Slot& slot, double log_price) const {
  const Piece& piece = surface().pieces[slot.piece];
  return std::exp(piece.basis.value(piece.log_vol, log_price + slot.shift));
}

void Diffusion::add_to(Adjoint& adjoint, std::size_t slot, double log_price, double vol,
                       double by_vol, double by_drift) const {
  const Slot& held = slots_[slot];
  const Piece& piece = surface().pieces[held.piece];
  const double by_log_vol = vol * (by_vol - drag_ * by_drift);
  const auto [at, weight, slope] = piece.basis.at(log_price + held.shift);
  double by_shift = 0;
  for (std::size_t k = 0; k < 4; ++k) {
    adjoint[first_coefficient_[held.piece] + at[k]] += weight[k] * by_log_vol;
    by_shift += slope[k] * piece.log_vol[at[k]] * by_log_vol;
  }
  adjoint[slot_place(slot) + 1] += by_shift;
  adjoint[slot_place(slot) + 3] += (log_price + held.shift) * by_shift;
  adjoint[slot_place(slot)] += by_drift;
  adjoint[drag_place()] -= vol * by_drift;
}

void Diffusion::add_risk(const std::vector<const double*>& adjoints, const WantedRisk& wanted,
                         double maturity, std::vector<MarketRisk>& risks) const {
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
  const auto by_input = tape.pull_back(adjoints);
  for (std::size_t set = 0; set < adjoints.size(); ++set) {
    MarketRisk& risk = risks[set];
    std::vector<double> discounting;
    if (quanto) discounting.swap(risk.rate);
    market.add_risk(by_input[set], risk);
    const double by_rate = std::accumulate(risk.rate.begin(), risk.rate.end(), 0.0);
    if (quanto) discounting.swap(risk.rate);
    add_quanto_risk(quanto, by_rate, adjoints[set][drag_place()], risk);
    risk.theta_maturity -= adjoints[set][stretch_place()] / maturity;
  }
}

}  // namespace coarea::detail
