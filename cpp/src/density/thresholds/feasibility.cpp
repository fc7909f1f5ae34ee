// P(h ≤ 0) is the mass of some stretches of each fibre. Their ends move with the decision, which
// gives the gradient -E[δ(h) g] from the same roots.
#include <algorithm>

#include "density/survey.hpp"
#include "density/thresholds/estimands.hpp"

namespace coarea::detail::fibres {
namespace {

// In its normals, any law has rays from its centre in closed form.
Problem for_rays(const Problem& given) {
  const Distribution& law = given.law.distribution();
  return law.ellipse() == nullptr && law.normals > 0 ? given.in_normals() : given.with_density();
}

/// The outputs are the probability, the density of h, and that times each component of g.
class Feasibility final : public Estimand {
 public:
  Feasibility(const Problem& given, double level, std::optional<HeldRoute>& held,
              const Sampling& sampling)
      : Estimand(sampling, choose_sampler(given.law.distribution(), sampling, 2 + given.g.width())),
        integrand_{for_rays(given), {}, {0}, false} {
    Route& route = integrand_.route;
    route = route_for_search(law(), integrand_.problem.h, level, held, sampling.poll);
    refine(law(), sampling.paths, heartbeat_, route.fibration.panels, route.resolution,
           [&](const Samples& samples, Notes& notes) {
             const Crossings seen(integrand_, samples, notes);
           });
  }

  [[nodiscard]] Workload workload() const override {
    const std::size_t work = integrand_.work();
    Workload workload =
        on_draws(law(), work, [this, work](const Lot& lot, Moments* moments, double* sums) {
          Notes notes;
          in_slices(draw(law(), lot).view(), work, [&](const Samples& slice, std::size_t) {
            const Crossings crossings(integrand_, slice, notes);
            merge_columns(crossings.masses(0, false), slice.x.count, moments);
            merge_columns(crossings.derivatives(integrand_.problem.g), slice.x.count, moments + 1);
          });
          notes.add_to(sums);
        });
    workload.outputs = 1 + integrand_.group();
    workload.sums = Notes::sums;
    return workload;
  }

  [[nodiscard]] Findings judged(const Tally& tally) const override {
    return {{finite(mean_of(tally, 0))}, {}, !unreliable(tally.pooled(0))};
  }

  [[nodiscard]] Findings report(const Tally& tally) const override {
    Findings found = judged(tally);
    found.fibre = integrand_.route.fibration.name;
    for (std::size_t output = 2; output < tally.outputs; ++output) {
      found.values.push_back(finite(mean_of(tally, output)));
      found.values.back().value *= -1;
    }
    const Notes notes = Notes::from(totals(tally, 0, Notes::sums).data());
    notes.warn(tally.paths_done(), true, found.warnings);
    if (!found.credible || unreliable(tally.pooled(1)) || tally.pooled(1).mean == 0) {
      found.warnings.emplace_back(
          "few or no samples reach the constraint's boundary, so its slope is unreliable: use more "
          "paths");
    }
    return found;
  }

 private:
  [[nodiscard]] const Distribution& law() const { return integrand_.problem.law.distribution(); }

  Integrand integrand_;
};

}  // namespace

std::shared_ptr<Estimand> feasibility(const Problem& problem, double level,
                                      std::optional<HeldRoute>& held, const Sampling& sampling) {
  return std::make_shared<Feasibility>(problem, level, held, sampling);
}

}  // namespace coarea::detail::fibres
