#include "models.hpp"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "market/limits.hpp"
#include "models/dynamics.hpp"

namespace py = pybind11;
using namespace coarea;

namespace {

// Python passes a model's fields in the order of its struct.
template <class Named, class... Fields>
CheckedModel named(Fields... fields) {
  CheckedModel checked{Named{std::move(fields)...}};
  detail::validate(checked.model);
  return checked;
}

}  // namespace

void bind_models(py::module_ module) {
  using std::vector;
  module.attr("max_assets") = detail::max_assets;
  py::class_<Curve>(module, "Curve")
      .def(py::init<double>())
      .def_static("from_zero_rates", &Curve::from_zero_rates)
      .def_static("from_discount_factors", &Curve::from_discount_factors);
  py::class_<VolCurve>(module, "VolCurve")
      .def(py::init<double>())
      .def_static("from_implied", &VolCurve::from_implied);
  py::implicitly_convertible<double, Curve>();
  py::implicitly_convertible<double, VolCurve>();

  const py::class_<CheckedModel> model(module, "Model");
  module.def("BlackScholes", &named<BlackScholes, double, Curve, VolCurve, Curve>);
  module.def("MultiAssetBlackScholes",
             &named<MultiAssetBlackScholes, vector<double>, Curve, vector<VolCurve>,
                    vector<vector<double>>, vector<Curve>>);
  module.def("VarianceGamma", &named<VarianceGamma, double, Curve, double, double, double, Curve>);
  module.def("FengLiuVarianceGamma",
             &named<FengLiuVarianceGamma, double, Curve, double, double, double, Curve>);
  module.def("Merton", &named<Merton, double, Curve, VolCurve, double, double, double, Curve>);
  module.def("Heston",
             &named<Heston, double, Curve, double, double, double, double, double, Curve, int>);
  module.def("CEV", &named<CEV, double, Curve, double, double, Curve, std::optional<int>>);
}
