// One pass back over a contract's dates for its value, and one forward for its derivatives.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "pricing/whole/form/automaton.hpp"
#include "pricing/whole/reach.hpp"
#include "pricing/whole/several/common_factors.hpp"

namespace coarea::detail::whole {

class Line;

/// An automaton in a market. Lists by asset follow the automaton's assets.
struct Problem {
  Automaton automaton;
  std::deque<Reach> reaches;
  CommonFactors dependence;
  /// By pay date.
  std::vector<double> discounts;
  /// In years, for several assets.
  double longest_step = unbounded;
  /// For one asset, what its levels share.
  std::shared_ptr<const Line> line = {};
};

struct Request {
  std::vector<const Diffusion*> diffusions;
  bool adjoint = false;
  bool stretches = false;
  bool correlation = false;
  int threads = 1;
};

/// Apart from what is paid for sure, and from exercise today.
struct Swept {
  double price = 0;
  std::vector<double> delta;
  std::vector<double> gamma;
  // These need the adjoint.
  /// By pay date, the expected amount.
  std::vector<double> flows;
  std::vector<Diffusion::Adjoint> adjoints;
  std::vector<double> correlation;
};

/// With the allocator's waste, that is about 400 MB.
inline constexpr double most_bytes = 370e6;

/// The nodes of one level of refinement. Each level has a half to a third of the error of the one
/// before.
class Sweep {
 public:
  /// With the adjoint, on one core of a recent CPU.
  struct Cost {
    double seconds = 0;
    double bytes = 0;
  };

  /// Relative errors that a coarser level has too, so that no change shows them.
  struct Hidden {
    double in_delta = 0;
    double in_map = 0;
  };

  Sweep() = default;
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  virtual ~Sweep() = default;

  [[nodiscard]] virtual Cost cost() const = 0;
  [[nodiscard]] virtual Hidden hidden() const { return {}; }
  [[nodiscard]] virtual Swept run(const Request& request) const = 0;
};

/// The problem must outlive the sweep. Each may throw an Obstacle.
std::unique_ptr<Sweep> sweep_of_one_asset(const Problem& problem, double level);
std::unique_ptr<Sweep> sweep_of_several_assets(const Problem& problem, double level, int threads);

/// A grid and its bisection have errors in the ratio 4 : 1, which these weights cancel.
inline constexpr double coarse_weight = -1.0 / 3;
inline constexpr double fine_weight = 4.0 / 3;

}  // namespace coarea::detail::whole
