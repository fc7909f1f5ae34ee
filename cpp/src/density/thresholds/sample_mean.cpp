#include <algorithm>
#include <utility>

#include "density/survey.hpp"
#include "density/thresholds/estimands.hpp"

namespace coarea::detail::fibres {
namespace {

class SampleMean final : public Estimand {
 public:
  SampleMean(Law law, Function g, const Sampling& sampling)
      : Estimand(sampling, choose_sampler(law.distribution(), sampling, g.width())),
        law_(std::move(law)),
        g_(std::move(g)) {}

  [[nodiscard]] Workload workload() const override {
    const Distribution& law = law_.distribution();
    Workload workload = on_draws(
        law, law.dim + g_.width(), [this, &law](const Lot& lot, Moments* moments, double*) {
          merge_columns(values_at(g_, draw(law, lot).view().x), lot.count, moments);
        });
    workload.outputs = g_.width();
    return workload;
  }

  [[nodiscard]] Findings report(const Tally& tally) const override {
    Findings found;
    std::vector<std::size_t> zero;
    for (std::size_t c = 0; c < tally.outputs; ++c) {
      const Moments moments = tally.pooled(c);
      found.values.push_back(finite(mean_of(tally, c)));
      found.credible = found.credible && !unreliable(moments);
      if (moments.mean == 0 && moments.m2 == 0) zero.push_back(c);
    }
    const auto outlying = [&] {
      return values_at(g_, outlying_draws(law_.distribution()).view().x);
    };
    if (hides_in_tails(zero, g_.width(), outlying)) found.credible = false;
    if (!found.credible) {
      found.warnings.emplace_back(
          "a handful of samples carry a mean, or none, so its error bar is unreliable: use more "
          "paths");
    }
    return found;
  }

 private:
  Law law_;
  Function g_;
};

}  // namespace

std::shared_ptr<Estimand> sample_mean(const Law& law, const Function& g, const Sampling& sampling) {
  return std::make_shared<SampleMean>(law, g, sampling);
}

bool hides_in_tails(const std::vector<std::size_t>& zero_columns, std::size_t width,
                    const std::function<Reals()>& outlying) {
  if (zero_columns.empty()) return false;
  Reals rows;
  try {
    rows = outlying();
  } catch (const std::exception&) {
    return true;  // a callback that fails so far out must not cost the caller a finished run
  }
  for (std::size_t first = 0; first < rows.size(); first += width) {
    const auto is_seen = [&](std::size_t c) { return std::abs(rows[first + c]) > 0; };
    if (std::any_of(zero_columns.begin(), zero_columns.end(), is_seen)) return true;
  }
  return false;
}

}  // namespace coarea::detail::fibres
