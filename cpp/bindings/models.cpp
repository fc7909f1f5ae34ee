#include "models.hpp"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "fields.hpp"
#include "gil.hpp"
#include "market/limits.hpp"
#include "models/dynamics.hpp"
#include "models/local_assets.hpp"

namespace py = pybind11;
using namespace coarea;

namespace {

CheckedModel checked(Model model) {
  const bindings::ReleasedGil released;
  detail::validate(model);
  return {std::move(model)};
}

template <class... Named>
void bind_every_model(py::module_& module, bindings::Declared<Named>... declared) {
  static_assert(sizeof...(Named) == std::variant_size_v<Model>, "each model needs a line below");
  bindings::bind_named(module, &checked, declared...);
}

}  // namespace

void bind_models(py::module_ module) {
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
  py::class_<Quanto>(module, "Quanto")
      .def(py::init([](Curve rate, double fx_vol, double correlation) {
        Quanto quanto{std::move(rate), fx_vol, correlation};
        detail::check_quanto(quanto);
        return quanto;
      }));

  const py::class_<CheckedModel> model(module, "Model");
  bind_every_model(
      module,
      COAREA_NAMED(BlackScholes, spot, rate, vol, dividend, cash_dividends, quanto, decrement),
      COAREA_NAMED(MultiAssetBlackScholes, spot, rate, vol, correlation, dividend, cash_dividends,
                   quanto, decrement),
      COAREA_NAMED(LocalVolatility, spot, rate, vol, dividend, cash_dividends, steps_per_year,
                   quanto, decrement),
      COAREA_NAMED(MultiAssetLocalVolatility, spot, rate, vol, correlation, dividend,
                   cash_dividends, steps_per_year, quanto, decrement),
      COAREA_NAMED(VarianceGamma, spot, rate, vol, skew, nu, dividend),
      COAREA_NAMED(FengLiuVarianceGamma, spot, rate, vol, skew, beta, dividend),
      COAREA_NAMED(Merton, spot, rate, vol, intensity, jump_mean, jump_vol, dividend),
      COAREA_NAMED(Heston, spot, rate, v0, kappa, long_variance, vol_of_vol, correlation, dividend,
                   steps_per_year),
      COAREA_NAMED(CEV, spot, rate, vol, elasticity, dividend, steps_per_year));
}
