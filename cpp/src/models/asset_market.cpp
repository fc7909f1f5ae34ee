#include "models/asset_market.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace coarea::detail {
namespace {

std::vector<Taped> inputs_of(Tape* tape, const std::vector<double>& values, bool active) {
  std::vector<Taped> inputs;
  inputs.reserve(values.size());
  for (const double value : values) inputs.push_back(input_of(tape, value, active));
  return inputs;
}

std::vector<double> coefficients_of(const LocalSurface& surface) {
  std::vector<double> all;
  for (const Piece& piece : surface.pieces)
    all.insert(all.end(), piece.log_vol.begin(), piece.log_vol.end());
  all.resize(all.size() + 2 * surface.pieces.size());
  return all;
}

}  // namespace

AssetMarket::AssetMarket(const LocalSurface& surface, Tape* tape, const WantedRisk& wanted)
    : surface_(surface),
      refits_(tape != nullptr && is_fitted() &&
              (wanted.vol || wanted.rate || wanted.dividend || wanted.refit_by_spot)),
      stretch_(input_of(tape, 0, wanted.theta_maturity)),
      coefficients_(inputs_of(tape, coefficients_of(surface), refits_)),
      vols_(inputs_of(tape, surface.quotes.vol, wanted.vol)),
      forward_(surface.forward, tape,
               {wanted.rate, wanted.dividend, wanted.refit_by_spot && is_fitted()}) {
  for (std::size_t drop = 0; drop < drops().size(); ++drop)
    drop_shares_.push_back(forward_.amount(drop) *
                           exp(-1.0 * log_reference(drops()[drop].time, drop)));
  auto next = coefficients_.begin();
  auto offset = coefficients_.end() - static_cast<std::ptrdiff_t>(surface.pieces.size());
  auto spread = offset - static_cast<std::ptrdiff_t>(surface.pieces.size());
  for (const Piece& piece : surface.pieces) {
    const auto first = next;
    next += static_cast<std::ptrdiff_t>(piece.log_vol.size());
    // A fit's knots move with the forward, so its shift moves only with their offset from that.
    const double shift = surface.has_smile() ? surface.log_reference(piece.expiry) : 0;
    TapedPiece taped{(offset++)->mapped(shift, -1), *spread++, {first, next}};
    if (!is_fitted()) {
      for (Taped& log_vol : taped.log_vol)
        log_vol = moving_with_vols(log_vol.value, pieces_.size());
    }
    pieces_.push_back(std::move(taped));
  }
}

bool AssetMarket::is_fitted() const {
  return surface_.reference == LocalSurface::Reference::net_forward;
}

// A power law is proportional to its one volatility, and a curve's pieces are forward variances.
Taped AssetMarket::moving_with_vols(double log_vol, std::size_t piece) const {
  if (surface_.has_smile() || piece == 0) return vols_[0].mapped(log_vol, 1 / vols_[0].value);
  const double start = surface_.pieces[piece - 1].end;
  const double end = surface_.pieces[piece].end;
  const double variance = std::exp(2 * log_vol) * (end - start);
  const Taped& before = vols_[piece - 1];
  const Taped& after = vols_[piece];
  return Tape::function(log_vol, {-before.value * start / variance, after.value * end / variance},
                        {before, after});
}

Taped AssetMarket::log_growth(const Taped& time) const { return forward_.log_growth(time); }

Taped AssetMarket::log_reference(const Taped& time, std::size_t paid) const {
  if (surface_.reference == LocalSurface::Reference::spot) return log(forward_.spot());
  return is_fitted() ? forward_.log_net(time, paid) : forward_.log_gross(time);
}

void AssetMarket::add_risk(const std::vector<double>& by_input, MarketRisk& risk) const {
  const double* by_coefficient = by_input.data() + 1;
  std::vector<double> total(by_coefficient + coefficients_.size(),
                            by_input.data() + by_input.size());
  if (refits_) {
    const auto through_fit = surface_.pull_back(by_coefficient);
    for (std::size_t i = 0; i < through_fit.size(); ++i) total[i] += through_fit[i];
  }
  const double* next = total.data();
  const auto take = [&](std::size_t count) {
    next += count;
    return std::vector<double>(next - count, next);
  };
  const Forward& forward = surface_.forward;
  risk.vol.push_back(take(vols_.size()));
  risk.rate.resize(forward.rate.times.size());
  for (double& by_rate : risk.rate) by_rate += *next++;
  risk.dividend.push_back(take(forward.dividend.times.size() + forward.cash.size()));
  risk.refit_by_spot.push_back(*next);
  risk.theta_maturity += by_input[0];
}

}  // namespace coarea::detail
