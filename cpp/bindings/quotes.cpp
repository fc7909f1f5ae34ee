// The formulas that turn a chain's prices into volatilities, on arrays.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "coarea/curves.hpp"
#include "market/black.hpp"
#include "market/early_exercise.hpp"
#include "market/ramps.hpp"

namespace py = pybind11;

void bind_quotes(py::module_ module) {
  module.def("time_value", py::vectorize(&coarea::detail::time_value));
  module.def("implied_deviation", py::vectorize(&coarea::detail::implied_deviation));
  module.def("early_exercise_premium", py::vectorize(&coarea::detail::early_exercise_premium));
  module.def("integral", [](const coarea::Curve& curve, double time) {
    return coarea::detail::Ramps::integral(curve).at(time);
  });
}
