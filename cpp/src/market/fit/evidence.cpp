#include "market/fit/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "market/fit/shape.hpp"

namespace coarea::detail::fitting {
namespace {

using Smiles = std::vector<Evidence::Smile>;

// Errors are shares of the level, and distances are in deviations.
/// The error of quotes that show none. Less would follow clean quotes more closely, but the fit's
/// answer to a small move in one of them would be less linear.
constexpr double least_error = 1e-3;
/// Mid prices are mostly far nearer the truth than their bids and asks. Their scatter sets their
/// error, between about these multiples of the half-spread.
constexpr double least_of_spread = 0.3;
constexpr double most_of_spread = 2.5;
/// Towards the first, prices become too small to say much. Beyond the second, the grid is too
/// coarse to tell them.
constexpr double trusted_distance = 5;
constexpr double resolved_distance = 4.3;
/// Quotes closer together than this share one vote, since their errors are alike.
constexpr double closest_votes = 0.05;
/// In volatility. Less would heed wild quotes less, but bend the fit's answer to a move of ten
/// basis points. A chain's quotes are many, so a wild one has less say.
constexpr double least_tolerance = 42e-4;
constexpr double least_tolerance_with_spreads = 75e-4;
constexpr double tolerance_per_error = 1.5;

// Scatter is in volatility, so that a parallel shift leaves it alone.
/// Scatter under this is rounding, or the smile's own curvature.
constexpr double slight_scatter = 8e-4;
/// Differences between quotes further apart than this show the smile's shape more than its noise.
constexpr double telling_gap = 0.8;
/// So many differences of 0 count beside the others, since a few large ones may be a W's shape.
constexpr double quiet_differences = 6;
/// A few strikes that scatter a little are someone's marks, and their detail is followed with this
/// error. From `most_of_marks` to `noise_scatter` it comes to be read as noise; both fall with the
/// square of the strikes at an expiry.
constexpr double error_of_marks = 4e-4;
constexpr double usual_strikes = 13;
constexpr double marks_scatter = 14.3e-4;
constexpr double clean_scatter = 2.5e-4;
constexpr double most_of_marks = 15.5e-4;
constexpr double noise_scatter = 23e-4;
/// Scatter that is followed moves a price by its share of the level, times the root of the strikes'
/// gap in deviations. Between these sizes of that it also comes to be read as noise. Fewer strikes
/// are allowed more, since part of their scatter is the smile's own curvature.
constexpr double harmless_scatter = 23.3e-4;
constexpr double harmful_scatter = 32e-4;
constexpr double allowance_for_few = 1.3;  // a power of the strikes
/// Scatter is about half the noise's deviation, and Greeks are steadiest with twice that.
constexpr double error_per_scatter = 4;
/// How far expiries share their level, in the log of time.
constexpr double level_pooling = 0.7;

/// In years. Market skews stop steepening at some weeks.
constexpr double onset = 0.05;
/// The most by which the log of time may grow within a part, if there are few enough.
constexpr double growth_in_a_part = 0.27;
constexpr double most_parts = 3;
/// Time steps of the forward equation, for a time that holds all the variance so far.
constexpr double steps_of_fit = 5;

Taped squared(const Taped& x) { return x.mapped(x.value * x.value, 2 * x.value); }
Taped inverse(const Taped& x) { return x.mapped(1 / x.value, -1 / (x.value * x.value)); }

/// 1 / (1 + x²)²: near 1 up to a half, and then falling, but never to 0.
Taped nearness(const Taped& x) {
  const double inner = 1 / (1 + x.value * x.value);
  return x.mapped(inner * inner, -4 * x.value * inner * inner * inner);
}

/// From 0 at `low` to 1 at `high`, with no kink.
Taped ramp(const Taped& x, double low, double high) {
  const double u = std::clamp((x.value - low) / (high - low), 0.0, 1.0);
  if (u == 0 || u == 1) return u;
  return x.mapped(u * u * (3 - 2 * u), 6 * u * (1 - u) / (high - low));
}

/// From the forward, in the quote's own deviations.
Taped distance(const Evidence::Smile& smile, const Evidence::Quote& quote) {
  return 1 / std::sqrt(smile.expiry) * quote.moneyness * inverse(quote.vol);
}

struct Sum {
  void add(const Taped& value, const Taped& share) {
    total = total + share * value;
    weight = weight + share;
  }
  [[nodiscard]] Taped mean() const { return total * inverse(weight); }

  Taped total;
  Taped weight;
};

void set_levels(Smiles& smiles) {
  std::vector<Taped> totals;
  std::vector<Taped> weights;
  std::vector<double> log_times;
  for (const auto& smile : smiles) {
    Sum sum;
    for (const auto& quote : smile.quotes)
      sum.add(log(quote.vol), nearness(distance(smile, quote)));
    totals.push_back(sum.total);
    weights.push_back(sum.weight);
    log_times.push_back(std::log(smile.expiry));
  }
  std::vector<double> shares(smiles.size());
  for (std::size_t k = 0; k < smiles.size(); ++k) {
    for (std::size_t other = 0; other < smiles.size(); ++other)
      shares[other] = nearness((log_times[other] - log_times[k]) / level_pooling).value;
    const Sum pooled{weighted_sum(shares.data(), totals.data(), shares.size()),
                     weighted_sum(shares.data(), weights.data(), shares.size())};
    auto& smile = smiles[k];
    const double variance = std::exp(2 * totals[k].value / weights[k].value) * smile.expiry;
    smile.variance = (totals[k] * inverse(weights[k])).mapped(variance, 2 * variance);
    smile.level = exp(pooled.mean());
  }
}

// An expiry with few strikes takes its wings from its neighbours. So its edge is a soft maximum of
// theirs and its own, less their distance in the log of time.
void set_edges(Smiles& smiles) {
  constexpr double sharpness = 15;
  constexpr double retreat = 0.8;
  for (std::size_t side = 0; side < 2; ++side) {
    const double outwards = side == 0 ? -sharpness : sharpness;
    std::vector<Taped> reaches;
    for (const auto& smile : smiles) {
      const Taped& x = (side == 0 ? smile.quotes.front() : smile.quotes.back()).moneyness;
      const Taped z = 1 / std::sqrt(smile.expiry) * x * inverse(smile.level);
      reaches.push_back(exp(outwards * knot_scale(z)));
    }
    std::vector<double> shares(smiles.size());
    for (auto& smile : smiles) {
      for (std::size_t other = 0; other < smiles.size(); ++other) {
        const double ratio = smiles[other].expiry / smile.expiry;
        shares[other] = std::pow(std::min(ratio, 1 / ratio), sharpness * retreat);
      }
      smile.edges[side] =
          1 / outwards * log(weighted_sum(shares.data(), reaches.data(), shares.size()));
    }
  }
}

std::vector<double> log_strikes(const Quotes& quotes, std::size_t smile) {
  std::vector<double> x;
  x.reserve(quotes.smiles[smile].size());
  for (const std::size_t q : quotes.smiles[smile]) x.push_back(std::log(quotes.strike[q]));
  return x;
}

// A fourth difference of the volatilities is blind to any cubic. Scaled to unit length, it has
// the variance of one quote's noise.
Taped fourth_difference(const Evidence::Quote* quotes, const double* log_strikes) {
  constexpr std::size_t count = 5;
  std::array<double, count> weights{};
  std::array<Taped, count> vols;
  double norm = 0;
  for (std::size_t j = 0; j < count; ++j) {
    weights[j] = 1;
    for (std::size_t k = 0; k < count; ++k) {
      if (k != j) weights[j] /= log_strikes[j] - log_strikes[k];
    }
    norm += weights[j] * weights[j];
    vols[j] = quotes[j].vol;
  }
  if (!std::isfinite(norm)) return 0.0;  // strikes that differ only by rounding
  return 1 / std::sqrt(norm) * weighted_sum(weights.data(), vols.data(), count);
}

struct Scatter {
  Taped size;
  // On average: the strikes at an expiry, and the log of √(their gap in deviations) / level.
  Taped strikes;
  Taped log_leverage;
};

// In units of `slight(five quotes)`, under which it counts for little. The mean is geometric, so
// that a few wild quotes hardly move it.
template <class Slight>
Scatter scatter_of(const Smiles& smiles, const Quotes& given, Slight slight) {
  Sum squares{0.0, quiet_differences};
  Sum counts{usual_strikes, 1.0};
  Sum leverages{0.0, 1e-9};
  for (std::size_t k = 0; k < smiles.size(); ++k) {
    const auto& smile = smiles[k];
    const auto x = log_strikes(given, k);
    const Taped per_gap = 1 / (4 * telling_gap * std::sqrt(smile.expiry)) * inverse(smile.level);
    for (std::size_t q = 0; q + 4 < x.size(); ++q) {
      const Taped noise =
          1 / slight(&given.smiles[k][q]) * fourth_difference(&smile.quotes[q], &x[q]);
      const Taped gap = std::max(x[q + 4] - x[q], 1e-12) * per_gap;
      const Taped weight = nearness(squared(gap)) *
                           nearness(1 / trusted_distance * distance(smile, smile.quotes[q + 2]));
      squares.add(log(1.0 + squared(noise)), weight);
      counts.add(static_cast<double>(x.size()), weight);
      leverages.add(0.5 * log(telling_gap * gap) - log(smile.level), weight);
    }
  }
  return {sqrt(exp(squares.mean()) - 1.0 + 1e-12), counts.mean(), leverages.mean()};
}

/// For each expiry, the error of a quote near the money.
std::vector<Taped> errors_from_scatter(const Smiles& smiles, const Quotes& given) {
  const auto [size, strikes, log_leverage] =
      scatter_of(smiles, given, [](const std::size_t* /*five*/) { return slight_scatter; });
  const Taped scatter = slight_scatter * size;
  const Taped as_detail = ramp(scatter, clean_scatter, marks_scatter);
  const Taped log_count = log(1 / usual_strikes * strikes);
  const Taped too_much =
      ramp(log(scatter) + 2 * log_count, std::log(most_of_marks), std::log(noise_scatter));
  // Risk holds the leverage, lest a rise in all the quotes count as a change in their noise.
  const Taped too_harmful = ramp(log(scatter) + log_leverage.value + allowance_for_few * log_count,
                                 std::log(harmless_scatter), std::log(harmful_scatter));
  const Taped as_noise = too_much + too_harmful - too_much * too_harmful;
  std::vector<Taped> errors;
  for (const auto& smile : smiles) {
    const Taped least = least_error * smile.level;
    const Taped marks = log(least) + std::log(error_of_marks / least_error) * as_detail;
    const Taped noise = 0.5 * log(squared(least) + squared(error_per_scatter * scatter));
    errors.push_back(exp(marks + as_noise * (noise - marks)));
  }
  return errors;
}

Taped error_per_half_spread(const Smiles& smiles, const Quotes& given) {
  constexpr double slight_share = 0.25;
  const auto slight = [&](const std::size_t* five) {
    double sum = 0;
    for (std::size_t j = 0; j < 5; ++j) sum += given.error[five[j]];
    return slight_share * sum / 5 + 1e-5;
  };
  const Taped shown =
      squared(error_per_scatter * slight_share * scatter_of(smiles, given, slight).size);
  return sqrt(least_of_spread * least_of_spread +
              shown * inverse(1.0 + 1 / (most_of_spread * most_of_spread) * shown));
}

/// The factor by which an error grows at a distance from the money.
Taped doubt(const Taped& distance) {
  constexpr double hopeless = 50;
  const Taped z = std::abs(distance.value) < hopeless ? distance : hopeless;
  const Taped unresolved = squared(squared(1 / resolved_distance * z));
  return 1.0 + squared(squared(1 / trusted_distance * z)) + squared(squared(unresolved));
}

void set_errors(Smiles& smiles, const Quotes& given) {
  const bool spreads = !given.error.empty();
  const Taped per_spread = spreads ? error_per_half_spread(smiles, given) : 0.0;
  const double least = spreads ? least_tolerance_with_spreads : least_tolerance;
  const auto scattered = spreads ? std::vector<Taped>() : errors_from_scatter(smiles, given);
  for (std::size_t k = 0; k < smiles.size(); ++k) {
    auto& smile = smiles[k];
    const auto x = log_strikes(given, k);
    const Taped central = spreads ? least_error * smile.level : scattered[k];
    const Taped vote = closest_votes * std::sqrt(smile.expiry) * smile.level;
    for (std::size_t q = 0; q < x.size(); ++q) {
      auto& quote = smile.quotes[q];
      const Taped spread = spreads ? given.error[given.smiles[k][q]] * per_spread : 0.0;
      const Taped variance = squared(central * doubt(distance(smile, quote))) + squared(spread);
      const bool inner = q > 0 && q + 1 < x.size();
      const double density = inner ? 2 / std::max(x[q + 1] - x[q - 1], 1e-12) : 0;
      quote.error = sqrt(variance * (1.0 + density * vote));
      quote.tolerance = sqrt(tolerance_per_error * tolerance_per_error * variance + least * least);
    }
  }
}

/// Weighted sums of products of two variables, about their means.
class Comoments {
 public:
  void add(const Taped& x, const Taped& y, const Taped& share) {
    const Taped x_share = share * x;
    const Taped y_share = share * y;
    weight_ = weight_ + share;
    x_ = x_ + x_share;
    y_ = y_ + y_share;
    xx_ = xx_ + x_share * x;
    xy_ = xy_ + x_share * y;
    yy_ = yy_ + y_share * y;
  }
  [[nodiscard]] Taped xx() const { return xx_ - x_ * x_ * inverse(weight_); }
  [[nodiscard]] Taped xy() const { return xy_ - x_ * y_ * inverse(weight_); }
  [[nodiscard]] Taped yy() const { return yy_ - y_ * y_ * inverse(weight_); }

 private:
  Taped weight_ = 1e-30;
  Taped x_;
  Taped y_;
  Taped xx_;
  Taped xy_;
  Taped yy_;
};

// Smiles flatten as (t + onset)^-power. A smile's steepness is the scatter of its volatilities near
// the money over that of its strikes.
Taped flattening_power(const Smiles& smiles) {
  constexpr double flat = 0.02;          // a steepness that says little
  constexpr double narrow = 0.01;        // strikes that say little
  constexpr double few_expiries = 0.05;  // times that say little
  Comoments over_time;
  for (const auto& smile : smiles) {
    const Taped per_deviation = 1 / std::sqrt(smile.expiry) * inverse(smile.level);
    Comoments near;
    for (const auto& quote : smile.quotes) {
      const Taped z = quote.moneyness * per_deviation;
      near.add(z, quote.vol * inverse(smile.level) - 1.0, exp(-0.5 * squared(z)));
    }
    const Taped spread = inverse(near.xx() + narrow);
    const Taped steepness = (near.yy() + 1e-12) * spread;  // squared
    const Taped weight = squared(steepness * inverse(steepness + flat * flat)) * near.xx() * spread;
    over_time.add(std::log(smile.expiry + onset), 0.5 * log(steepness) + log(per_deviation),
                  weight);
  }
  // A half, which is usual, keeps the shape in deviations. Powers near that or 0 go smoothly to it.
  constexpr double least = 0.05;
  constexpr double most = 0.42;
  const Taped power = -1.0 * over_time.xy() * inverse(over_time.xx() + few_expiries);
  return 0.5 * ramp(power, least, most);
}

// Between two expiries the local volatility flattens too: earlier parts have narrower knots.
void set_parts(Smiles& smiles, const TapedForward& forward) {
  const Taped power = flattening_power(smiles);
  double start = 0;
  Taped variance;
  for (auto& smile : smiles) {
    // A day with an event may hold most of the variance so far.
    const double of_variance = 1 - variance.value / smile.variance.value;
    const double share = std::max(1 - start / smile.expiry, of_variance);
    const Taped before = share > of_variance ? Taped() : variance * inverse(smile.variance);
    const double steps_a_year = steps_of_fit * share / (smile.expiry - start);
    variance = smile.variance;
    const double growth = std::log((smile.expiry + onset) / (start + onset));
    const double count = power.value == 0 ? 1 : std::min(growth / growth_in_a_part, most_parts);
    const auto ends = smooth_cuts(start, smile.expiry, count);
    const double last_middle =
        (smile.expiry + (ends.size() > 1 ? ends[ends.size() - 2] : start)) / 2;
    for (const double end : ends) {
      const double earlier = std::log(((start + end) / 2 + onset) / (last_middle + onset));
      const double steps = steps_a_year * (end - start);
      smile.parts.push_back({end, std::sqrt(smile.expiry) * smile.level * exp(earlier * power),
                             before.mapped(steps, -steps / share),
                             dupire_legs(forward, start, end, steps)});
      start = end;
    }
  }
}

}  // namespace

Evidence::Evidence(const Quotes& quotes, const std::vector<Taped>& vols,
                   const TapedForward& forward) {
  for (const auto& indices : quotes.smiles) {
    Smile& smile = smiles.emplace_back();
    smile.expiry = quotes.expiry[indices[0]];
    const Taped log_forward = forward.log_net(smile.expiry, forward.paid_by(smile.expiry));
    for (const std::size_t q : indices)
      smile.quotes.push_back({vols[q], std::log(quotes.strike[q]) - log_forward, {}, {}});
  }
  set_levels(smiles);
  set_edges(smiles);
  set_errors(smiles, quotes);
  set_parts(smiles, forward);
}

}  // namespace coarea::detail::fitting
