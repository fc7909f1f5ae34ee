// At a rough quantile q₀ the fibres give the tail's mass, and at three thresholds about it the
// density f of h and G = E[g δ(h - q)]. Parabolas through those carry everything from q₀ to the q
// at which the mass is right. The quantile's gradient is then G / f.
#include <algorithm>
#include <utility>

#include "density/survey.hpp"
#include "density/tails/location.hpp"
#include "density/tails/shifted_rule.hpp"
#include "density/tails/tails.hpp"

namespace coarea::detail::fibres {
namespace {

/// One level's outputs. A group is a term for g = 1, and then those for g.
struct TailColumns {
  std::size_t group;
  bool shortfall;

  static constexpr std::size_t mass = 0;
  /// The density's group at the lower, middle and upper threshold: node 0, 1 and 2.
  [[nodiscard]] std::size_t density(std::size_t node) const { return 1 + node * group; }
  /// For a shortfall: E[(h - q₀)⁺], and the group of integrals over h > q₀.
  [[nodiscard]] std::size_t excess() const { return 1 + 3 * group; }
  [[nodiscard]] std::size_t beyond() const { return excess() + 1; }
  [[nodiscard]] std::size_t size() const { return shortfall ? beyond() + group : excess(); }
};

/// A function of x = q - q₀.
struct LocalParabola {
  double value;
  double slope;
  double bend;

  [[nodiscard]] double at(double x) const { return value + x * (slope + x * bend); }
  [[nodiscard]] double integral(double x) const {
    return x * (value + x * (slope / 2 + x * bend / 3));
  }
  [[nodiscard]] double second_integral(double x) const {
    return x * x * (value / 2 + x * (slope / 6 + x * bend / 12));
  }
};

/// Turns one level's means into its value and its gradient.
struct Correction {
  const Location& at;
  TailColumns columns;
  /// Of the polynomials. With 0, nothing is read at the outer thresholds.
  int degree;
  /// Whether the quantile stays at q₀, since an atom or a gap gives it no slope to follow.
  bool stays;

  [[nodiscard]] LocalParabola parabola(const Reals& means, std::size_t c) const {
    const double lower = means[columns.density(0) + c];
    const double middle = means[columns.density(1) + c];
    const double upper = means[columns.density(2) + c];
    return {middle, degree > 0 ? (upper - lower) / (2 * at.step) : 0,
            degree > 1 ? ((upper + lower) / 2 - middle) / at.step / at.step : 0};
  }

  /// The probability between q₀ and the quantile.
  [[nodiscard]] double missing(const Reals& means) const {
    return (at.above ? 1 : -1) * (means[TailColumns::mass] - at.tail);
  }

  /// The value is less q₀, so that its scatter keeps its digits.
  Reals operator()(const Reals& means) const {
    const LocalParabola density = parabola(means, 0);
    double x = density.value > 0 ? missing(means) / density.value : 0;
    for (int round = 0; round < 5 && density.at(x) > density.value / 4; ++round)
      x -= (density.integral(x) - missing(means)) / density.at(x);
    const double moved = stays ? 0 : x;
    Reals values{moved};
    if (!columns.shortfall) {
      for (std::size_t c = 1; c < columns.group; ++c)
        values.push_back(parabola(means, c).at(x) / density.at(x));
      return values;
    }
    const double mass = means[columns.beyond()];
    const double excess = means[columns.excess()] - moved * mass + density.second_integral(moved);
    const double tail = mass - missing(means);
    values[0] += excess / tail;
    for (std::size_t c = 1; c < columns.group; ++c)
      values.push_back((means[columns.beyond() + c] - parabola(means, c).integral(x)) / tail);
    return values;
  }
};

/// The outputs are each level's columns, in the caller's order. The sums are the notes.
class TailOnFibres final : public Estimand {
 public:
  TailOnFibres(const TailQuestion& question, Mapping mapping, const Sampling& sampling)
      : Estimand(sampling,
                 choose_sampler(question.problem.law.distribution(), sampling,
                                question.levels.size() * (1 + question.problem.g.width()))),
        question_(question),
        problem_(question.problem.with_density(mapping)),
        mapping_(std::move(mapping)),
        columns_{1 + problem_.g.width(), question.shortfall},
        located_(locate(problem_, question.levels, mapping_, sampling.poll)) {
    if (question.shortfall && has_infinite_mean(problem_))
      located_.warnings.emplace_back(infinite_mean);
    for (Part& part : located_.parts) {
      Integrand& integrand = part.integrand;
      const Distribution& law = integrand.problem.law.distribution();
      Route& route = integrand.route;
      if (route.searches() || law.calls_back() || route.fibration.kind == Fibration::Kind::user) {
        refine(law, sampling.paths, heartbeat_, route.fibration.panels, route.resolution,
               [&](const Samples& samples, Notes& notes) {
                 const Crossings seen(integrand, samples, notes);
               });
      }
      integrand.levels.clear();
      for (const std::size_t k : part.positions) {
        const Location& at = located_.locations[k];
        for (const double side : {-1, 0, 1}) integrand.levels.push_back(at.centre + side * at.step);
      }
    }
  }

  [[nodiscard]] Workload workload() const override {
    std::size_t work = 0;
    for (const Part& part : located_.parts) work += part.integrand.work();
    Workload workload = on_draws(problem_.law.distribution(), work,
                                 [this](const Lot& lot, Moments* moments, double* sums) {
                                   for (const Part& part : located_.parts)
                                     read(part, lot, moments, sums);
                                 });
    workload.outputs = located_.locations.size() * columns_.size();
    workload.sums = Notes::sums;
    workload.replicated = true;
    workload.first_round = 2048;
    return workload;
  }

  [[nodiscard]] Findings report(const Tally& tally) const override {
    const std::size_t levels = located_.locations.size();
    Findings found{std::vector<Estimate>(levels * columns_.group), located_.warnings};
    Reals flat;
    Reals few;
    for (const Part& part : located_.parts) {
      // Where the fibres leave no variance, rounding and differencing are the error.
      const double precision = part.integrand.route.searches() ? 1e-9 : 1e-11;
      for (const std::size_t k : part.positions) {
        const auto [is_flat, has_few] = report_level(tally, k, precision, found);
        if (is_flat) flat.push_back(question_.levels[k]);
        if (has_few && !is_flat) few.push_back(question_.levels[k]);
      }
      const std::string& name = part.integrand.route.fibration.name;
      if (found.fibre.find(name) == std::string::npos)
        found.fibre += (found.fibre.empty() ? "" : " and ") + name;
    }
    Notes::from(totals(tally, 0, Notes::sums).data())
        .warn(tally.paths_done(), true, found.warnings);
    found.warn_at(
        "level", flat,
        "the quantile lies on a flat spot, where h has an atom or almost no density. It may "
        "jump there and have no gradient, so the error bars are unreliable: move the level");
    found.warn_at("level", few, few_in_the_tail);
    found.credible = few.empty();
    return found;
  }

 private:
  struct Doubt {
    bool flat;
    bool few;
  };

  void read(const Part& part, const Lot& lot, Moments* moments, double* sums) const {
    const Integrand& integrand = part.integrand;
    const std::size_t size = columns_.size();
    const std::size_t densities = 3 * columns_.group;
    const Reals shifts = rule_shifts(lot);
    Reals ratios;
    Notes notes;
    const Draws draws = part.draw(lot, ratios);
    in_slices(draws.view(), integrand.work(), [&](const Samples& slice, std::size_t first) {
      const std::size_t count = slice.x.count;
      const Crossings crossings(integrand, slice, notes);
      const Reals derivatives = crossings.derivatives(integrand.problem.g);
      for (std::size_t k = 0; k < part.positions.size(); ++k) {
        const Location& at = located_.locations[part.positions[k]];
        const Reals masses = crossings.masses(3 * k + 1, at.above);
        Reals rows(count * size);
        for (std::size_t i = 0; i < count; ++i) {
          rows[i * size] = masses[i];
          std::copy_n(&derivatives[(i * part.positions.size() + k) * densities], densities,
                      &rows[i * size + columns_.density(0)]);
        }
        if (at.atom) put_atom(integrand.problem, slice.x, at, rows);
        if (columns_.shortfall)
          add_beyond(integrand.problem, crossings, 3 * k + 1, at.centre, &shifts[first], rows);
        for (std::size_t i = 0; i < count; ++i) {
          for (std::size_t c = 0; c < size; ++c) rows[i * size + c] *= ratios[first + i];
        }
        merge_columns(rows, count, moments + part.positions[k] * size);
      }
    });
    notes.add_to(sums);
  }

  // On an atom, the samples that fall on it stand in for the roots.
  void put_atom(const Problem& problem, const Points& x, const Location& at, Reals& rows) const {
    const Reals own = values_at(problem.h, x);
    const Reals g = values_at(problem.g, x);
    const std::size_t width = columns_.group - 1;
    for (std::size_t i = 0; i < x.count; ++i) {
      double* group = &rows[i * columns_.size() + columns_.density(1)];
      std::fill_n(group, columns_.group, 0);
      if (std::abs(own[i] - at.centre) > 1e-12 * at.scale) continue;
      group[0] = 1;
      std::copy_n(g.data() + i * width, width, group + 1);
    }
  }

  void add_beyond(const Problem& problem, const Crossings& crossings, std::size_t threshold,
                  double centre, const double* shifts, Reals& rows) const {
    // Past this the fourth powers overflow. Only an infinite mean gets there.
    constexpr double largest_excess = 1e70;
    const Bundle& bundle = crossings.bundle;
    Reals weights;
    const NodeList nodes = rule_on(bundle, crossings.region(threshold, true), shifts, weights);
    const Reals h = bundle.evaluate(problem.h, nodes.view());
    NodeList kept;
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      if (!(h[n] - centre < largest_excess)) continue;
      double* row = &rows[nodes.index[n] * columns_.size()];
      row[columns_.excess()] += weights[n] * (h[n] - centre);
      row[columns_.beyond()] += weights[n];
      weights[kept.size()] = weights[n];
      kept.add(nodes.index[n], nodes.t[n]);
    }
    const std::size_t width = columns_.group - 1;
    if (width == 0) return;
    const Reals g = bundle.evaluate_g(problem.g, kept.view());
    for (std::size_t n = 0; n < kept.size(); ++n) {
      add_multiple(weights[n], &g[n * width],
                   &rows[kept.index[n] * columns_.size() + columns_.beyond() + 1], width);
    }
  }

  // The nodes that integrate over some pieces, and the probability that each stands for.
  static NodeList rule_on(const Bundle& bundle, const Pieces& pieces, const double* shifts,
                          Reals& weights) {
    constexpr int nodes_in_piece = 6;
    const Reals masses = bundle.integrate(pieces);
    std::vector<Range> ranges;
    NodeList peaks;
    for (std::size_t p = 0; p < masses.size(); ++p) {
      const std::size_t i = pieces.index[p];
      Range range = bundle.range(i);
      const double middle =
          bundle.closed_form() ? range.peak : bundle.fibration().centre(bundle.points()[i]);
      range.lower = std::max(range.lower, pieces.from[p]);
      range.upper = std::min(range.upper, pieces.to[p]);
      range.peak = std::min(std::max(middle, range.lower), range.upper);
      range.width = 3 * (range.width + std::abs(range.peak - middle));
      ranges.push_back(range);
      peaks.add(i, range.peak);
    }
    const Reals heights = bundle.density(peaks.view());
    NodeList all;
    Reals lengths;
    Reals least;
    for (std::size_t p = 0; p < masses.size(); ++p) {
      if (!(masses[p] > 1e-200 && ranges[p].lower < ranges[p].upper)) continue;
      if (std::isfinite(heights[p]))
        ranges[p].width = std::min(ranges[p].width, masses[p] / heights[p]);
      shifted_rule(ranges[p], nodes_in_piece, shifts[pieces.index[p]], [&](double t, double dt) {
        all.add(pieces.index[p], t);
        lengths.push_back(dt);
        least.push_back(negligible_share * masses[p]);
      });
    }
    const Reals densities = bundle.density(all.view());
    NodeList nodes;
    for (std::size_t n = 0; n < all.size(); ++n) {
      if (!(densities[n] * lengths[n] > least[n])) continue;
      nodes.add(all.index[n], all.t[n]);
      weights.push_back(densities[n] * lengths[n]);
    }
    return nodes;
  }

  Doubt report_level(const Tally& tally, std::size_t k, double precision, Findings& found) const {
    const Location& at = located_.locations[k];
    const std::size_t first = k * columns_.size();
    Reals means(columns_.size());
    for (std::size_t c = 0; c < means.size(); ++c) means[c] = tally.pooled(first + c).mean;
    const double density = means[columns_.density(1)];
    const auto [least, most] =
        std::minmax({means[columns_.density(0)], density, means[columns_.density(2)]});
    // Over this length the tail falls by a factor of e.
    const double length = at.tail / density;
    const bool stays = at.atom || !(length < 100 * at.scale);
    Correction correction{at, columns_, 0, stays};
    const double distance = std::abs(correction.missing(means)) / density;
    const bool flat = stays || at.near_atom || least < most / 3;
    const bool far = distance > length / 2;
    if (!flat && !far) correction.degree = distance < 2 * at.step ? 2 : 1;
    std::vector<Estimate> estimates = through_means(tally, first, means.size(), correction);
    // The polynomials' next term is about their last, times the distance over the length.
    const double next_term = correction.degree > 0 ? std::max(distance, at.step) / length : 0;
    --correction.degree;
    const Reals rougher = correction(means);
    const std::size_t width = columns_.group - 1;
    for (std::size_t c = 0; c <= width; ++c) {
      Estimate estimate = estimates[c];
      const double left_out = next_term * (estimate.value - rougher[c]);
      if (c == 0) estimate.value += at.centre;
      // A value of 0 is still only as precise as the change across the thresholds.
      const double change =
          c == 0 ? std::min(length, at.scale)
                 : (means[columns_.density(2) + c] - means[columns_.density(0) + c]) / density;
      const double size = std::abs(estimate.value) + (flat && c > 0 ? 0 : std::abs(change));
      estimate.standard_error = std::hypot(estimate.standard_error, left_out, precision * size);
      if (c == 0 && flat && !at.atom && !columns_.shortfall)
        estimate.standard_error = std::max(estimate.standard_error, at.scale);
      const std::size_t slot = c == 0 ? k : located_.locations.size() + k * width + c - 1;
      // In a gap the quantile's gradient is not a number.
      found.values[slot] = flat ? estimate : finite(estimate);
    }
    bool few = far || unreliable(tally.pooled(first + TailColumns::mass));
    const std::size_t judged = columns_.shortfall ? columns_.excess() : columns_.density(1);
    for (std::size_t c = 0; c < columns_.group + (columns_.shortfall ? 1 : 0); ++c)
      few = few || unreliable(tally.pooled(first + judged + c));
    return {flat, few};
  }

  TailQuestion question_;
  Problem problem_;  // with a density
  Mapping mapping_;
  TailColumns columns_;
  Located located_;
};

}  // namespace

std::shared_ptr<Estimand> tail_on_fibres(const TailQuestion& question, const Mapping& mapping,
                                         const Sampling& sampling) {
  return std::make_shared<TailOnFibres>(question, mapping, sampling);
}

}  // namespace coarea::detail::fibres
