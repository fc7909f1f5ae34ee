#include "pricing/own/tilt_fit.hpp"

#include <cmath>
#include <numeric>

#include "base/linear_algebra.hpp"

namespace coarea::detail {

double coarsely_rounded(double x) { return std::round(x * 16) / 16; }

void TiltFit::add_outputs(PilotColumns outputs) {
  const std::size_t size = sizes_.size() * outputs.columns;
  const double total = dot(outputs.data, outputs.data, size);
  if (!(total > 1e-200 && std::isfinite(total))) return;
  for (const double* column = outputs.data; column < outputs.data + size; column += sizes_.size()) {
    for (std::size_t i = 0; i < sizes_.size(); ++i) sizes_[i] += column[i] * column[i] / total;
  }
}

// Newton's method on the log of the second moment, whose Hessian is about twice the identity.
std::vector<double> TiltFit::shift(PilotColumns coordinates, double most_left) {
  constexpr int iterations = 3;
  const std::size_t count = sizes_.size();
  const double before = std::accumulate(sizes_.begin(), sizes_.end(), 0.0);
  std::vector<double> shift(coordinates.columns, 0.0);
  std::vector<double> shares(count);
  for (int iteration = 1; iteration <= iterations && before > 0; ++iteration) {
    const double total = dot(sizes_, weights_);
    for (std::size_t i = 0; i < count; ++i) shares[i] = sizes_[i] * weights_[i] / total;
    const double error = 0.5 * std::sqrt(dot(shares, shares));
    for (std::size_t j = 0; j < shift.size(); ++j) {
      shift[j] = (shift[j] + dot(shares.data(), coordinates.data + j * count, count)) / 2;
      if (iteration == iterations)
        shift[j] = std::abs(shift[j]) > 2 * error ? coarsely_rounded(shift[j]) : 0;
    }
    reweigh(shift, coordinates.data);
  }
  // Weights roughen the integrand, so a small gain is a loss on Sobol points.
  if (dot(sizes_, weights_) > most_left * before) {
    shift.assign(shift.size(), 0.0);
    weights_.assign(count, 1.0);
  }
  return shift;
}

void TiltFit::reweigh(const std::vector<double>& shift, const double* coordinates) {
  weights_.assign(weights_.size(), dot(shift, shift) / 2);
  for (const double mean : shift) {
    for (double& weight : weights_) weight -= mean * *coordinates++;
  }
  for (double& weight : weights_) weight = std::exp(weight);
}

}  // namespace coarea::detail
