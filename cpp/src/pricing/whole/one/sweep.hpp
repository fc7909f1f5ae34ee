// One asset needs no spline: its values stay on one lattice from the last date to today.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pricing/whole/one/columns.hpp"
#include "pricing/whole/one/line.hpp"

namespace coarea::detail::whole {

/// A mesh as one run takes it: bisected if `fine`, and with the run's stretches.
struct Solving {
  const Request& request;
  bool fine;

  [[nodiscard]] const Diffusion& diffusion() const { return *request.diffusions[0]; }
  [[nodiscard]] std::vector<double> prices(const Mesh& mesh) const;
  [[nodiscard]] std::vector<Pace> paces(const Mesh& mesh) const;
};

/// Sets price, delta and gamma from today's values, and gives today's masses.
Columns read_today(const std::vector<double>& starts, const std::vector<double>& prices,
                   const double* values, Swept& swept);

/// Has `solve` fill in zeros, on the meshes and on their bisections, and extrapolates.
Swept extrapolated(const Problem& problem, const Request& request, double seconds,
                   const std::function<void(const Solving&, Swept&)>& solve);

/// For an automaton with an opening.
std::unique_ptr<Sweep> sweep_with_reference(const Problem& problem, double level);

}  // namespace coarea::detail::whole
