#include "pricing/own/allotment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/interrupt.hpp"
#include "base/linear_algebra.hpp"
#include "pricing/own/tilt_fit.hpp"

namespace coarea::detail {
namespace {

// The derivative terms together take about this many samples for each path.
constexpr double samples_per_path = 3;
// Terms that the pilot never reached still share this part of them.
constexpr double reserve = 0.2;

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

  void fit_tilt(Term& term) {
    const auto shift =
        fit_.shift({column(OwnFibreWorker::first_delta + assets_), tilted_coordinates});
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

std::vector<Noise> run_pilots(const Plan& plan, OwnFibres& own) {
  constexpr double worth_tilting = 0.04;
  constexpr double clearly_less = 0.7;
  const auto [count, stride] = PilotSize::affordable(own);
  const std::unique_ptr<OwnFibreWorker> worker(new_own_fibre_worker(plan, own));
  Recipes recipes(plan, own);
  std::vector<Noise> noises(own.terms.size(), Noise{});
  const auto date = [&](std::size_t t) { return plan.timeline.dates[recipes.of(t).steps - 1]; };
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
  };
  const bool has_pathwise = own.terms.back().kind == Term::Kind::pathwise;
  const std::size_t boundaries_end = own.terms.size() - (has_pathwise ? 1 : 0);
  for (std::size_t t = 1; t < boundaries_end; t += stride) measure(t, count);
  if (count < PilotSize::full) pool_with_neighbours(noises, boundaries_end, stride);
  if (has_pathwise) measure(boundaries_end, std::max(count, PilotSize::full));
  own.scores_first_step = !plan.dynamics.curved && !plan.dynamics.mixed() &&
                          !plan.timeline.watched && by_first_score < clearly_less * by_spread_score;
  const auto shares = shares_of(noises);
  for (std::size_t t = 1; t < own.terms.size(); ++t) {
    if (shares[t] < worth_tilting) continue;
    // Curved steps take so long to tabulate that a longer pilot hardly shows.
    Pilot pilot(plan, *worker, t,
                std::max(count, (plan.dynamics.curved ? 10 : 3) * PilotSize::full));
    pilot.fit_tilt(own.terms[t]);
    noises[t] = pilot.noise(date(t));
  }
  return noises;
}

}  // namespace

void allot_samples(const Plan& plan, OwnFibres& own) {
  const auto terms = static_cast<double>(own.terms.size() - 1);  // the value is first, at rate 1
  if (terms == 0) return;
  const auto shares = shares_of(run_pilots(plan, own));
  for (std::size_t t = 1; t < own.terms.size(); ++t) {
    const double rate = samples_per_path * std::max(shares[t], reserve / terms);
    own.terms[t].rate = std::min(std::exp2(std::round(std::log2(rate))), 1.0);
  }
}

}  // namespace coarea::detail
