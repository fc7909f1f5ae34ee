#include <pybind11/stl.h>

#include <algorithm>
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

constexpr Words<Greek> greek_words{{"price", Greek::price},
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
                                   {"delta_sticky_strike", Greek::delta_sticky_strike}};
constexpr Words<Method> method_words{{"auto", Method::automatic},
                                     {"cov", Method::cov},
                                     {"cmc", Method::cmc},
                                     {"lr", Method::lr},
                                     {"bump", Method::bump}};
constexpr Words<Sampler> sampler_words{
    {"auto", Sampler::automatic}, {"random", Sampler::random}, {"sobol", Sampler::sobol}};
constexpr Words<Normaliser> normaliser_words{{"auto", Normaliser::automatic},
                                             {"quadrature", Normaliser::quadrature}};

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

// Adds a row for each estimate: its value, standard error, degrees of freedom and any deviations.
// Returns each Greek's rows.
py::dict add_rows(const std::map<Greek, std::vector<Estimate>>& estimates,
                  const std::map<Greek, std::vector<std::vector<double>>>& deviations,
                  std::vector<double>& table) {
  constexpr std::size_t width = 3 + detail::Tally::least_groups;
  py::dict rows;
  for (const auto& [greek, parts] : estimates) {
    const auto split = deviations.find(greek);
    const std::size_t first = table.size() / width;
    table.resize(table.size() + parts.size() * width);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      double* row = &table[(first + i) * width];
      row[0] = parts[i].value;
      row[1] = parts[i].standard_error;
      row[2] = parts[i].degrees_of_freedom;
      if (split != deviations.end() && i < split->second.size())
        std::copy(split->second[i].begin(), split->second[i].end(), row + 3);
    }
    rows[word_of(greek_words, greek)] =
        py::slice(py::int_(first), py::int_(first + parts.size()), py::none());
  }
  return rows;
}

py::dict result(const Pricing& pricing) {
  Greeks greeks;
  {
    const bindings::ReleasedGil released;
    greeks = pricing.result();
  }
  py::dict found;
  std::vector<double> table;
  found["estimates"] = add_rows(greeks.estimates, greeks.deviations, table);
  found["pathwise"] = add_rows(greeks.pathwise, {}, table);
  found["boundary"] = add_rows(greeks.boundary, {}, table);
  found["table"] =
      py::bytes(reinterpret_cast<const char*>(table.data()), table.size() * sizeof(double));
  found["paths"] = greeks.paths;
  found["method"] = word_of(method_words, greeks.method);
  found["sampler"] = word_of(sampler_words, greeks.sampler);
  found["seed"] = greeks.seed;
  found["biased"] = greeks.biased;
  found["cancelled"] = greeks.cancelled;
  found["replicated"] = greeks.replicated;
  found["warnings"] = greeks.warnings;
  return found;
}

std::unique_ptr<Pricing> start(const CheckedModel& model, const Contract& contract,
                               const py::dict& given, std::string_view fixings) {
  Options options;
  options.which.clear();
  for (const py::handle word : given["which"]) options.which.push_back(value_of(greek_words, word));
  options.method = value_of(method_words, given["method"]);
  options.sampler = value_of(sampler_words, given["sampler"]);
  read(given, "paths", options.paths);
  read(given, "rtol", options.rtol);
  read(given, "atol", options.atol);
  read(given, "seed", options.seed);
  read(given, "threads", options.threads);
  options.normaliser = value_of(normaliser_words, given["normaliser"]);
  options.fixings = fixings_of(fixings);
  const bindings::ReleasedGil released;
  return std::make_unique<Pricing>(model.model, contract, options);
}

}  // namespace

void bind_greeks(const py::module_& module) {
  bind_enum(module, "Sampler", sampler_words);
  module.attr("names") = listed(greek_words);
  module.attr("methods") = listed(method_words);
  module.attr("samplers") = listed(sampler_words);
  module.attr("normalisers") = listed(normaliser_words);
  module.attr("groups") = detail::Tally::least_groups;
  py::class_<Pricing>(module, "Pricing")
      .def(py::init(&start))
      .def_property_readonly("driver", &Pricing::driver)
      .def("result", &result);
}
