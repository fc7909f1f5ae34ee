#include <pybind11/pybind11.h>

#include "base/check.hpp"
#include "coarea/estimate.hpp"
#include "coarea/runtime.hpp"
#include "runtime/parallel.hpp"

namespace py = pybind11;

void bind_contracts(py::module_ module);
void bind_density(py::module_ module);
void bind_driver(const py::module_& module);
void bind_greeks(const py::module_& module);
void bind_models(py::module_ module);

PYBIND11_MODULE(_core, module) {
  module.attr("version") = COAREA_VERSION;
  module.attr("max_paths") = coarea::detail::max_paths;
  module.attr("max_threads") = coarea::detail::max_threads;
  module.def("instruction_set", &coarea::instruction_set);
  module.def("resolve_threads", &coarea::detail::resolve_threads);
  py::class_<coarea::Estimate>(module, "Estimate")
      .def_readonly("value", &coarea::Estimate::value)
      .def_readonly("standard_error", &coarea::Estimate::standard_error)
      .def_readonly("degrees_of_freedom", &coarea::Estimate::degrees_of_freedom);
  bind_driver(module);
  bind_contracts(module.def_submodule("contracts"));
  bind_models(module.def_submodule("models"));
  bind_greeks(module.def_submodule("greeks"));
  bind_density(module.def_submodule("density"));
}
