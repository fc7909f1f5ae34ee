// The baselines that use the raw payoff: likelihood ratios, and bumps on common random numbers.
#pragma once

#include "models/kernels/steps.hpp"
#include "pricing/kernels/across_assets.hpp"
#include "pricing/shared/kernels/estimator.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Log-prices from conditionally normal steps. A shift moves each mean and deviation along its
/// derivative, which keeps the mixing variables common too.
template <class C>
class NormalPaths {
 public:
  NormalPaths(const Dynamics& dynamics, const Timeline& /*timeline*/, const Steps<C>& steps)
      : assets_(dynamics.assets()), steps_(steps) {}

  void lay(const Batch* normals, const double* origin, const Shift& shift, Batch* path) const {
    const auto& slopes = steps_.slopes[shift.parameter];
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      const bool shifted = shift.size != 0 && (shift.parameter != by_vol || shift.asset == asset);
      Batch y(origin[asset]);
      for (std::size_t i = asset; i < steps_.size; i += assets_) {
        Batch step = steps_.mean[i] + steps_.sd[i] * normals[i];
        if (shifted)
          step += shift.size *
                  (slopes.mean[i] + (0.5 * slopes.variance[i] * steps_.inverse_sd[i]) * normals[i]);
        path[i] = y += step;
      }
    }
  }

 private:
  std::size_t assets_;
  const Steps<C>& steps_;
};

/// The payoff of each sampled path.
template <class Paths>
class RawPayoff : public Estimator {
 public:
  template <class Source>
  RawPayoff(const SharedPlan& plan, const Source& source)
      : plan_(plan),
        assets_(plan.graph.assets),
        origin_(assets_),
        paths_(plan.dynamics, plan.timeline, source),
        flows_(plan) {
    for (std::size_t asset = 0; asset < assets_; ++asset)
      origin_[asset] = plan.dynamics.log_spot[asset];
  }

  Batch price(const Batch* normals) override { return value(normals).price; }

 protected:
  Value value(const Batch* normals, const Shift& shift = {}, Adjoint* adjoint = nullptr) {
    paths_.lay(normals, origin_.data(), shift, flows_.line.level.data());
    flows_.locate_whole();
    return flows_.sample(Batch(0), adjoint);
  }

  const SharedPlan& plan_;
  std::size_t assets_;
  Buffer<double> origin_;
  Paths paths_;
  CashFlows<double> flows_;
};

template <class C>
class LikelihoodRatio final : public RawPayoff<NormalPaths<C>> {
 public:
  LikelihoodRatio(const SharedPlan& plan, const Steps<C>& steps)
      : RawPayoff<NormalPaths<C>>(plan, steps), steps_(steps), scores_(steps.size) {}

  Batch estimate(const Batch* normals, const Row& row) override {
    const SharedPlan& plan = this->plan_;
    const std::size_t assets = plan.graph.assets;
    row.set_value(this->value(normals));
    const Batch payoff = row.price();
    apply_by_step(plan.dynamics.precision, assets, steps_.size, normals, scores_.data());
    for (std::size_t i = 0; i < assets; ++i) {
      row.delta(i) = payoff * scores_[i] * steps_.inverse_sd[i];
      for (std::size_t j = 0; j < assets; ++j) {
        row.gamma(i, j) = payoff *
                          (scores_[i] * scores_[j] - plan.dynamics.precision[i * assets + j]) *
                          (steps_.inverse_sd[i] * steps_.inverse_sd[j]);
      }
      for (const Parameter p : all_parameters) {
        if (plan.wanted[p]) row.by(p, i) += payoff * score(steps_.slopes[p], i, normals);
      }
    }
    row.change_to_spot();
    return Batch(0);
  }

 private:
  Batch score(const typename Steps<C>::Slopes& slopes, std::size_t asset,
              const Batch* normals) const {
    Batch sum(0);
    for (std::size_t i = asset; i < slopes.extent; i += this->assets_) {
      const C inverse = steps_.inverse_sd[i];
      sum += inverse * (slopes.mean[i] * scores_[i] +
                        (0.5 * slopes.variance[i] * inverse) * (scores_[i] * normals[i] - 1.0));
    }
    return sum;
  }

  const Steps<C>& steps_;
  Buffer<Batch> scores_;
};

/// Central differences: 1% of the spot, a point of volatility, 10 basis points of rate, and a day.
template <class Paths>
class Bump final : public RawPayoff<Paths> {
 public:
  using RawPayoff<Paths>::RawPayoff;

  Batch estimate(const Batch* normals, const Row& row) override {
    const SharedPlan& plan = this->plan_;
    row.price() = this->price(normals);
    if (plan.outputs.wants(Greek::delta) || plan.outputs.wants(Greek::gamma))
      bump_spots(normals, row);
    for (const Parameter p : all_parameters) {
      const double horizon = p == by_theta ? plan.timeline.dates[0] : plan.timeline.maturity;
      const double h = p == by_vol           ? 0.01
                       : p == by_rate        ? 0.001
                       : horizon > 4 / 365.0 ? 1 / 365.0
                                             : horizon / 4;
      for (std::size_t asset = 0; plan.wanted[p] && asset < (p == by_vol ? this->assets_ : 1);
           ++asset) {
        const Value up = this->value(normals, {p, asset, h});
        const Value down = this->value(normals, {p, asset, -h});
        row.by(p, asset) =
            (up.price - down.price) * (0.5 / h) + 0.5 * (up.discounting[p] + down.discounting[p]);
      }
    }
    return Batch(0);
  }

 private:
  static constexpr double spot_bump = 0.01;

  // The price with the spots of assets i and j, which may be the same, scaled.
  Batch scaled(const Batch* normals, std::size_t i, std::size_t j, double log_factor) {
    const double old_i = this->origin_[i];
    const double old_j = this->origin_[j];
    this->origin_[i] = old_i + log_factor;
    this->origin_[j] = old_j + log_factor;
    const Batch price = this->price(normals);
    this->origin_[i] = old_i;
    this->origin_[j] = old_j;
    return price;
  }

  void bump_spots(const Batch* normals, const Row& row) {
    const double* spot = this->plan_.dynamics.spot.data();
    const std::size_t assets = this->assets_;
    const bool crosses = this->plan_.outputs.wants(Greek::gamma);
    for (std::size_t i = 0; i < assets; ++i) {
      for (std::size_t j = i + 1; j-- > (crosses ? 0 : i);) {
        const Batch up = scaled(normals, i, j, std::log(1 + spot_bump));
        const Batch down = scaled(normals, i, j, std::log(1 - spot_bump));
        Batch bend = (up + down - 2.0 * row.price()) * (1 / (spot_bump * spot_bump));
        if (j == i) {
          row.delta(i) = (up - down) * (0.5 / (spot_bump * spot[i]));
        } else {
          bend = 0.5 * (bend - row.gamma(i, i) * (spot[i] * spot[i]) -
                        row.gamma(j, j) * (spot[j] * spot[j]));
        }
        row.gamma(i, j) = row.gamma(j, i) = bend * (1 / (spot[i] * spot[j]));
      }
    }
  }
};

}  // namespace coarea::detail::COAREA_TARGET
