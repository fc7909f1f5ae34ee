#pragma once

#include "quadrature/gauss_kronrod.hpp"
#include "simd/batch.hpp"

namespace coarea::detail::COAREA_TARGET {

/// In each lane, the log of ∫ exp(log_density(lane, t)) dt by Gauss–Kronrod. The mass lies near
/// t = 0, about `width` wide. `failed` is set to 1 where the quadrature did not converge.
template <class LogDensity>
Batch log_normalisers(const LogDensity& log_density, Batch lower, Batch upper, Batch width,
                      Batch& failed) {
  double logs[lanes];
  double failures[lanes];
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const auto integral =
        quadrature::integrate_log([&](double t) { return log_density(lane, t); },
                                  {lower.get(lane), upper.get(lane), 0, width.get(lane)});
    logs[lane] = integral.log_value;
    failures[lane] = integral.converged ? 0 : 1;
  }
  failed = Batch::load(failures);
  return Batch::load(logs);
}

}  // namespace coarea::detail::COAREA_TARGET
