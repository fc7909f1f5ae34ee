// A model in the form that estimators read: given its mixing variables, each step of each log-price
// is normal. Arrays are indexed by step × assets + asset.
#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "coarea/message.hpp"
#include "coarea/models.hpp"

namespace coarea::detail {

class CurvedSteps;

/// What a Greek differentiates, besides the spot. The two times carry the sign of their Greeks.
enum Parameter : std::size_t { by_vol, by_rate, by_theta, by_maturity, parameter_count };

/// How finely a model steps between the dates, if it must.
struct Resolution {
  /// The two trials take the same drivers, so that their difference shows the bias of the steps.
  enum class Trial { none, coarse, fine };

  int doublings = 0;
  Trial trial = Trial::none;
};

/// The steps of a simulation.
struct Timeline {
  std::vector<double> dates;
  double maturity;  // the T of theta_maturity
  /// Dates that stay put when the others stretch with T. May be empty.
  std::vector<bool> anchored = {};
  /// Whether the contract also watches the path between its dates.
  bool watched = false;
  Resolution resolution = {};
  /// Where one payment watches several assets at once, the log-distance from today's spot to the
  /// barrier of the second nearest.
  double clearance = std::numeric_limits<double>::infinity();
  /// Asks CEV for the log-Euler chain, whose transition density is known, in place of tables.
  bool log_euler = false;
  /// For tables: whether the model added each date, and its derivative in log T.
  std::vector<bool> added = {};
  std::vector<double> speeds = {};
  /// What choosing the steps found wrong with them.
  std::vector<std::string> warnings = {};
  /// Whether it pays at the moment of a hit.
  bool pays_at_hit = false;
  /// Whether the derivative in a correlation is wanted, which independent bridges bias the most.
  bool for_correlation = false;

  /// A corridor of prices that one asset is watched in. 0 and infinity stand for no bound.
  struct Watch {
    std::size_t asset;
    double start;
    double end;
    double lower;
    double upper;
  };
  std::vector<Watch> watches = {};
  /// Whether each step is a cash dividend's drop, over which there is no bridge. May be empty.
  std::vector<bool> leaps = {};
  /// What the steps leave of an error in a correlation ρ, over √(1 - ρ²), and the share by which a
  /// derivative in one errs.
  double dependence_error = 0;
  double correlation_risk_error = 0;

  [[nodiscard]] std::size_t steps() const { return dates.size(); }
  [[nodiscard]] double start(std::size_t step) const { return step == 0 ? 0 : dates[step - 1]; }
  [[nodiscard]] double length(std::size_t step) const { return dates[step] - start(step); }
  /// The derivative of the log of a step's length.
  [[nodiscard]] double stretch(Parameter parameter, std::size_t step) const {
    if (parameter == by_theta) return step == 0 ? -1 / dates[0] : 0;
    return parameter == by_maturity ? -1 / maturity : 0;
  }
};

/// A quantity for each step, with its derivatives.
struct Series {
  std::vector<double> value;
  std::array<std::vector<double>, parameter_count> slope;
};

/// Adds skew G to the mean and vol² G to the variance. G ~ Gamma(shape, scale), and time stretches
/// the shape or else the scale.
struct GammaClock {
  double vol;
  double skew;
  bool time_moves_shape;
  std::vector<double> shape;
  std::vector<double> scale;
};

/// Adds `mean` and `variance` for each of a Poisson number of jumps.
struct Jumps {
  double intensity;
  double mean;
  double variance;
};

/// The constants of one substep of a variance v to v'.
struct Substep {
  double length;
  double kept;  // v' has mean kept × v + pull
  double pull;
  double spread_by_v;  // and variance spread_by_v × v + spread
  double spread;
  double variance_by_ends;  // the log-price gains variance_by_ends × (v + v') + variance
  double variance;
  double leverage;  // and moves by this times v' less its mean
};

/// A square-root variance process.
struct VariancePath {
  double v0;
  double kappa;
  double long_variance;
  double vol_of_vol;
  double correlation;
  std::vector<std::size_t> first_substep = {};  // of each step, and then their number
  std::vector<Substep> substeps = {};
  std::vector<Substep> slopes = {};  // in the log of the length
  /// The relative changes in √v0 and in time, where derivatives are differences.
  double vol_bump = 0;
  double time_bump = 0;
  std::vector<Substep> longer = {};  // by time_bump
  std::vector<Substep> shorter = {};
  /// Only in a coarse trial, where a substep's normal is a weighted sum of drivers.
  std::vector<std::size_t> drivers_in_substep = {};
  std::vector<double> driver_weights = {};
};

using MixingKind = std::variant<std::monostate, GammaClock, Jumps, VariancePath>;

/// Log-Euler steps whose volatility is vol × (X / spot)^power.
struct PowerVolatility {
  double vol;
  double power;
};

/// What a model knows of the bias that its own steps leave.
struct StepBias {
  /// The bias over the coarse trial less the fine one; 0 where they need not be run.
  double per_difference = 0;
  /// Whether another doubling is allowed, and cheap.
  bool refinable = false;
  std::string advice;
};

/// Where a contract's risk lies. An engine may call `set_focus` to lower the variance.
struct Focus {
  /// Draw rare values of the mixing variables more often, and set Mixing::weight.
  bool tails = false;
  /// The next date after the first on which a condition is within reach. If it is not 0, theta may
  /// use Steps::slides.
  std::size_t near_date = 0;
  bool first_date_near = false;
};

struct Dynamics {
  std::vector<double> spot;
  std::vector<double> log_spot;
  Ramp rate;
  /// The curves that the buckets differentiate, by asset. A model may have no `vols`.
  std::vector<Ramp> yields;
  std::vector<VolCurve> vols;
  /// By asset, or empty where there is none.
  std::vector<std::optional<Quanto>> quantos;
  /// Row-major: the lower Cholesky factor of the correlation, the correlation and its inverse.
  std::vector<double> cholesky{1};
  std::vector<double> correlation{1};
  std::vector<double> precision{1};

  /// The part of each step that is not random; the mixing adds the rest.
  Series mean;
  Series variance;
  MixingKind mixing;
  /// Set where the steps are known by their transition density alone.
  std::optional<PowerVolatility> transition;
  /// Set where the steps are not normal given the mixing. It then replaces `mean` and `variance`.
  std::shared_ptr<const CurvedSteps> curved;
  /// Whether `curved` comes from a few parameters, so that it has no quotes to bump or to hold.
  bool parametric = false;
  /// The normal variates that the mixing uses up, in time order.
  std::size_t drivers = 0;
  /// Whether vega and the thetas come from differences of the mixing variables, not from slopes.
  bool differenced = false;
  /// Roughly the share of paths on which the mixing moves the price, where that is small.
  double activity = 1;
  StepBias step_bias;
  Focus focus;

  /// Rough totals, to aim the fibre.
  std::vector<double> typical_mean;
  std::vector<double> typical_variance;
  /// For each step, E[variance^-p] is finite only for p below this. Empty means for any p.
  std::vector<double> variance_tail;

  /// Reasons not to trust any result under this model and timeline, each with what to do.
  std::vector<Message> warnings;

  [[nodiscard]] std::size_t assets() const { return spot.size(); }
  [[nodiscard]] bool mixed() const { return mixing.index() != 0; }
};

/// What an engine must know of a model before it chooses a method and dates.
struct Traits {
  /// Whether dates that the contract does not read still change the law of those that it does.
  bool depends_on_steps = false;
  /// Whether the steps that the baseline methods take are jointly normal, given any mixing.
  bool normal_steps = true;
  /// Whether the price can leap over a barrier, so that no Brownian bridge describes a step.
  bool leaps = false;
};

/// Throws std::invalid_argument for bad parameters.
void validate(const Model& model);
Traits traits_of(const Model& model);
/// The contract's dates, with any that the model adds between them.
Timeline timeline_of(const Model& model, const Timeline& plain);
Dynamics dynamics_of(const Model& model, const Timeline& timeline);
void set_focus(Dynamics& dynamics, const Timeline& timeline, const Focus& focus);

}  // namespace coarea::detail
