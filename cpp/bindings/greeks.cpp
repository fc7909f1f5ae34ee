#include <pybind11/stl.h>

#include <cstring>
#include <string_view>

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

// From doubles in threes: time, price and asset.
std::vector<Fixing> fixings_of(std::string_view bytes) {
  double row[3];
  std::vector<Fixing> fixings(bytes.size() / sizeof row);
  for (std::size_t i = 0; i < fixings.size(); ++i) {
    std::memcpy(row, bytes.data() + i * sizeof row, sizeof row);
    fixings[i] = {row[0], row[1], static_cast<std::size_t>(row[2])};
  }
  return fixings;
}

py::bytes packed(const std::vector<double>& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double)};
}

// For each estimate its value, standard error, degrees of freedom and any deviations, as doubles.
py::list tables(const std::map<Greek, std::vector<Estimate>>& estimates,
                const std::map<Greek, std::vector<std::vector<double>>>& deviations) {
  py::list found;
  for (const auto& [greek, parts] : estimates) {
    const auto split = deviations.find(greek);
    std::vector<double> table;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      table.insert(table.end(),
                   {parts[i].value, parts[i].standard_error, parts[i].degrees_of_freedom});
      if (split != deviations.end() && i < split->second.size())
        table.insert(table.end(), split->second[i].begin(), split->second[i].end());
      table.resize((i + 1) * (3 + detail::Tally::least_groups));
    }
    found.append(py::make_tuple(greek, packed(table)));
  }
  return found;
}

py::dict result(const Pricing& pricing) {
  Greeks greeks;
  {
    const bindings::ReleasedGil released;
    greeks = pricing.result();
  }
  py::dict found;
  found["estimates"] = tables(greeks.estimates, greeks.deviations);
  found["pathwise"] = tables(greeks.pathwise, {});
  found["boundary"] = tables(greeks.boundary, {});
  found["paths"] = greeks.paths;
  found["method"] = greeks.method;
  found["sampler"] = greeks.sampler;
  found["seed"] = greeks.seed;
  found["biased"] = greeks.biased;
  found["cancelled"] = greeks.cancelled;
  found["bucket_counts"] = greeks.bucket_counts;
  found["replicated"] = greeks.replicated;
  found["warnings"] = greeks.warnings;
  return found;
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
  options.fixings = fixings_of(given["fixings"].cast<std::string_view>());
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

  module.attr("groups") = detail::Tally::least_groups;
  py::class_<Pricing>(module, "Pricing")
      .def(py::init(&start))
      .def_property_readonly("driver", &Pricing::driver)
      .def("result", &result);
}
