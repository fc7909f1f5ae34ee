#include <algorithm>
#include <utility>

#include "density/function_range.hpp"
#include "density/survey.hpp"
#include "density/thresholds/estimands.hpp"
#include "density/thresholds/routes.hpp"
#include "density/thresholds/steering.hpp"

namespace coarea::detail::fibres {
namespace {

// Of two outputs' means, with the delta method's error. `products` is the sum of their products.
Estimate ratio(const Tally& tally, std::size_t above, std::size_t below, double products) {
  const Moments top = tally.pooled(above);
  const Moments bottom = tally.pooled(below);
  const double value = top.mean / bottom.mean;
  if (tally.replicated) {
    Reals residuals = tally.means(above);
    add_multiple(-value, tally.means(below).data(), residuals.data(), residuals.size());
    const Estimate residual = tally.estimate(residuals);
    return {value, residual.standard_error / bottom.mean, residual.degrees_of_freedom};
  }
  const double cross = products - top.count * top.mean * bottom.mean;
  const double residual = top.m2 - 2 * value * cross + value * value * bottom.m2;
  const double variance = std::max(residual, 0.0) / (top.count * (top.count - 1));
  return {value, std::sqrt(variance) / bottom.mean, top.count - 1};
}

/// The levels at which each kind of doubt arose.
struct Doubts {
  Reals atoms, unreached, few, unseen;
};

/// The outputs are each part's terms in turn. The sums are the notes, then for each level whether
/// it is an atom, then for a ratio each output's products with the first of its group.
class AtThresholds final : public Estimand {
 public:
  AtThresholds(Quantity quantity, const Problem& problem, const Reals& thresholds, Mapping mapping,
               const Sampling& sampling)
      : Estimand(sampling, choose_sampler(problem.law.distribution(), sampling,
                                          thresholds.size() * (1 + problem.g.width()))),
        quantity_(quantity),
        given_(problem),
        problem_(problem.with_density(mapping)),
        mapping_(std::move(mapping)),
        thresholds_(thresholds.size()),
        group_(1 + problem.g.width()) {
    check(thresholds);
    Routes routes = choose_routes(problem_.law.distribution(), problem_.h, thresholds, mapping_,
                                  !integrates(), sampling.poll);
    warnings_ = std::move(routes.warnings);
    for (Routes::Part& chosen : routes.parts) {
      Reals levels;
      for (const std::size_t k : chosen.thresholds) levels.push_back(thresholds[k]);
      parts_.push_back({{problem_, chosen.route, levels, integrates()}, chosen.thresholds});
    }
    if (mapping_.kind == Mapping::Kind::automatic) steer_to_rare_thresholds(parts_, heartbeat_);
    for (Part& part : parts_) survey(part, sampling.paths);
  }

  [[nodiscard]] Workload workload() const override {
    std::size_t work = 0;
    for (const Part& part : parts_) work += part.integrand.work();
    Workload workload = on_draws(
        given_.law.distribution(), work,
        [this](const Lot& lot, Moments* moments, double* sums) { read(lot, moments, sums); });
    workload.outputs = thresholds_ * group_;
    workload.sums = first_product() + (keeps_products() ? workload.outputs : 0);
    return workload;
  }

  [[nodiscard]] Findings report(const Tally& tally) const override {
    Findings found{std::vector<Estimate>(thresholds_ * width()), warnings_};
    Doubts doubts;
    std::size_t slot = 0;
    for (const Part& part : parts_) {
      report_part(part, slot, tally, found, doubts);
      slot += part.positions.size();
      const std::string& name = part.integrand.route.fibration.name;
      if (found.fibre.find(name) == std::string::npos)
        found.fibre += (found.fibre.empty() ? "" : " and ") + name;
    }
    Notes::from(totals(tally, 0, Notes::sums).data())
        .warn(tally.paths_done(), !integrates(), found.warnings);
    found.warn_at("threshold", doubts.atoms,
                  "h equals the threshold with positive probability, so there is no derivative");
    found.warn_at(
        "threshold", doubts.unreached,
        "no fibre reached the threshold, so the estimate is 0 with no error bar: either h "
        "cannot take that value, or it is too rare for this mapping and number of paths");
    found.warn_at("threshold", doubts.few,
                  "a handful of samples carry the estimate, so its error bar is unreliable and its "
                  "variance may be infinite: use more paths or another mapping");
    found.warn_at(
        "threshold", doubts.unseen,
        "a component was 0 at every sample but is not 0 further out, so its estimate of 0 has "
        "no error bar: use more paths");
    found.credible = doubts.unreached.empty() && doubts.few.empty() && doubts.unseen.empty();
    return found;
  }

 private:
  [[nodiscard]] bool integrates() const { return quantity_ == Quantity::expectation; }
  [[nodiscard]] bool conditional() const { return quantity_ == Quantity::conditional_expectation; }
  [[nodiscard]] bool keeps_products() const { return conditional() && sampler == Sampler::random; }
  [[nodiscard]] std::size_t width() const { return std::max<std::size_t>(group_ - 1, 1); }
  [[nodiscard]] std::size_t first_product() const { return Notes::sums + thresholds_; }
  /// Of the thresholds, as the caller knows them.
  [[nodiscard]] std::string name() const {
    return conditional() || quantity_ == Quantity::density ? "at" : "threshold";
  }

  void check(const Reals& thresholds) const {
    require_size("the number of components of h", given_.h.width(), 1);
    if (conditional()) require_size("the number of components of g", given_.g.width());
    require_size(("the size of " + name()).c_str(), thresholds_);
    require_size(("the size of " + name() + " times that of g").c_str(), thresholds_ * width(),
                 max_outputs);
    for (const double level : thresholds) require_finite(name().c_str(), level);
  }

  // Closed forms have no nodes to refine.
  void survey(Part& part, std::uint64_t paths) const {
    Integrand& integrand = part.integrand;
    Route& route = integrand.route;
    const Distribution& law = integrand.problem.law.distribution();
    const bool opaque = law.calls_back() || route.fibration.kind == Fibration::Kind::user;
    if (!opaque && !route.searches() && !(integrates() && group_ > 1)) return;
    refine(law, paths, heartbeat_, route.fibration.panels, route.resolution,
           [&](const Samples& samples, Notes& notes) {
             in_slices(samples, integrand.work(), [&](const Samples& slice, std::size_t) {
               static_cast<void>(integrand.terms(slice, notes, 1));
             });
           });
  }

  void read(const Lot& lot, Moments* moments, double* sums) const {
    std::size_t slot = 0;
    for (const Part& part : parts_) {
      const Integrand& integrand = part.integrand;
      Reals ratios;
      const Draws draws = part.draw(lot, ratios);
      Notes notes;
      in_slices(draws.view(), integrand.work(), [&](const Samples& slice, std::size_t first) {
        Reals rows = integrand.terms(slice, notes);
        const std::size_t row_size = integrand.levels.size() * group_;
        for (std::size_t n = 0; part.mixture && n < rows.size(); ++n)
          rows[n] = ratios[first + n / row_size] * (part.complement ? 1 - rows[n] : rows[n]);
        merge_columns(rows, slice.x.count, moments + slot * group_);
        for (std::size_t n = 0; keeps_products() && n < rows.size(); ++n)
          sums[first_product() + slot * group_ + n % row_size] += rows[n] * rows[n - n % group_];
      });
      notes.add_to(sums);
      for (const double level : integrand.levels)
        sums[Notes::sums + slot++] = notes.has_plateau(level) ? 1 : 0;
    }
  }

  void report_part(const Part& part, std::size_t first_slot, const Tally& tally, Findings& found,
                   Doubts& doubts) const {
    const Integrand& integrand = part.integrand;
    const Interval range = range_of(given_.h, given_.law.distribution());
    // Where the fibres leave no variance, rounding and differencing are the error.
    const double precision = integrand.route.searches() ? 1e-9 : 1e-11;
    std::vector<std::size_t> zero;
    for (std::size_t k = 0; k < integrand.levels.size(); ++k) {
      const double level = integrand.levels[k];
      const std::size_t first = (first_slot + k) * group_;
      const Moments weight = tally.pooled(first);
      // Below this the squares underflow, and the error bar with them.
      const bool reached = part.complement || weight.mean >= 1e-150;
      if (!reached && conditional())
        refuse(name(), "a value where h has a positive density that the samples reach", level);
      if (!reached && level > range.lower && level < range.upper) doubts.unreached.push_back(level);
      if (!integrates() && tally.total(Notes::sums + first_slot + k) > 0)
        doubts.atoms.push_back(level);
      bool few = conditional() && unreliable(weight);
      for (std::size_t c = 0; c < width(); ++c) {
        const std::size_t output = first + group_ - width() + c;
        const Moments moments = tally.pooled(output);
        const double products = keeps_products() ? tally.total(first_product() + output) : 0;
        Estimate estimate =
            conditional() ? ratio(tally, output, first, products) : mean_of(tally, output);
        estimate.standard_error = std::hypot(estimate.standard_error, precision * estimate.value);
        if (part.complement) {
          estimate.value = 1 - estimate.value;
          estimate.standard_error = std::hypot(estimate.standard_error, 1e-16);
        }
        found.values[part.positions[k] * width() + c] = finite(estimate);
        few = few || (unreliable(moments) && !(part.complement && moments.mean < 1e-14));
        if (reached && group_ > 1 && moments.mean == 0 && moments.m2 == 0)
          zero.push_back(output - first_slot * group_);
      }
      if (few) doubts.few.push_back(level);
    }
    const auto outlying = [&] {
      Notes ignored;
      return integrand.terms(outlying_draws(integrand.problem.law.distribution()).view(), ignored);
    };
    if (hides_in_tails(zero, integrand.levels.size() * group_, outlying))
      doubts.unseen.push_back(integrand.levels[zero[0] / group_]);
  }

  Quantity quantity_;
  Problem given_;
  Problem problem_;  // with a density
  Mapping mapping_;
  std::size_t thresholds_;
  std::size_t group_;
  std::vector<Part> parts_;
  std::vector<std::string> warnings_;
};

}  // namespace

std::shared_ptr<Estimand> at_thresholds(Quantity quantity, const Problem& problem,
                                        const Reals& thresholds, const Mapping& mapping,
                                        const Sampling& sampling) {
  return std::make_shared<AtThresholds>(quantity, problem, thresholds, mapping, sampling);
}

}  // namespace coarea::detail::fibres
