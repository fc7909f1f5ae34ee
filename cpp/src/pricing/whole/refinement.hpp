#pragma once

#include <map>
#include <memory>

#include "pricing/whole/report.hpp"

namespace coarea::detail::whole {

/// One automaton's sweeps at rising levels. Effort is counted in levels above the default.
class Refinement {
 public:
  /// Throws an Obstacle if no grid suits the problem.
  Refinement(const Setting& setting, Automaton automaton);
  Refinement(const Refinement&) = delete;
  Refinement& operator=(const Refinement&) = delete;
  ~Refinement() = default;

  struct Estimates {
    Figures values;
    Figures errors;
    bool resolved = true;
  };

  [[nodiscard]] const Automaton& automaton() const { return problem_.automaton; }
  /// Below this, less effort changes nothing.
  [[nodiscard]] double least_effort() const { return (lowest_ - standard_) / thrift(); }
  /// Of the least effort.
  [[nodiscard]] double least_seconds() const { return least_seconds_; }

  /// A case that has not settled takes up to two more levels, and one that would need too much
  /// memory takes fewer.
  Estimates at(double effort);

 private:
  /// The levels that one less effort gives up. A level on one asset saves little, and loses much.
  [[nodiscard]] double thrift() const { return problem_.reaches.size() == 1 ? 0.55 : 1; }
  /// Throws an Obstacle if it cannot be afforded.
  [[nodiscard]] std::unique_ptr<Sweep> sweep_of(double level) const;
  /// Null if it cannot be afforded.
  const Sweep* sweep_at(double level);
  const Figures& figures_at(double level);
  Estimates estimates_at(double level);

  const Setting& setting_;
  Problem problem_;
  double lowest_ = 0;
  double standard_ = 0;
  double least_seconds_ = 0;
  std::map<double, std::unique_ptr<Sweep>> sweeps_;
  std::map<double, Figures> figures_;
};

}  // namespace coarea::detail::whole
