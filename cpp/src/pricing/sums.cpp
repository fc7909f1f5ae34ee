#include "pricing/sums.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {
namespace {

// Fewer groups say too little of how errors cancel. They are then added, which is an upper bound.
constexpr std::size_t least_groups_to_cancel = 8;

double numerical_error(const Greeks& greeks, Greek greek, std::size_t i) {
  const auto found = greeks.numerical_errors.find(greek);
  return found == greeks.numerical_errors.end() ? 0 : found->second[i];
}

double sampling_error(const Greeks& greeks, Greek greek, std::size_t i) {
  const double all = greeks.estimates.at(greek)[i].standard_error;
  return std::max(all - numerical_error(greeks, greek, i), 0.0);
}

std::size_t groups_in(const std::vector<double>& deviations) {
  return deviations.size() -
         static_cast<std::size_t>(std::count(deviations.begin(), deviations.end(), 0.0));
}

// The deviations sum to zero, which takes one degree of freedom from their scatter.
double scatter_of(const std::vector<double>& deviations, std::size_t groups) {
  double squares = 0;
  for (const double deviation : deviations) squares += deviation * deviation;
  return std::sqrt(squares * static_cast<double>(groups) / static_cast<double>(groups - 1));
}

void add_entry(Greeks& total, double weight, const Greeks& part, Numbers numbers, Greek greek,
               std::size_t i) {
  const double left = sampling_error(total, greek, i);
  const double right = std::abs(weight) * sampling_error(part, greek, i);
  const double numerical =
      numerical_error(total, greek, i) + std::abs(weight) * numerical_error(part, greek, i);
  Estimate& sum = total.estimates[greek][i];
  const Estimate& other = part.estimates.at(greek)[i];
  sum.value += weight * other.value;
  sum.degrees_of_freedom = std::min(sum.degrees_of_freedom, other.degrees_of_freedom);
  sum.standard_error = numbers == Numbers::independent ? std::hypot(left, right) : left + right;

  const std::size_t entries = total.estimates[greek].size();
  if (const auto found = part.deviations.find(greek); found != part.deviations.end()) {
    const std::vector<double>& more = found->second[i];
    total.deviations[greek].resize(entries);
    std::vector<double>& deviations = total.deviations[greek][i];
    const std::size_t groups = std::min(groups_in(deviations), groups_in(more));
    deviations.resize(std::max(deviations.size(), more.size()));
    for (std::size_t g = 0; g < more.size(); ++g) deviations[g] += weight * more[g];
    if (numbers == Numbers::common && groups >= least_groups_to_cancel) {
      sum.standard_error = scatter_of(deviations, groups);
      sum.degrees_of_freedom = std::min(sum.degrees_of_freedom, static_cast<double>(groups - 1));
    }
  }
  if (numerical == 0) return;
  sum.standard_error += numerical;
  total.numerical_errors[greek].resize(entries);
  total.numerical_errors[greek][i] = numerical;
}

}  // namespace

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
  for (const auto& [greek, estimates] : total.estimates) {
    for (std::size_t i = 0; i < estimates.size(); ++i)
      add_entry(total, weight, part, numbers, greek, i);
  }
  total.pathwise.clear();
  total.boundary.clear();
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
