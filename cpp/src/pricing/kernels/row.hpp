#pragma once

#include "models/kernels/steps.hpp"
#include "pricing/kernels/value.hpp"
#include "pricing/plan.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A view of one path's outputs, which start at zero.
class Row {
 public:
  Row(const Plan& plan, Batch* data) : plan_(plan), data_(data), assets_(plan.dynamics.assets()) {}

  [[nodiscard]] Batch& price() const { return data_[0]; }
  [[nodiscard]] Batch& delta(std::size_t asset) const { return at(Greek::delta, asset); }
  [[nodiscard]] Batch& gamma(std::size_t i, std::size_t j) const {
    return at(Greek::gamma, i * assets_ + j);
  }
  /// Vega has an entry for each asset; the others collect all assets in one.
  [[nodiscard]] Batch& by(Parameter p, std::size_t asset = 0) const {
    return p == by_vol ? at(Greek::vega, asset) : at(Greek::rho, p - by_rate);
  }

  [[nodiscard]] Row pathwise() const { return {plan_, data_ + plan_.outputs.width()}; }
  [[nodiscard]] Row boundary() const { return {plan_, data_ + 2 * plan_.outputs.width()}; }

  void set_value(const Value& value) const {
    price() = value.price;
    for (const Parameter p : {by_rate, by_theta, by_maturity}) by(p) = value.discounting[p];
  }

  /// Sets the price and the first-order Greeks to the sums of their two terms.
  void add_terms() const {
    price() = pathwise().price();
    for (std::size_t asset = 0; asset < assets_; ++asset)
      delta(asset) = pathwise().delta(asset) + boundary().delta(asset);
    for (std::size_t i = plan_.outputs.offset(Greek::vega); i < plan_.outputs.width(); ++i) {
      data_[i] = pathwise().data_[i] + boundary().data_[i];
    }
  }

  /// Turns derivatives in the log of the spot into derivatives in the spot.
  void change_to_spot() const {
    const double* spot = plan_.dynamics.spot.data();
    for (std::size_t i = 0; i < assets_; ++i) {
      gamma(i, i) -= delta(i);
      delta(i) *= 1 / spot[i];
      for (std::size_t j = 0; j <= i; ++j) {
        gamma(i, j) = gamma(j, i) = (gamma(i, j) + gamma(j, i)) * (0.5 / (spot[i] * spot[j]));
      }
    }
  }

 private:
  [[nodiscard]] Batch& at(Greek greek, std::size_t i) const {
    return data_[plan_.outputs.offset(greek) + i];
  }

  const Plan& plan_;
  Batch* data_;
  std::size_t assets_;
};

/// Theta is mostly the derivative in the first step's variance. That is half of gamma, which is far
/// less noisy than the pathwise derivative through one short step.
template <class C>
Batch by_first_variance(const Dynamics& dynamics, const Steps<C>& steps, const Row& row,
                        std::size_t i) {
  const std::size_t assets = dynamics.assets();
  Batch sum(0);
  for (std::size_t j = 0; j < assets; ++j)
    sum += dynamics.correlation[i * assets + j] * steps.sd[j] * (row.gamma(i, j) + row.gamma(j, i));
  return sum * (0.25 * steps.inverse_sd[i]);
}

}  // namespace coarea::detail::COAREA_TARGET
