#include <pybind11/stl.h>

#include <algorithm>
#include <cstring>
#include <string_view>

#include "base/interrupt.hpp"
#include "enums.hpp"
#include "gil.hpp"
#include "messages.hpp"
#include "models.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/market_slips.hpp"
#include "pricing/start.hpp"
#include "shards.hpp"

namespace py = pybind11;
using namespace coarea;
using detail::Run;
using detail::Shape;

namespace {

constexpr Words<Shape> shape_words{{"scalar", Shape::scalar},
                                   {"by_asset", Shape::by_asset},
                                   {"by_two_assets", Shape::by_two_assets},
                                   {"by_pair", Shape::by_pair},
                                   {"by_quote", Shape::by_quote},
                                   {"by_dividend", Shape::by_dividend},
                                   {"by_rate_pillar", Shape::by_rate_pillar},
                                   {"by_pay_date", Shape::by_pay_date}};
constexpr Words<Method> method_words{{"auto", Method::automatic}, {"sampled", Method::sampled},
                                     {"cov", Method::cov},        {"cmc", Method::cmc},
                                     {"lr", Method::lr},          {"bump", Method::bump}};
constexpr Words<Sampler> sampler_words{
    {"auto", Sampler::automatic}, {"random", Sampler::random}, {"sobol", Sampler::sobol}};
constexpr Words<Normaliser> normaliser_words{{"auto", Normaliser::automatic},
                                             {"quadrature", Normaliser::quadrature}};

Greek greek_named(const py::handle& word) {
  const auto name = word.cast<std::string_view>();
  for (const detail::GreekFacts& facts : detail::greek_table()) {
    if (name == facts.name) return facts.greek;
  }
  throw py::value_error("the core does not know the Greek " + std::string(name));
}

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

// Adds a row for each estimate: its value, standard error, degrees of freedom, numerical error and
// deviations. The last two are those of `errors`, or 0. Returns each Greek's rows.
py::dict add_rows(const std::map<Greek, std::vector<Estimate>>& estimates, const Greeks& errors,
                  std::vector<double>& table) {
  constexpr std::size_t width = 4 + detail::Tally::least_groups;
  const auto& deviations = errors.deviations;
  py::dict rows;
  for (const auto& [greek, parts] : estimates) {
    const auto split = deviations.find(greek);
    const auto numerical = errors.numerical_errors.find(greek);
    const std::size_t first = table.size() / width;
    table.resize(table.size() + parts.size() * width);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      double* row = &table[(first + i) * width];
      row[0] = parts[i].value;
      row[1] = parts[i].standard_error;
      row[2] = parts[i].degrees_of_freedom;
      if (numerical != errors.numerical_errors.end()) row[3] = numerical->second.at(i);
      if (split != deviations.end() && i < split->second.size())
        std::copy(split->second[i].begin(), split->second[i].end(), row + 4);
    }
    rows[detail::about(greek).name] =
        py::slice(py::int_(first), py::int_(first + parts.size()), py::none());
  }
  return rows;
}

py::dict result(const Run& run) {
  Greeks greeks;
  {
    const bindings::ReleasedGil released;
    const detail::Interruptible interruptible(bindings::check_signals);
    greeks = run.result();
  }
  py::dict found;
  std::vector<double> table;
  found["estimates"] = add_rows(greeks.estimates, greeks, table);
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
  found["estimator"] = greeks.estimator;
  found["pay_dates"] = greeks.pay_dates;
  py::list warnings;
  for (const detail::Message& note : greeks.notes) warnings.append(bindings::pieces_of(note));
  found["warnings"] = warnings;
  return found;
}

std::unique_ptr<Run> start(const CheckedModel& model, const Contract& contract,
                           const py::dict& given, std::string_view fixings) {
  Options options;
  options.which.clear();
  for (const py::handle word : given["which"]) options.which.push_back(greek_named(word));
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
  const detail::Interruptible interruptible(bindings::check_signals);
  return detail::start_run(model.model, contract, options);
}

void advance_run(Run& run) {
  const bindings::ReleasedGil released;
  const detail::Interruptible interruptible(bindings::check_signals);
  run.advance();
}

}  // namespace

void bind_greeks(py::module_ module) {
  bind_enum(module, "Sampler", sampler_words);
  py::list table;
  for (const detail::GreekFacts& facts : detail::greek_table())
    table.append(py::make_tuple(facts.name, word_of(shape_words, facts.shape), facts.unit));
  module.attr("table") = table;
  module.attr("methods") = listed(method_words);
  module.attr("samplers") = listed(sampler_words);
  module.attr("normalisers") = listed(normaliser_words);
  module.attr("groups") = detail::Tally::least_groups;
  module.def("market_slips",
             [](const CheckedModel& model) { return detail::market_slips(model.model); });
  module.def("start", &start);
  bindings::with_shards(py::class_<Run>(module, "Run"))
      .def_property_readonly("driver", [](const py::object& self) { return self; })
      .def("advance", &advance_run)
      .def("paths_done", [](const Run& run) { return run.progress().done; })
      .def("result", &result);
}
