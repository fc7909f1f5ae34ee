#include "pricing/sums.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"
#include "pricing/greek_table.hpp"

namespace coarea::detail {
namespace {

// Fewer groups say too little of how errors cancel. They are then added, which is an upper bound.
constexpr double least_groups_to_cancel = 8;

std::size_t groups_in(const std::vector<double>& deviations) {
  return deviations.size() -
         static_cast<std::size_t>(std::count(deviations.begin(), deviations.end(), 0.0));
}

template <class T>
void spread_list(std::map<Greek, std::vector<T>>& lists, Greek greek,
                 const std::vector<std::size_t>& places, std::size_t size) {
  const auto found = lists.find(greek);
  if (found == lists.end()) return;
  std::vector<T> wider(size);
  for (std::size_t i = 0; i < places.size(); ++i) wider[places[i]] = std::move(found->second.at(i));
  found->second = std::move(wider);
}

}  // namespace

Entry entry_of(const Greeks& greeks, Greek greek, std::size_t i) {
  Entry entry{greeks.estimates.at(greek).at(i)};
  if (greeks.numerical_errors.count(greek) > 0)
    entry.numerical_error = greeks.numerical_errors.at(greek)[i];
  if (greeks.deviations.count(greek) > 0) entry.deviations = greeks.deviations.at(greek)[i];
  return entry;
}

std::vector<Entry> entries_of(const Greeks& greeks, Greek greek) {
  std::vector<Entry> entries(greeks.estimates.at(greek).size());
  for (std::size_t i = 0; i < entries.size(); ++i) entries[i] = entry_of(greeks, greek, i);
  return entries;
}

void set_entries(Greeks& greeks, Greek greek, const std::vector<Entry>& entries) {
  std::vector<Estimate> estimates;
  std::vector<double> numerical;
  std::vector<std::vector<double>> deviations;
  for (const Entry& entry : entries) {
    estimates.push_back(entry.estimate);
    numerical.push_back(entry.numerical_error);
    deviations.push_back(entry.deviations);
  }
  greeks.estimates[greek] = std::move(estimates);
  greeks.deviations[greek] = std::move(deviations);
  greeks.numerical_errors.erase(greek);
  if (std::any_of(numerical.begin(), numerical.end(), [](double error) { return error > 0; }))
    greeks.numerical_errors[greek] = std::move(numerical);
}

void keep_only(Greeks& greeks, const std::vector<Greek>& which) {
  for (const GreekFacts& facts : greek_table()) {
    if (std::find(which.begin(), which.end(), facts.greek) != which.end()) continue;
    for (auto* kind : {&greeks.estimates, &greeks.pathwise, &greeks.boundary})
      kind->erase(facts.greek);
    greeks.deviations.erase(facts.greek);
    greeks.numerical_errors.erase(facts.greek);
    greeks.bucket_counts.erase(facts.greek);
  }
}

void spread_entries(Greeks& greeks, Greek greek, const std::vector<std::size_t>& places,
                    std::size_t size) {
  for (auto* kind : {&greeks.estimates, &greeks.pathwise, &greeks.boundary})
    spread_list(*kind, greek, places, size);
  spread_list(greeks.deviations, greek, places, size);
  spread_list(greeks.numerical_errors, greek, places, size);
}

Entry weighted_sum(const std::vector<WeightedEntry>& terms, Numbers numbers) {
  Entry sum;
  double& freedom = sum.estimate.degrees_of_freedom;
  double apart = 0;            // the error of the terms whose errors are not known to cancel
  std::vector<double> shared;  // the deviations of the others
  for (const auto& [weight, entry] : terms) {
    sum.estimate.value += weight * entry.estimate.value;
    sum.numerical_error += std::abs(weight) * entry.numerical_error;
    freedom = std::min(freedom, entry.estimate.degrees_of_freedom);
    const std::vector<double>& deviations = entry.deviations;
    sum.deviations.resize(std::max(sum.deviations.size(), deviations.size()));
    for (std::size_t g = 0; g < deviations.size(); ++g) sum.deviations[g] += weight * deviations[g];
    const double error =
        std::abs(weight) * std::max(entry.estimate.standard_error - entry.numerical_error, 0.0);
    const auto groups = static_cast<double>(groups_in(deviations));
    if (numbers == Numbers::independent) {
      apart = std::hypot(apart, error);
    } else if (groups < least_groups_to_cancel) {
      apart += error;
    } else {
      // A term's deviations sum to zero, which takes one degree of freedom from their scatter.
      const double scale = weight * std::sqrt(groups / (groups - 1));
      shared.resize(sum.deviations.size());
      for (std::size_t g = 0; g < deviations.size(); ++g) shared[g] += scale * deviations[g];
      freedom = std::min(freedom, groups - 1);
    }
  }
  sum.estimate.standard_error = apart + std::sqrt(dot(shared, shared)) + sum.numerical_error;
  return sum;
}

void scale(Greeks& greeks, double weight) {
  for (auto* kind : {&greeks.estimates, &greeks.pathwise, &greeks.boundary}) {
    for (auto& [greek, estimates] : *kind) {
      for (Estimate& estimate : estimates) {
        estimate.value *= weight;
        estimate.standard_error *= std::abs(weight);
      }
    }
  }
  for (auto& [greek, entries] : greeks.deviations) {
    for (auto& deviations : entries) {
      for (double& deviation : deviations) deviation *= weight;
    }
  }
  for (auto& [greek, errors] : greeks.numerical_errors) {
    for (double& error : errors) error *= std::abs(weight);
  }
}

void add_weighted(Greeks& total, double weight, const Greeks& part, Numbers numbers) {
  for (const auto& of_total : total.estimates) {
    const Greek greek = of_total.first;
    std::vector<Entry> sums = entries_of(total, greek);
    for (std::size_t i = 0; i < sums.size(); ++i)
      sums[i] = weighted_sum({{1, sums[i]}, {weight, entry_of(part, greek, i)}}, numbers);
    set_entries(total, greek, sums);
  }
  total.pathwise.clear();
  total.boundary.clear();
  add_record(total, part);
}

void add_record(Greeks& total, const Greeks& part) {
  total.cancelled = total.cancelled || part.cancelled;
  total.replicated = total.replicated || part.replicated;
  if (total.estimator.find(part.estimator) == std::string::npos)
    total.estimator += " + " + part.estimator;
  add_notes(total, part.notes);
}

void add_notes(Greeks& greeks, const std::vector<Message>& notes) {
  for (const Message& note : notes) {
    if (std::find(greeks.notes.begin(), greeks.notes.end(), note) == greeks.notes.end())
      greeks.notes.push_back(note);
  }
}

}  // namespace coarea::detail
