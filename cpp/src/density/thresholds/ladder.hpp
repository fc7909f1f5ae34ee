// Au and Beck's (2001) subset simulation, used only to learn where a rare event lies.
#pragma once

#include "density/heartbeat.hpp"
#include "density/laws/distribution.hpp"

namespace coarea::detail::fibres {

/// A cloud of standard normal vectors, conditioned on ever lower values of a function. Each rung
/// is four times rarer than the last. The rungs depend on the function alone.
class Ladder {
 public:
  static constexpr std::size_t size = 1024;

  Ladder(Function height, std::size_t dim, const Heartbeat& heartbeat);

  /// Descends to the last rung above `level`. False if that takes more than `most_rungs` in all.
  bool descend_to(double level, int most_rungs);
  [[nodiscard]] int rung() const { return rung_; }
  [[nodiscard]] Points cloud() const { return {z_.data(), size, dim_}; }
  /// For each member of the cloud, the point nearest the origin on the tangent plane of its level
  /// set. This keeps what makes it rare, and drops the noise in other directions.
  [[nodiscard]] std::vector<Reals> design_points() const;

 private:
  [[nodiscard]] Reals heights(const Reals& z) const;
  [[nodiscard]] Lot next_lot();
  void step_down(double level);
  /// Returns the share that was accepted.
  double accept(const Reals& proposed, double level);

  Function height_;
  std::size_t dim_;
  const Heartbeat& heartbeat_;
  std::uint64_t drawn_ = 0;
  int rung_ = 0;
  double level_ = infinity;
  double stride_ = 0.8;
  Reals z_;
  Reals heights_;
};

}  // namespace coarea::detail::fibres
