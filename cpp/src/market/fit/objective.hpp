// What the fit minimises over the shapes of all expiries at once: the quotes' losses, valued by
// Dupire's equation, plus the roughness. Each member takes time linear in the expiries and quotes.
#pragma once

#include <cstddef>
#include <vector>

#include "market/fit/evidence.hpp"
#include "market/fit/miss.hpp"
#include "market/fit/roughness.hpp"
#include "market/forward_equation.hpp"

namespace coarea::detail::fitting {

/// The least deviation of any expiry, which is the unit of the grid near the forward.
Taped finest_deviation(const Evidence& evidence);
/// The same nodes as those of `grid`, under another such deviation.
StrikeGrid regridded(const StrikeGrid& grid, double finest);
/// The same reach, with gaps that are narrower by this factor.
StrikeGrid finer_grid(const Evidence& evidence, double factor);

class Objective {
 public:
  using Values = DupireStep::Values;

  struct Step {
    DupireStep dupire;
    /// The forward before a payment over that after it, or 0 for no payment.
    double rescale;
    std::vector<Reading> payment;
    // The time values before the payment, and their adjoint after it.
    Values values = {};
    Values adjoint = {};
  };
  struct Part {
    std::vector<SplineBasis::Point> nodes;
    std::vector<Step> steps;
    Values by_log_vol = {};  // the slope of the quotes' losses, at each node
  };
  struct Smile {
    std::vector<Part> parts;
    std::vector<Miss> misses;
    Values values = {};  // at the expiry
  };
  /// How things move as the shapes do in one direction.
  struct Response {
    Shapes gradient;
    std::vector<Values> by_log_vol;  // of each part
    std::vector<double> by_step;     // the share of each step in that, summed over the nodes
    std::vector<Values> values;      // at each expiry
    // At each payment, as in `Step`.
    std::vector<Values> before_payments;
    std::vector<Values> adjoints_after_payments;

    /// Adds a multiple of another to all but the gradient. One that is empty counts as 0.
    void add(double scale, const Response& other);
  };

  explicit Objective(const Evidence& evidence);
  Objective(const Evidence& evidence, StrikeGrid grid);
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  ~Objective() = default;

  [[nodiscard]] const StrikeGrid& grid() const { return grid_; }
  [[nodiscard]] const Roughness& roughness() const { return roughness_; }
  [[nodiscard]] const std::vector<Smile>& smiles() const { return smiles_; }

  /// Puts these fitted volatilities in place of the quotes, and charges for the roughness of the
  /// change from `origin` alone.
  void aim(const std::vector<double>& vols, const Shapes& origin);

  /// Each quote's error is at least `slack` times its level. The members below hold at the last
  /// point evaluated, and must be called in their order.
  double evaluate(const Shapes& shapes, double slack);
  Shapes gradient();
  [[nodiscard]] Response respond(const Shapes& direction) const;

 private:
  StrikeGrid grid_;
  Roughness roughness_;
  std::vector<Smile> smiles_;
  Shapes origin_;
};

}  // namespace coarea::detail::fitting
