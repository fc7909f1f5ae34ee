#include "pricing/own/allotment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/interrupt.hpp"
#include "base/linear_algebra.hpp"
#include "models/curved_steps.hpp"
#include "pricing/own/tilt_fit.hpp"

namespace coarea::detail {
namespace {

// The derivative terms together take about this many samples for each path.
constexpr double samples_per_path = 3;
// Terms that the pilot never reached still share this part of them.
constexpr double reserve = 0.2;
// A boundary that the pilot met with no jump, as at an option's strike, keeps this part of that.
constexpr double kinks_reserve = 1.0 / 16;
// A score term's samples need no root, so this many cost less than the terms that it replaces.
constexpr double score_samples_per_path = 4;

/// A term's deviation for each sample: in delta, in a likeness of vega, and in one of gamma.
using Noise = std::array<double, 3>;

class Pilot {
 public:
  Pilot(const Plan& plan, OwnFibreWorker& worker, std::size_t term, std::size_t count)
      : assets_(plan.dynamics.assets()),
        count_(count),
        columns_((OwnFibreWorker::first_delta + assets_ + tilted_coordinates) * count),
        fit_(count) {
    worker.pilot(term, count, columns_.data());
    fit_.add_outputs({column(OwnFibreWorker::spread), 1});
    fit_.add_outputs({column(OwnFibreWorker::first_delta), assets_});
  }

  /// As it would be under the tilt. `date` is the term's last, whose deviation scales gamma's
  /// score.
  [[nodiscard]] Noise noise(double date) const {
    double delta = 0;
    double gamma = 0;
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      const auto [mean, square] = moments(OwnFibreWorker::first_delta + asset);
      delta += std::max(square - mean * mean, 0.0);
      gamma += square / date;
    }
    const auto [mean, square] = moments(OwnFibreWorker::spread);
    return {std::sqrt(delta), std::sqrt(std::max(square - mean * mean, 0.0)), std::sqrt(gamma)};
  }

  /// Roughly, gamma's deviation by the spread score, and by that of a first step of this length.
  [[nodiscard]] std::pair<double, double> noise_by_score(double first_step) const {
    double square = 0;
    for (std::size_t asset = 0; asset < assets_; ++asset)
      square += moments(OwnFibreWorker::first_delta + asset).second;
    return {std::sqrt(moments(OwnFibreWorker::gamma_square).first), std::sqrt(square / first_step)};
  }

  [[nodiscard]] double typical_root() const {
    const auto& sizes = fit_.sizes();
    const double total = std::accumulate(sizes.begin(), sizes.end(), 1e-300);
    return coarsely_rounded(dot(sizes.data(), column(OwnFibreWorker::root), count_) / total);
  }

  /// Of a boundary: about what its rare crossings add to the variance of a score that is spread up
  /// to its date. The paths beyond it have the chance φ(z) / |z|, where a sample holds φ(z)².
  [[nodiscard]] double rare_variance_as_score() const {
    constexpr double rare = 2.5;
    constexpr double root_two_pi = 2.5066;
    double sum = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      const double z = std::min(std::abs(column(OwnFibreWorker::root)[i]), 30.0);
      if (z < rare) continue;
      const double scale = root_two_pi * std::exp(z * z / 2) / z;
      for (std::size_t asset = 0; asset < assets_; ++asset)
        sum += scale * std::pow(column(OwnFibreWorker::first_delta + asset)[i], 2);
    }
    return sum / static_cast<double>(count_);
  }

  /// Of a score term.
  [[nodiscard]] double mean_payoff() const { return moments(OwnFibreWorker::root).first; }

  /// Whether enough samples share the second moment for it to be believed.
  [[nodiscard]] bool is_credible() const {
    constexpr double least_samples = 20;
    const auto& sizes = fit_.sizes();
    return std::pow(std::accumulate(sizes.begin(), sizes.end(), 0.0), 2) >
           least_samples * dot(sizes, sizes);
  }

  /// Sobol points suit a continuous payoff so well that its tilt must gain more.
  void fit_tilt(Term& term, bool is_continuous) {
    constexpr double most_left_if_continuous = 0.6;
    const PilotColumns normals{column(OwnFibreWorker::first_delta + assets_), tilted_coordinates};
    const auto shift =
        is_continuous ? fit_.shift(normals, most_left_if_continuous) : fit_.shift(normals);
    std::copy(shift.begin(), shift.end(), term.tilt.begin());
  }

 private:
  [[nodiscard]] const double* column(std::size_t index) const { return &columns_[index * count_]; }

  [[nodiscard]] std::pair<double, double> moments(std::size_t index) const {
    const double* values = column(index);
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      sum += values[i];
      squares += values[i] * values[i] * fit_.weights()[i];
    }
    return {sum / static_cast<double>(count_), squares / static_cast<double>(count_)};
  }

  std::size_t assets_;
  std::size_t count_;
  std::vector<double> columns_;
  TiltFit fit_;
};

// Neyman's rule: samples in proportion to the deviation. Each kind of noise counts alike.
std::vector<double> shares_of(const std::vector<Noise>& noises) {
  std::vector<double> shares(noises.size(), 0.0);
  for (std::size_t kind = 0; kind < Noise().size(); ++kind) {
    double total = 0;
    for (const Noise& noise : noises) total += noise[kind];
    if (!(total > 0 && std::isfinite(total))) continue;
    for (std::size_t t = 0; t < noises.size(); ++t)
      shares[t] += std::pow(noises[t][kind] / total, 2);
  }
  double total = 0;
  for (double& share : shares) total += share = std::sqrt(share + 1e-30);
  for (double& share : shares) share /= total;
  return shares;
}

// A threshold is moved by parts in 10⁹, so a boundary that was met has a trace of a jump.
bool is_kink(double share) { return share > 1e-13 && share < 1e-6; }

/// How many samples a pilot takes of every `stride`-th boundary.
struct PilotSize {
  static constexpr std::size_t full = 96;
  static constexpr std::size_t least = 16;
  /// Where samples cost next to nothing, so that a term that is seldom met is not starved.
  static constexpr std::size_t most = 768;

  std::size_t count;
  std::size_t stride;

  static PilotSize affordable(const OwnFibres& own) {
    constexpr double most_work = 1 << 23;
    constexpr double trifling_work = 1 << 18;
    const double work = static_cast<double>(own.terms.size() - 1) * own.sample_work();
    const auto up_to = [](std::size_t limit, double samples) {
      return std::min(static_cast<std::size_t>(samples) / least * least, limit);
    };
    const double each = most_work / work;
    if (each >= least) return {std::max(up_to(full, each), up_to(most, trifling_work / work)), 1};
    // It is odd, so that two kinds of boundary that alternate are both met.
    return {least, static_cast<std::size_t>(least / each) | 1U};
  }
};

// A short pilot says little of one boundary, but those of neighbouring dates are alike.
void pool_with_neighbours(std::vector<Noise>& noises, std::size_t end, std::size_t stride) {
  constexpr std::size_t neighbours = 8;
  constexpr double own_part = 0.5;
  const std::vector<Noise> measured = noises;
  for (std::size_t t = 1; t < end; ++t) {
    const std::size_t nearest = (t - 1) / stride;
    const std::size_t first = 1 + stride * (nearest - std::min(nearest, neighbours));
    for (std::size_t kind = 0; kind < Noise().size(); ++kind) {
      double squares = 0;
      double count = 0;
      for (std::size_t i = first; i < std::min(t + neighbours * stride, end); i += stride) {
        squares += std::pow(measured[i][kind], 2);
        ++count;
      }
      const double own = stride == 1 ? own_part : 0;
      noises[t][kind] =
          std::sqrt(own * std::pow(measured[t][kind], 2) + (1 - own) * squares / count);
    }
  }
}

// Near 0 the tables' derivatives take scores, whose noise no pilot sees.
bool has_plain_tables(const Plan& plan) {
  return plan.dynamics.curved && plan.dynamics.curved->scored_states.empty();
}

double first_date(const Plan& plan) {
  return plan.timeline.dates[steps_to_first_date(plan.timeline) - 1];
}

struct Findings {
  std::vector<Noise> noises;  // by term
  /// What the jumps that a score term's pilot may miss would add to its variance.
  double rare_variance = 0;
};

Findings run_pilots(const Plan& plan, OwnFibres& own) {
  constexpr double worth_tilting = 0.04;
  constexpr double clearly_less = 0.7;
  const auto [count, stride] = PilotSize::affordable(own);
  const std::unique_ptr<OwnFibreWorker> worker(new_own_fibre_worker(plan, own));
  Recipes recipes(plan, own);
  std::vector<Noise> noises(own.terms.size(), Noise{});
  const auto date = [&](std::size_t t) { return plan.timeline.dates[recipes.of(t).steps - 1]; };
  double score_variance_by_date = 0;
  double by_spread_score = 0;
  double by_first_score = 0;
  const auto measure = [&](std::size_t t, std::size_t samples) {
    check_interrupt();
    const Pilot pilot(plan, *worker, t, samples);
    noises[t] = pilot.noise(date(t));
    const auto [spread, first] = pilot.noise_by_score(plan.timeline.dates[0]);
    by_spread_score += spread;
    by_first_score += first;
    own.terms[t].typical_root = pilot.typical_root();
    if (own.may_score && own.terms[t].kind == Term::Kind::boundary)
      score_variance_by_date += date(t) * pilot.rare_variance_as_score();
  };
  const bool has_pathwise = own.terms.back().kind == Term::Kind::pathwise;
  const std::size_t boundaries_end = own.terms.size() - (has_pathwise ? 1 : 0);
  for (std::size_t t = 1; t < boundaries_end; t += stride) measure(t, count);
  if (count < PilotSize::full) pool_with_neighbours(noises, boundaries_end, stride);
  if (has_pathwise) measure(boundaries_end, std::max(count, PilotSize::full));
  own.scores_first_step = !plan.dynamics.curved && !plan.dynamics.mixed() &&
                          !plan.timeline.watched && by_first_score < clearly_less * by_spread_score;
  const auto shares = shares_of(noises);
  const bool is_continuous = has_plain_tables(plan) && has_pathwise &&
                             std::all_of(shares.begin() + 1, shares.end() - 1, is_kink);
  for (std::size_t t = 1; t < own.terms.size(); ++t) {
    if (shares[t] < worth_tilting) continue;
    // Curved steps take so long to tabulate that a longer pilot hardly shows.
    Pilot pilot(plan, *worker, t,
                std::max(count, (plan.dynamics.curved ? 10 : 3) * PilotSize::full));
    pilot.fit_tilt(own.terms[t], is_continuous);
    noises[t] = pilot.noise(date(t));
  }
  // A pilot that skips boundaries cannot vouch for them.
  return {std::move(noises), stride > 1 ? HUGE_VAL : score_variance_by_date / first_date(plan)};
}

bool may_score(const Plan& plan, const OwnFibres& own) {
  // Fewer terms gain more from Sobol points than the pilot's deviations show.
  constexpr std::size_t least_terms = 10;
  // A score grows without bound as the first date nears, or as assets come to move as one.
  constexpr double least_share_of_life = 0.01;
  constexpr double least_factor_variance = 0.01;
  const auto& wanted = plan.wanted;
  const auto& inputs = own.program.code.inputs;
  const auto& variances = own.factor_variances;
  const bool delta_alone = plan.outputs.wants(Greek::delta) && !plan.outputs.wants(Greek::gamma) &&
                           std::find(wanted.begin(), wanted.end(), true) == wanted.end() &&
                           !plan.risk.has_coefficients() && !plan.risk.has_correlation();
  const auto is_todays = [&](const Code::Input& in) { return in.source < own.program.assets; };
  return has_plain_tables(plan) && delta_alone && own.terms.size() > least_terms &&
         own.widening == 1 && !plan.timeline.watched &&
         first_date(plan) > least_share_of_life * plan.timeline.dates.back() &&
         std::none_of(inputs.begin(), inputs.end(), is_todays) &&
         *std::min_element(variances.begin(), variances.end()) > least_factor_variance;
}

// The terms' deviations add up, where the payoff times a score has one deviation for them all.
void score_if_quieter(const Plan& plan, OwnFibres& own, const Findings& found) {
  constexpr std::size_t centring_samples = 256;
  constexpr std::size_t tilting_samples = 2048;
  // On notes, its cheaper samples and its greater gain from Sobol points make up for this much.
  constexpr double advantage = 3;
  double by_terms = 0;
  for (std::size_t t = 1; t < own.terms.size(); ++t)
    by_terms += std::pow(found.noises[t][0], 2) / own.terms[t].rate;
  auto terms = std::exchange(own.terms, {own.terms[0], {Term::Kind::score}});
  auto recipes = std::exchange(own.recipes, {});
  Term& score = own.terms[1];
  score.rate = score_samples_per_path;
  const std::unique_ptr<OwnFibreWorker> worker(new_own_fibre_worker(plan, own));
  score.centre = Pilot(plan, *worker, 1, centring_samples).mean_payoff();
  Pilot pilot(plan, *worker, 1, tilting_samples);
  pilot.fit_tilt(score, false);
  const double by_score = std::pow(pilot.noise(1)[0], 2) / score.rate;
  const bool saw_enough = pilot.is_credible() && found.rare_variance < by_score * score.rate;
  if (saw_enough && by_score < advantage * by_terms) return;
  own.terms = std::move(terms);
  own.recipes = std::move(recipes);
}

// Where the two would draw alike, one walk through the tables serves both.
void join_value_and_pathwise(const Plan& plan, OwnFibres& own) {
  Term& last = own.terms.back();
  if (!has_plain_tables(plan)) return;
  if (last.kind != Term::Kind::pathwise || last.rate < 1 || last.tilt != own.terms[0].tilt) return;
  own.value_is_differentiated = true;
  own.terms[0].rate = std::exchange(last.rate, 0);
}

}  // namespace

void allot_samples(const Plan& plan, OwnFibres& own) {
  const auto terms = static_cast<double>(own.terms.size() - 1);  // the value is first, at rate 1
  if (terms == 0) return;
  own.may_score = may_score(plan, own);
  const Findings found = run_pilots(plan, own);
  const auto shares = shares_of(found.noises);
  for (std::size_t t = 1; t < own.terms.size(); ++t) {
    const double least = reserve / terms * (is_kink(shares[t]) ? kinks_reserve : 1);
    const double rate = samples_per_path * std::max(shares[t], least);
    own.terms[t].rate = std::min(std::exp2(std::round(std::log2(rate))), 1.0);
  }
  if (own.may_score) score_if_quieter(plan, own, found);
  join_value_and_pathwise(plan, own);
}

}  // namespace coarea::detail
