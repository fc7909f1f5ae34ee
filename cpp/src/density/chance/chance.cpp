#include "coarea/chance.hpp"

#include <algorithm>
#include <utility>

#include "density/chance/separated.hpp"
#include "density/estimation.hpp"
#include "density/function_range.hpp"

namespace coarea::detail::fibres {
namespace {

class Known final : public ChanceEstimand {
 public:
  Known(Findings findings, const Sampling& sampling)
      : ChanceEstimand(sampling,
                       sampling.sampler == Sampler::sobol ? Sampler::sobol : Sampler::random),
        findings_(std::move(findings)) {}

  [[nodiscard]] Workload workload() const override { return {}; }
  [[nodiscard]] Findings report(const Tally& /*tally*/) const override { return findings_; }

 private:
  Findings findings_;
};

// P = F(z) between the bounds, with z = (b - w·μ) / σ and σ² = w·Σw.
Findings closed_form(const Constraints& constraints) {
  const Ellipse& ellipse = *constraints.law.distribution().ellipse();
  const Row& row = constraints.rows[0];
  const Reals direction = shape_times(ellipse, row.weights);
  const double sigma = std::sqrt(dot(row.weights, direction));
  const double mean = dot(row.weights, ellipse.centre);
  const double low = (row.lower - mean) / sigma;
  const double high = (row.upper - mean) / sigma;
  const double at_low = std::exp(ellipse.marginal.log_density(low));
  const double at_high = std::exp(ellipse.marginal.log_density(high));
  const double moment = (at_high > 0 ? at_high * high : 0) - (at_low > 0 ? at_low * low : 0);
  Findings found = constraints.zeros();
  found.values[0] = finite({ellipse.marginal.mass(low, high)});
  constraints.set_upper(row, {at_high}, 1 / sigma, found);
  constraints.set_lower(row, {-at_low}, 1 / sigma, found);
  Constraints::set_shared({at_high / sigma / row.scale}, {0 - at_low / sigma / row.scale}, found);
  for (std::size_t j = 0; j < direction.size(); ++j) {
    const double on_faces = (at_high - at_low) * ellipse.centre[j] + direction[j] / sigma * moment;
    constraints.set_weight(row, j, {-on_faces}, 1 / sigma, found);
  }
  return found;
}

double entry(const char* name, const Reals& bounds, std::size_t r, std::size_t rows) {
  if (bounds.size() != 1)
    require_length(name, bounds.size(), rows, "one for each row of weights, or 1");
  const double bound = bounds[bounds.size() == 1 ? 0 : r];
  if (std::isnan(bound)) refuse(name, "a number or infinite", bound);
  return bound;
}

// The values that a row can take. Under a singular law it may be constant.
Interval range_of_row(const Reals& weights, const Distribution& law) {
  if (!law.singular() || law.ellipse() == nullptr) return range_of(Linear(weights), law);
  const Ellipse& ellipse = *law.ellipse();
  double size = 0;
  for (std::size_t j = 0; j < law.dim; ++j)
    size += std::abs(weights[j]) * std::sqrt(ellipse.shape[j * law.dim + j]);
  const Reals white = ellipse.whiten_weights(weights);
  if (std::sqrt(dot(white, white)) > 1e-10 * size) return {};
  const double value = dot(weights, ellipse.centre);
  return {value, value};
}

// Adds the rows that may either hold or fail. False if one cannot hold.
bool read_rows(const std::vector<Reals>& weights, const Reals& bound, const Reals& lower,
               Constraints& constraints) {
  const Distribution& law = constraints.law.distribution();
  bool possible = true;
  for (std::size_t r = 0; r < weights.size(); ++r) {
    require_length("each row of weights", weights[r].size(), law.dim, "the dimension");
    require_moderate("weights", weights[r]);
    Row row{r, 0, weights[r], lower.empty() ? -infinity : entry("lower", lower, r, weights.size()),
            entry("bound", bound, r, weights.size())};
    for (const double weight : row.weights) row.scale = std::max(row.scale, std::abs(weight));
    Interval range{0, 0};
    if (row.scale > 0) {
      for (double& weight : row.weights) weight /= row.scale;
      row.lower /= row.scale;
      row.upper /= row.scale;
      range = range_of_row(row.weights, law);
    } else if (row.upper == 0 || row.lower == 0) {
      refuse(row.upper == 0 ? "bound" : "lower",
             "non-zero for a row of zero weights, where the probability jumps", 0);
    }
    if (range.lower == range.upper) {
      possible = possible && row.lower <= range.lower && range.lower <= row.upper;
      continue;
    }
    possible = possible && std::max(row.lower, range.lower) < std::min(row.upper, range.upper);
    if (row.lower <= range.lower) row.lower = -infinity;
    if (row.upper >= range.upper) row.upper = infinity;
    if (std::isfinite(row.lower) || std::isfinite(row.upper))
      constraints.rows.push_back(std::move(row));
  }
  return possible;
}

void set(Estimate& slot, const Row& row, Estimate estimate, double unit) {
  // In this order 0 stays 0, however small the scale.
  estimate.value = estimate.value * unit / row.scale + 0.0;
  estimate.standard_error = estimate.standard_error * unit / row.scale;
  slot = finite(estimate);
}

}  // namespace

Findings Constraints::zeros() const { return {std::vector<Estimate>(3 + given * (law.dim() + 2))}; }

void Constraints::set_weight(const Row& row, std::size_t j, Estimate estimate, double unit,
                             Findings& found) const {
  set(found.values[1 + row.position * law.dim() + j], row, estimate, unit);
}

void Constraints::set_upper(const Row& row, Estimate estimate, double unit, Findings& found) const {
  set(found.values[1 + given * law.dim() + row.position], row, estimate, unit);
}

void Constraints::set_lower(const Row& row, Estimate estimate, double unit, Findings& found) const {
  set(found.values[1 + given * (law.dim() + 1) + row.position], row, estimate, unit);
}

void Constraints::set_shared(const Estimate& upper, const Estimate& lower, Findings& found) {
  found.values.end()[-2] = finite(upper);
  found.values.end()[-1] = finite(lower);
}

std::shared_ptr<ChanceEstimand> chance_of(const Law& law, const std::vector<Reals>& weights,
                                          const Reals& bound, const Reals& lower,
                                          Chance::Method method, const Sampling& sampling,
                                          const Search& search) {
  require_paths(sampling.paths);
  require_size("the number of rows of weights", weights.size());
  require_size("the size of weights", weights.size() * law.dim(), max_outputs);
  Constraints constraints{law, weights.size(), {}};
  const bool possible = read_rows(weights, bound, lower, constraints);
  if (!possible || constraints.rows.empty()) {
    Findings certain = constraints.zeros();
    certain.values[0].value = possible ? 1 : 0;
    return std::make_shared<Known>(std::move(certain), sampling);
  }
  if (method != Chance::Method::automatic) return chance_by_fibres(constraints, method, sampling);
  if (law.distribution().ellipse() == nullptr) {
    if (auto by_cut = chance_by_cut(constraints, weights, sampling, search)) return by_cut;
    return chance_by_fibres(constraints, method, sampling);
  }
  if (constraints.rows.size() == 1)
    return std::make_shared<Known>(closed_form(constraints), sampling);
  Triangle triangle = triangulate(constraints, search.order);
  if (suits_failures(triangle, search))
    return chance_by_failures(std::move(constraints), std::move(triangle), sampling, search);
  // Factors serve only Sobol points, and a search could not hold them steady.
  if (!search.level && sampling.sampler != Sampler::random)
    triangle = with_factors_first(std::move(triangle));
  return chance_by_chain(std::move(constraints), std::move(triangle), sampling, search);
}

}  // namespace coarea::detail::fibres

namespace coarea {

Chance chance(const Law& law, const std::vector<std::vector<double>>& weights,
              const std::vector<double>& bound, const std::vector<double>& lower,
              Chance::Method method, const Sampling& sampling) {
  using namespace detail::fibres;
  Estimation estimation({chance_of(law, weights, bound, lower, method, sampling)}, sampling);
  Chance result;
  const std::vector<Estimate> values = estimation.complete_into(result, sampling).values;
  const Estimate* uppers = &values[1 + weights.size() * law.dim()];
  const Estimate* lowers = uppers + weights.size();
  result.probability = values[0];
  result.gradient.assign(&values[1], uppers);
  result.bound_gradient.assign(uppers, lowers);
  if (lower.size() > 1) result.lower_gradient.assign(lowers, lowers + weights.size());
  if (bound.size() == 1) result.bound_gradient = {values.end()[-2]};
  if (lower.size() == 1) result.lower_gradient = {values.back()};
  result.exact = estimation.exact();
  return result;
}

Chance chance(const Law& law, const std::vector<std::vector<double>>& weights,
              const std::vector<double>& bound, Chance::Method method, const Sampling& sampling) {
  return chance(law, weights, bound, std::vector<double>(), method, sampling);
}

}  // namespace coarea
