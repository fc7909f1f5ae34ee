// The own-fibre estimator's plan (docs/method.md). An estimate is a sum of *terms*: the value, the
// pathwise derivative, and a boundary term for each fibre of each comparison. Each has its own
// samples.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "contracts/program/program.hpp"
#include "pricing/direction.hpp"
#include "pricing/plan.hpp"
#include "random/bridge.hpp"

namespace coarea::detail {

/// The most important coordinates of a path, whose means a term may shift.
inline constexpr std::size_t tilted_coordinates = 12;

struct Term {
  /// A score term stands for all the other derivative terms, and gives only delta.
  enum class Kind { value, pathwise, boundary, score };

  Kind kind;
  std::size_t comparison = 0;  // a boundary's operation in the program
  /// Samples for each of the run's paths: a power of two, at most 1 but for a score term.
  double rate = 1;
  std::array<double, tilted_coordinates> tilt{};
  double typical_root = 0;
  /// Which of the fibres that share its boundary this term follows.
  std::size_t fibre = 0;
  std::size_t fibres = 1;
  /// What a score term takes off the payoff.
  double centre = 0;
};

/// What sampling one term needs.
struct Recipe {
  /// How a boundary's statistic varies along its fibre.
  enum class Course {
    prices,  // it is the highest or lowest of some log-prices, which all rise
    rises,
    falls,
    unknown
  };

  Bridge bridge;
  /// The term's derivative lies in the prices of steps [first_step, steps).
  std::size_t first_step = 0;
  std::size_t steps = 0;

  // For a boundary, where register `tested` of `statistic` equals the threshold.
  Code statistic;
  Register tested = 0;
  double threshold = 0;
  Course course = Course::unknown;
  Aim aim;
  /// Where fibres share the boundary: for each, the typical slope of every log-price along it.
  std::vector<std::vector<double>> fibre_slopes;
  Code jump;
};

struct OwnFibres {
  Program program;  // with discounted payments
  /// For each pay date; the factors are already in the program.
  std::vector<Discount> discounts;
  /// The principal components of the correlation, row by row, and their variances.
  std::vector<double> loadings;
  std::vector<double> factor_variances;
  /// The deviation that the first coordinate is drawn with, which a weight undoes.
  double widening = 1;
  /// By asset: the p for which the value is a multiple of its spot^p, or else NaN.
  std::vector<double> degrees;
  /// Whether gamma is delta times the first step's score. That is the less noisy where derivatives
  /// in early and late prices nearly cancel, as for a reference of which a little is fixed.
  bool scores_first_step = false;
  /// Whether a score term is a candidate. The pilot's deltas then follow a curved path's tangent,
  /// so that they compare with that term's.
  bool may_score = false;
  /// Whether the value term's samples serve the pathwise term too, which then takes none.
  bool value_is_differentiated = false;
  std::vector<Term> terms;
  /// One for each term, or none if they would take too much memory.
  std::vector<Recipe> recipes;

  /// Roughly the steps of simulation that one sample costs.
  [[nodiscard]] double sample_work() const;
};

/// The steps up to the first date that the contract reads.
std::size_t steps_to_first_date(const Timeline& timeline);

/// The terms of a plan whose timeline, dynamics and outputs are set, with their samples allotted.
std::shared_ptr<const OwnFibres> plan_own_fibres(const Plan& plan, Program program,
                                                 std::vector<double> degrees);

/// Gives a worker each term's recipe, made afresh where the plan keeps none.
class Recipes {
 public:
  Recipes(const Plan& plan, const OwnFibres& own);
  Recipes(const Recipes&) = delete;
  Recipes& operator=(const Recipes&) = delete;
  ~Recipes();

  /// Valid until the next call.
  const Recipe& of(std::size_t term);

 private:
  const Plan& plan_;
  const OwnFibres& own_;
  Recipe latest_;
};

class OwnFibreWorker : public Worker {
 public:
  /// A pilot sample's columns: these, each asset's derivative in its log-spot, then the tilted
  /// coordinates. `spread` is its derivative as all log-returns stretch, which is like vega, and
  /// `gamma_square` is roughly the square of its gamma by the spread score. A score term's `root`
  /// is its payoff.
  enum Column : std::size_t { root, spread, gamma_square, first_delta };

  OwnFibreWorker();
  ~OwnFibreWorker() override;

  /// Writes `count` samples of one term, column by column. They do not depend on the run's seed.
  /// The count is a multiple of 16.
  virtual void pilot(std::size_t term, std::size_t count, double* columns) = 0;
};

/// Defined in `targets`. The caller owns the worker.
OwnFibreWorker* new_own_fibre_worker(const Plan& plan, const OwnFibres& own);

}  // namespace coarea::detail
