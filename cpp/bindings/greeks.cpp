#include <pybind11/stl.h>

#include "enums.hpp"
#include "gil.hpp"
#include "models.hpp"
#include "pricing/run.hpp"

namespace py = pybind11;
using namespace coarea;
using detail::Pricing;

namespace {

template <class Field>
void read(const py::dict& given, const char* name, Field& field) {
  field = given[name].cast<Field>();
}

std::unique_ptr<Pricing> start(const CheckedModel& model, const Contract& contract,
                               const py::dict& given) {
  Options options;
  read(given, "which", options.which);
  read(given, "method", options.method);
  read(given, "sampler", options.sampler);
  read(given, "paths", options.paths);
  read(given, "rtol", options.rtol);
  read(given, "atol", options.atol);
  read(given, "seed", options.seed);
  read(given, "threads", options.threads);
  read(given, "normaliser", options.normaliser);
  const bindings::ReleasedGil released;
  return std::make_unique<Pricing>(model.model, contract, options);
}

}  // namespace

void bind_greeks(const py::module_& module) {
  bind_enum<Greek>(module, "Greek",
                   {{"price", Greek::price},
                    {"delta", Greek::delta},
                    {"gamma", Greek::gamma},
                    {"vega", Greek::vega},
                    {"rho", Greek::rho},
                    {"theta", Greek::theta},
                    {"theta_maturity", Greek::theta_maturity},
                    {"vega_buckets", Greek::vega_buckets},
                    {"rho_buckets", Greek::rho_buckets},
                    {"dividend_buckets", Greek::dividend_buckets},
                    {"correlation", Greek::correlation},
                    {"delta_sticky_strike", Greek::delta_sticky_strike}});
  bind_enum<Method>(module, "Method",
                    {{"auto", Method::automatic},
                     {"cov", Method::cov},
                     {"cmc", Method::cmc},
                     {"lr", Method::lr},
                     {"bump", Method::bump}});
  bind_enum<Sampler>(
      module, "Sampler",
      {{"auto", Sampler::automatic}, {"random", Sampler::random}, {"sobol", Sampler::sobol}});
  bind_enum<Normaliser>(module, "Normaliser",
                        {{"auto", Normaliser::automatic}, {"quadrature", Normaliser::quadrature}});

  py::class_<Greeks>(module, "Greeks")
      .def_readonly("estimates", &Greeks::estimates)
      .def_readonly("pathwise", &Greeks::pathwise)
      .def_readonly("boundary", &Greeks::boundary)
      .def_readonly("paths", &Greeks::paths)
      .def_readonly("method", &Greeks::method)
      .def_readonly("sampler", &Greeks::sampler)
      .def_readonly("seed", &Greeks::seed)
      .def_readonly("biased", &Greeks::biased)
      .def_readonly("cancelled", &Greeks::cancelled)
      .def_readonly("bucket_counts", &Greeks::bucket_counts)
      .def_readonly("deviations", &Greeks::deviations)
      .def_readonly("replicated", &Greeks::replicated)
      .def_readonly("warnings", &Greeks::warnings);

  py::class_<Pricing>(module, "Pricing")
      .def(py::init(&start))
      .def_property_readonly("driver", &Pricing::driver)
      .def("result", &Pricing::result, py::call_guard<bindings::ReleasedGil>());
}
