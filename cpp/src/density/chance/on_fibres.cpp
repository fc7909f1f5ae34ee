#include "density/chance/on_fibres.hpp"

#include <algorithm>
#include <utility>

namespace coarea::detail::fibres {
namespace {

Constraints with_density(Constraints constraints) {
  const Distribution& law = constraints.law.distribution();
  if (!law.singular()) return constraints;
  Reals origin(law.dim);
  law.place(Reals(law.dim).data(), origin.data());
  for (Row& row : constraints.rows) {
    const double offset = dot(row.weights, origin);
    row = {row.position, row.scale, law.reduce_weights(row.weights), row.lower - offset,
           row.upper - offset};
  }
  return {law.reduced(), constraints.given, std::move(constraints.rows)};
}

}  // namespace

OnFibres::OnFibres(const Constraints& constraints, const Sampling& sampling, Sampler chosen)
    : ChanceEstimand(sampling, chosen),
      given_(constraints),
      dense_(with_density(given_)),
      law_(dense_.law.distribution()),
      rows_(dense_.rows),
      pilot_(law_),
      width_(2 + given_.law.dim()) {
  for (const Row& row : rows_) {
    Reals pull = row.weights;
    for (std::size_t j = 0; j < law_.dim; ++j) pull[j] *= pilot_.spread[j] * pilot_.spread[j];
    if (const Ellipse* ellipse = law_.ellipse()) pull = shape_times(*ellipse, row.weights);
    spreads_.push_back(std::sqrt(dot(row.weights, pull)));
  }
}

OnFibres::Terms OnFibres::terms_of(const Samples& samples, Notes& notes) const {
  const std::size_t count = samples.x.count;
  Reals values;
  values.reserve(count * rows_.size());
  for (std::size_t i = 0; i < count; ++i) {
    for (const Row& row : rows_) values.push_back(dot(row.weights.data(), samples.x[i], law_.dim));
  }
  Terms terms{
      Reals(count), Reals(3 * count), {rows_.size(), {{}, std::vector<std::size_t>(count)}}};
  add_terms(samples, values, terms, notes);
  return terms;
}

void OnFibres::add_crossing(std::size_t sample, const End& end, double weight, const Reals& point,
                            Terms& terms) const {
  const double signed_weight = end.upper ? weight : -weight;
  terms.boundary[3 * sample] += weight * spreads_[end.row];
  terms.boundary[3 * sample + (end.upper ? 1 : 2)] += signed_weight / rows_[end.row].scale;
  Hits& hits = terms.hits[end.row];
  if (hits.start[sample] == 0) {
    hits.start[sample] = 1 + hits.terms.size();
    hits.terms.resize(hits.terms.size() + width_);
  }
  double* hit = &hits.terms[hits.start[sample] - 1];
  hit[end.upper ? 0 : 1] += signed_weight;
  const Distribution& given = given_.law.distribution();
  Reals placed(given.singular() ? given.dim : 0);
  if (given.singular()) given.place(point.data(), placed.data());
  add_multiple(-signed_weight, (given.singular() ? placed : point).data(), hit + 2, given.dim);
}

Workload OnFibres::workload() const {
  Workload workload = on_draws(law_, work(), [this](const Lot& lot, Moments* all, double* sums) {
    Notes notes;
    in_slices(draw(law_, lot).view(), work(), [&](const Samples& slice, std::size_t) {
      const std::size_t count = slice.x.count;
      const Terms terms = terms_of(slice, notes);
      merge_columns(terms.probability, count, all);
      merge_columns(terms.boundary, count, all + 1);
      Moments* moments = all + 4;
      for (const Hits& hits : terms.hits) {
        const std::size_t found = hits.terms.size() / width_;
        if (found > 0) merge_columns(hits.terms, found, moments);
        for (std::size_t c = 0; c < width_; ++c)
          moments++->merge({static_cast<double>(count - found)});
      }
    });
    notes.add_to(sums);
  });
  workload.outputs = 4 + rows_.size() * width_;
  workload.sums = Notes::sums;
  return workload;
}

Findings OnFibres::judged(const Tally& tally) const {
  Estimate probability = finite(mean_of(tally, 0));
  probability.value = std::clamp(probability.value, 0.0, 1.0);
  // Where the fibres leave no variance, rounding is the error.
  probability.standard_error = std::hypot(probability.standard_error, 1e-15 * probability.value);
  const Moments boundary = tally.pooled(1);
  return {{probability},
          {},
          boundary.mean >= 1e-150 && !unreliable(tally.pooled(0)) && !unreliable(boundary)};
}

Findings OnFibres::report(const Tally& tally) const {
  const Findings probability = judged(tally);
  Findings found = given_.zeros();
  found.values[0] = probability.values[0];
  Constraints::set_shared(mean_of(tally, 2), mean_of(tally, 3), found);
  // A bound that no fibre met may yet hold as much as one that a single fibre did.
  const Moments boundary = tally.pooled(1);
  const double typical_weight =
      boundary.mean > 0 ? boundary.mean + boundary.m2 / boundary.count / boundary.mean : 0;
  Reals middle(given_.law.dim());
  given_.law.distribution().place(pilot_.median.data(), middle.data());
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    const Row& row = rows_[r];
    const auto mean = [&](std::size_t column, double size) {
      Estimate estimate = mean_of(tally, 4 + r * width_ + column);
      if (estimate.value == 0 && estimate.standard_error == 0)
        estimate.standard_error = size * typical_weight / spreads_[r] / boundary.count;
      return estimate;
    };
    given_.set_upper(row, mean(0, std::isfinite(row.upper) ? 1 : 0), 1, found);
    given_.set_lower(row, mean(1, std::isfinite(row.lower) ? 1 : 0), 1, found);
    for (std::size_t j = 0; j < middle.size(); ++j)
      given_.set_weight(row, j, mean(2 + j, std::abs(middle[j]) + spreads_[r]), 1, found);
  }
  found.warnings = Notes::from(totals(tally, 0, Notes::sums).data()).warnings();
  if (!probability.credible) found.warnings.emplace_back(few_reach_the_boundary);
  return found;
}

}  // namespace coarea::detail::fibres
