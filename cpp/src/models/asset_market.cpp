#include "models/asset_market.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "market/limits.hpp"

namespace coarea::detail {
namespace {

/// The integral of the forward rate, from the zero rates at the pillars.
Taped integral(const Ramp& ramp, const std::vector<Taped>& zero_rates, const Taped& time) {
  const auto& times = ramp.times;
  const auto i = static_cast<std::size_t>(
      std::lower_bound(times.begin(), times.end() - 1, time.value - same_date) - times.begin());
  const double value = ramp.at(time.value);
  const double slope = ramp.slope(time.value);
  if (i == 0) return Tape::function(value, {slope, time.value}, {time, zero_rates[0]});
  const double share = (time.value - times[i - 1]) / (times[i] - times[i - 1]);
  return Tape::function(value, {slope, (1 - share) * times[i - 1], share * times[i]},
                        {time, zero_rates[i - 1], zero_rates[i]});
}

/// The log of max(1 - u, 0), rounded so that a table can hold it: (1 + u^k)^(1/k) - u. What is left
/// of an absorbed price is `floor` times its last.
Taped log_remainder(const Taped& u, double k) {
  constexpr double floor = 1e-8;
  const double v = u.value;
  const double excess = std::log1p(std::pow(std::min(v, 1 / v), k));
  const double value = v < 1 ? std::exp(excess / k) - v : v * std::expm1(excess / k);
  const double slope = v < 1 ? std::pow(v, k - 1) * std::exp(excess * (1 / k - 1)) - 1
                             : std::expm1(excess * (1 / k - 1));
  return u.mapped(std::log(value + floor), slope / (value + floor));
}

}  // namespace

AssetMarket::AssetMarket(const LocalSurface& surface, Tape* tape, const WantedRisk& wanted)
    : surface_(surface), drops_(surface.forward.drops()), pieces_(surface.pieces.size()) {
  const Forward& forward = surface.forward;
  const bool fitted = surface.reference == LocalSurface::Reference::net_forward;
  // Every input has its number, wanted or not, in the order that `add_risk` reads.
  const auto input = [&](double value, bool active) {
    if (tape == nullptr) return Taped(value);
    const Taped recorded = tape->input(value);
    return active ? recorded : Taped(value);
  };
  for (const double vol : surface.quotes.vol) vols_.push_back(input(vol, wanted.vol));
  for (std::size_t i = 0; i < forward.rate.times.size(); ++i)
    rates_.push_back(input(forward.rate.values[i] / forward.rate.times[i], wanted.rate));
  for (std::size_t i = 0; i < forward.dividend.times.size(); ++i)
    yields_.push_back(
        input(forward.dividend.values[i] / forward.dividend.times[i], wanted.dividend));
  for (const CashDividend& paid : forward.cash)
    amounts_.push_back(input(paid.amount, wanted.dividend));
  spot_ = input(forward.spot, wanted.refit_by_spot && fitted);
  stretch_ = input(0, wanted.theta_maturity);
  refits_ = tape != nullptr &&
            (wanted.vol || (fitted && (wanted.rate || wanted.dividend || wanted.refit_by_spot)));

  net_shares_.emplace_back(1.0);
  for (const CashDividend& drop : drops_) {
    Taped amount;
    for (std::size_t i = 0; i < amounts_.size(); ++i) {
      const double later = forward.cash[i].time - drop.time;
      if (later >= 0 && later <= same_date) amount = amount + amounts_[i];
    }
    const std::size_t paid = drop_shares_.size();
    drop_shares_.push_back(amount * exp(-1.0 * log_reference(drop.time, paid)));
    net_shares_.push_back(fitted ? net_shares_.back() * (1.0 - drop_shares_.back()) : 1.0);
  }
}

Taped AssetMarket::log_growth(const Taped& time) const {
  return integral(surface_.forward.rate, rates_, time) -
         integral(surface_.forward.dividend, yields_, time);
}

Taped AssetMarket::log_reference(const Taped& time, std::size_t paid) const {
  if (surface_.reference == LocalSurface::Reference::spot) return log(spot_);
  return weighted_sum({1, 1, 1}, {log(spot_), log_growth(time), log(net_shares_[paid])});
}

Taped AssetMarket::log_reference_at(double time) const {
  const auto paid = std::count_if(drops_.begin(), drops_.end(),
                                  [&](const auto& drop) { return drop.time <= time + same_date; });
  return log_reference(time, static_cast<std::size_t>(paid));
}

Taped AssetMarket::dropped(const Taped& x, std::size_t drop, double sharpness) const {
  const Taped remainder = log_remainder(drop_shares_[drop] * exp(-1.0 * x), sharpness);
  return weighted_sum({1, 1, 1, -1},
                      {x, remainder, log(net_shares_[drop]), log(net_shares_[drop + 1])});
}

const AssetMarket::TapedPiece& AssetMarket::piece(std::size_t index) {
  if (const auto& known = pieces_[index]) return *known;
  const Piece& plain = surface_.pieces[index];
  TapedPiece taped{surface_.has_smile() ? log_reference_at(plain.expiry) : Taped(),
                   {plain.log_vol.begin(), plain.log_vol.end()}};
  if (refits_) {
    const Sensitivity& sensitivity = surface_.sensitivity();
    const auto& rows = sensitivity.rows[index];
    while (fit_inputs_.size() < rows[0].size()) {
      const auto [kind, i] = sensitivity.inputs[fit_inputs_.size()];
      const Quotes& quotes = surface_.quotes;
      fit_inputs_.push_back(kind == Sensitivity::Input::vol ? vols_[i]
                            : kind == Sensitivity::Input::drop_share
                                ? drop_shares_[i]
                                : log_reference_at(quotes.expiry[quotes.smiles[i][0]]));
    }
    for (std::size_t p = 0; p < rows.size(); ++p) {
      taped.log_vol[p] =
          Tape::function(plain.log_vol[p], rows[p].data(), fit_inputs_.data(), rows[p].size());
    }
  }
  return pieces_[index].emplace(std::move(taped));
}

Taped AssetMarket::variance_rate(std::size_t index, const Taped& x) {
  const auto& [shift, log_vol] = piece(index);
  const auto [at, weight, slopes] = surface_.pieces[index].basis.at(x.value + shift.value);
  double value = 0;
  double slope = 0;
  for (std::size_t j = 0; j < 4; ++j) {
    value += weight[j] * log_vol[at[j]].value;
    slope += slopes[j] * log_vol[at[j]].value;
  }
  return exp(2 * Tape::function(
                     value, {slope, slope, weight[0], weight[1], weight[2], weight[3]},
                     {x, shift, log_vol[at[0]], log_vol[at[1]], log_vol[at[2]], log_vol[at[3]]}));
}

void AssetMarket::add_risk(const std::vector<double>& by_input, MarketRisk& risk) const {
  const double* next = by_input.data();
  const auto take = [&](std::size_t count) {
    next += count;
    return std::vector<double>(next - count, next);
  };
  risk.vol.push_back(take(vols_.size()));
  risk.rate.resize(rates_.size());
  for (double& by_rate : risk.rate) by_rate += *next++;
  risk.dividend.push_back(take(yields_.size() + amounts_.size()));
  risk.refit_by_spot.push_back(next[0]);
  risk.theta_maturity += next[1];
}

}  // namespace coarea::detail
