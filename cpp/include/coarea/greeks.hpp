#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "coarea/estimate.hpp"
#include "coarea/message.hpp"
#include "coarea/models.hpp"
#include "coarea/payoff.hpp"
#include "coarea/sampler.hpp"

namespace coarea {

/// Per unit of volatility or rate, and per year. `theta` brings every date closer by the same
/// time; `theta_maturity` is -∂/∂T with every date in proportion to the last pay date T.
/// The buckets are derivatives in each quote or pillar, `correlation` in each pair's, and
/// `delta_sticky_strike` in the spot with every quote's implied volatility held at its strike.
/// `gamma_sticky_strike` holds the same, and `theta_sticky_strike` each quote's expiry date too.
/// By pay date, `cash_flows` is the expected amount, not discounted, and `last_payment` the chance
/// that nothing is paid later and something then. The last three are in each asset's Quanto: its
/// `correlation`, `fx_vol` and `rate`.
enum class Greek {
  price,
  delta,
  gamma,
  vega,
  rho,
  theta,
  theta_maturity,
  vega_buckets,
  rho_buckets,
  dividend_buckets,
  correlation,
  delta_sticky_strike,
  gamma_sticky_strike,
  theta_sticky_strike,
  cash_flows,
  last_payment,
  quanto_correlation,
  quanto_vega,
  quanto_rho
};

/// `automatic` is Python's "auto". `sampled` is the same, but never integrates a whole path.
enum class Method { automatic, cov, cmc, lr, bump, sampled };
/// How `cov` finds the integral of the density along a fibre.
enum class Normaliser { automatic, quadrature };

struct Options {
  std::vector<Greek> which = {Greek::price, Greek::delta, Greek::gamma,
                              Greek::vega,  Greek::rho,   Greek::theta};
  Method method = Method::automatic;
  Sampler sampler = Sampler::automatic;
  /// By default 100,000. With a tolerance it is the cap, by default 2^23.
  std::optional<std::uint64_t> paths = {};
  /// Stop once every standard error is at most max(atol, rtol × |value|).
  std::optional<double> rtol = {};
  std::optional<double> atol = {};
  std::uint64_t seed = 0;
  /// 0 follows OpenMP's limit and the CPU affinity. The result does not depend on it.
  int threads = 0;
  Normaliser normaliser = Normaliser::automatic;
  /// Called on the calling thread several times a second. Return false to stop with the estimate
  /// so far.
  std::function<bool(std::uint64_t paths_done, std::uint64_t paths_planned)> progress = {};
  /// The prices on the contract's past dates, in any order. Others may be there too.
  std::vector<Fixing> fixings = {};
  /// Called on the calling thread about ten times a second, also while a model is fitted and there
  /// is no estimate yet. It cancels the run by throwing.
  std::function<void()> poll = {};
};

class Greeks {
 public:
  /// Each throws std::invalid_argument for a Greek that was not requested.
  [[nodiscard]] Estimate price() const { return get(Greek::price); }
  [[nodiscard]] Estimate delta(std::size_t asset = 0) const { return get(Greek::delta, asset); }
  [[nodiscard]] Estimate gamma(std::size_t asset = 0) const { return gamma(asset, asset); }
  [[nodiscard]] Estimate gamma(std::size_t i, std::size_t j) const {
    return get(Greek::gamma, i, j);
  }
  [[nodiscard]] Estimate vega(std::size_t asset = 0) const { return get(Greek::vega, asset); }
  [[nodiscard]] Estimate rho() const { return get(Greek::rho); }
  [[nodiscard]] Estimate theta() const { return get(Greek::theta); }
  [[nodiscard]] Estimate theta_maturity() const { return get(Greek::theta_maturity); }
  /// One for each quote or pillar, in the order given.
  [[nodiscard]] std::vector<Estimate> vega_buckets(std::size_t asset = 0) const {
    return buckets(Greek::vega_buckets, asset);
  }
  [[nodiscard]] std::vector<Estimate> rho_buckets() const { return buckets(Greek::rho_buckets, 0); }
  /// Each pillar's yield, then each cash amount.
  [[nodiscard]] std::vector<Estimate> dividend_buckets(std::size_t asset = 0) const {
    return buckets(Greek::dividend_buckets, asset);
  }
  [[nodiscard]] Estimate correlation(std::size_t i, std::size_t j) const {
    return get(Greek::correlation, i, j);
  }
  [[nodiscard]] Estimate delta_sticky_strike(std::size_t asset = 0) const {
    return get(Greek::delta_sticky_strike, asset);
  }
  [[nodiscard]] Estimate gamma_sticky_strike(std::size_t asset = 0) const {
    return gamma_sticky_strike(asset, asset);
  }
  [[nodiscard]] Estimate gamma_sticky_strike(std::size_t i, std::size_t j) const {
    return get(Greek::gamma_sticky_strike, i, j);
  }
  [[nodiscard]] Estimate theta_sticky_strike() const { return get(Greek::theta_sticky_strike); }
  /// One for each of `pay_dates`.
  [[nodiscard]] std::vector<Estimate> cash_flows() const { return buckets(Greek::cash_flows, 0); }
  [[nodiscard]] std::vector<Estimate> last_payment() const {
    return buckets(Greek::last_payment, 0);
  }

  /// One estimate for each asset for delta and vega; matrices row by row; buckets asset by asset.
  std::map<Greek, std::vector<Estimate>> estimates;
  /// The Liu–Hong terms of each first-order Greek, under Method::cov.
  std::map<Greek, std::vector<Estimate>> pathwise;
  std::map<Greek, std::vector<Estimate>> boundary;

  /// These four options reproduce the result, unless it was cancelled.
  std::uint64_t paths = 0;
  Method method = Method::automatic;
  Sampler sampler = Sampler::random;
  std::uint64_t seed = 0;

  std::size_t assets = 1;
  bool biased = false;
  bool cancelled = false;
  /// Reasons not to trust the result, each with what to do. Python raises them as warnings.
  std::vector<std::string> warnings;

  /// How many of the vega and dividend buckets belong to each asset.
  std::map<Greek, std::vector<std::size_t>> bucket_counts;
  /// Private. Each estimate's error, split among independent groups of paths (see detail::Tally).
  std::map<Greek, std::vector<std::vector<double>>> deviations;
  bool replicated = false;

  /// A short text that says what ran.
  std::string estimator;
  /// In order, if `cash_flows` or `last_payment` was requested.
  std::vector<double> pay_dates;
  /// Private. The part of each standard error that is a numerical error, which no seed changes. It
  /// adds linearly, to the sampling error and in sums. A Greek that has none is left out.
  std::map<Greek, std::vector<double>> numerical_errors;
  /// Private. What estimators warn of, with its fields; `warnings` is its text.
  std::vector<detail::Message> notes;

 private:
  [[nodiscard]] Estimate get(Greek greek, std::size_t i = 0, std::size_t j = 0) const;
  [[nodiscard]] std::vector<Estimate> buckets(Greek greek, std::size_t asset) const;
};

/// The price and Greeks of a contract, from one pass. Bad input throws std::invalid_argument.
Greeks greeks(const Model& model, const Contract& contract, const Options& options = {});

/// The same at each of several spots of one asset, on common random numbers. A local volatility
/// stays as it was fitted at the model's own spot, so the prices' slope is delta.
std::vector<Greeks> ladder(const Model& model, const Contract& contract,
                           const std::vector<double>& spots, const Options& options = {},
                           std::size_t asset = 0);

}  // namespace coarea
