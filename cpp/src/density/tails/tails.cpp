#include "density/tails/tails.hpp"

#include <utility>

#include "coarea/quantile.hpp"
#include "density/estimation.hpp"

namespace coarea::detail::fibres {
namespace {

/// Of levels × components of g. Each replicate keeps several moments for each.
constexpr std::size_t most_gradients = 10'000;

TailEstimate estimate_tail(const TailQuestion& question, const Mapping& mapping,
                           const Sampling& sampling) {
  Estimation estimation({tail_of(question, mapping, sampling)}, sampling);
  TailEstimate result;
  Findings found = estimation.complete_into(result, sampling);
  const auto gradient = found.values.begin() + static_cast<std::ptrdiff_t>(question.levels.size());
  result.values.assign(found.values.begin(), gradient);
  result.gradient.assign(gradient, found.values.end());
  result.fibre = std::move(found.fibre);
  return result;
}

}  // namespace

std::shared_ptr<Estimand> tail_of(const TailQuestion& question, const Mapping& mapping,
                                  const Sampling& sampling) {
  const auto& [law, h, g] = question.problem;
  require_size("the number of components of h", h.width(), 1);
  require_size("the size of level", question.levels.size());
  if (g.width() > 0)
    require_size("the size of level times that of g", question.levels.size() * g.width(),
                 most_gradients);
  for (const double level : question.levels) {
    if (!(level > 0 && level < 1)) refuse("level", "between 0 and 1", level);
    // Further out the squares of the weights underflow.
    if (level < 1e-30) refuse("level", "at least 1e-30", level);
  }
  const bool closed_form = law.distribution().ellipse() != nullptr &&
                           !law.distribution().singular() && h.form() == Function::Form::linear &&
                           mapping.kind == Mapping::Kind::automatic;
  return closed_form ? tail_of_linear(question, sampling)
                     : tail_on_fibres(question, mapping, sampling);
}

std::vector<Estimate> through_means(const Tally& tally, std::size_t first, std::size_t count,
                                    const std::function<Reals(const Reals&)>& function) {
  // Of a replicate's distance from the mean: short enough to be linear, and far above rounding.
  constexpr double step = 1e-3;
  Reals means(count);
  for (std::size_t c = 0; c < count; ++c) means[c] = tally.pooled(first + c).mean;
  const Reals values = function(means);
  std::vector<Reals> influence(values.size(), Reals(tally.groups()));
  Reals moved(count);
  for (std::size_t g = 0; g < tally.groups(); ++g) {
    if (tally.paths[g] == 0) continue;
    for (std::size_t c = 0; c < count; ++c)
      moved[c] = means[c] + step * (tally.moments[g * tally.outputs + first + c].mean - means[c]);
    const Reals changed = function(moved);
    for (std::size_t v = 0; v < values.size(); ++v)
      influence[v][g] = (changed[v] - values[v]) / step;
  }
  std::vector<Estimate> estimates;
  for (std::size_t v = 0; v < values.size(); ++v) {
    estimates.push_back(tally.estimate(influence[v]));
    estimates.back().value = values[v];
  }
  return estimates;
}

}  // namespace coarea::detail::fibres

namespace coarea {

TailEstimate quantile(const Law& law, const Function& h, const std::vector<double>& level,
                      const Function& g, const Mapping& mapping, const Sampling& sampling) {
  return detail::fibres::estimate_tail({{law, h, g}, level, false}, mapping, sampling);
}

TailEstimate shortfall(const Law& law, const Function& h, const std::vector<double>& level,
                       const Function& g, const Mapping& mapping, const Sampling& sampling) {
  return detail::fibres::estimate_tail({{law, h, g}, level, true}, mapping, sampling);
}

}  // namespace coarea
