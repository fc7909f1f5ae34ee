#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <memory>

#include "coarea/any_density.hpp"
#include "density/bundle.hpp"
#include "density/chance/constraints.hpp"
#include "density/estimation.hpp"
#include "density/pilot.hpp"
#include "density/tails/tails.hpp"
#include "density/thresholds/estimands.hpp"
#include "enums.hpp"
#include "gil.hpp"

namespace py = pybind11;
using namespace coarea;
using namespace coarea::detail::fibres;
using bindings::call_python;
using bindings::HeldGil;
using bindings::ReleasedGil;

namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Matrix = std::vector<Reals>;

// Threads may copy and drop this without the GIL.
std::shared_ptr<py::object> shared(const py::object& callable) {
  return {new py::object(callable), [](py::object* held) {
            const HeldGil gil;
            delete held;
          }};
}

// A copy that the callback may keep or change. NumPy is quicker on a few long columns.
py::array by_columns(const Points& x) {
  py::array_t<double, py::array::f_style> array({x.count, x.dim});
  double* out = array.mutable_data();
  for (std::size_t first = 0; first < x.count; first += 64) {
    const std::size_t end = std::min(first + 64, x.count);
    for (std::size_t j = 0; j < x.dim; ++j) {
      for (std::size_t i = first; i < end; ++i) out[j * x.count + i] = x[i][j];
    }
  }
  return std::move(array);
}

Array to_array(const double* values, std::size_t count) {
  return Array(static_cast<py::ssize_t>(count), values);
}

void copy_out(const Array& values, std::size_t count, double* out) {
  require_length("a callback's result", static_cast<std::size_t>(values.size()), count,
                 "its shape");
  std::copy_n(values.data(), count, out);
}

Function to_function(const py::object& callable, std::size_t width) {
  return {[held = shared(callable), width](const Points& x, double* out) {
            const HeldGil gil;
            copy_out(call_python(*held, py::make_tuple(by_columns(x))), x.count * width, out);
          },
          width};
}

SampleFunction to_sampler(const py::object& callable, std::size_t dim) {
  return [held = shared(callable), dim](std::uint64_t seed, std::size_t count, double* out) {
    const HeldGil gil;
    copy_out(call_python(*held, py::make_tuple(seed, count)), count * dim, out);
  };
}

Mapping::Move to_move(const py::object& callable) {
  return [held = shared(callable)](const Points& x, const double* t, double* out) {
    const HeldGil gil;
    copy_out(call_python(*held, py::make_tuple(by_columns(x), to_array(t, x.count))),
             x.count * x.dim, out);
  };
}

void check_signals() {
  const HeldGil gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

Sampling interruptible(std::uint64_t paths, std::uint64_t seed, int threads, Sampler sampler,
                       std::optional<double> rtol, std::optional<double> atol) {
  return {paths, seed, threads, check_signals, sampler, rtol, atol};
}

// The values, and the standard errors.
py::tuple to_arrays(const std::vector<Estimate>& estimates) {
  Reals values;
  Reals errors;
  for (const Estimate& estimate : estimates) {
    values.push_back(estimate.value);
    errors.push_back(estimate.standard_error);
  }
  return py::make_tuple(to_array(values.data(), values.size()),
                        to_array(errors.data(), errors.size()));
}

Draws first_draws(const Law& law, std::uint64_t seed, std::size_t count) {
  return draw(law.distribution(), {seed, Lot::main_stream, 0, count});
}

// For tests and benchmarks: the integral along each sample's fibre, over the density at the
// sample. Rays start at 0, and a line's t is in units of the coordinate.
Reals normalisers(const Law& law, std::optional<std::size_t> coordinate, bool closed_forms,
                  std::uint64_t seed, std::size_t count) {
  const Pilot pilot(law.distribution());
  const Fibration fibration = coordinate ? Fibration::coordinate(pilot, *coordinate)
                                         : Fibration::radial(pilot, Reals(law.dim()));
  const Draws draws = first_draws(law, seed, count);
  Reals found;
  for (std::size_t first = 0; first < count; first += 1024) {
    const Samples samples = draws.view().slice(first, std::min<std::size_t>(1024, count - first));
    Notes notes;
    NodeList own;
    for (std::size_t i = 0; i < samples.x.count; ++i) own.add(i, 0);
    for (const double value :
         Bundle(law.distribution(), fibration, samples, notes, closed_forms).density(own.view())) {
      found.push_back((coordinate ? fibration.direction[*coordinate] : 1) / value);
    }
  }
  return found;
}

void bind_inputs(py::module_& module) {
  py::class_<Function>(module, "Function")
      .def(py::init<>())
      .def(py::init(&to_function))
      .def_static("max", []() -> Function { return Max(); })
      .def_static("min", []() -> Function { return Min(); })
      .def_static("norm", []() -> Function { return Norm(); })
      .def_static("linear", [](const Reals& weights) -> Function { return Linear(weights); })
      .def("__call__", [](const Function& function, const Array& x) {
        const Points points{x.data(), static_cast<std::size_t>(x.shape(0)),
                            static_cast<std::size_t>(x.shape(1))};
        Reals values(points.count * function.width());
        function(points, values.data());
        return to_array(values.data(), values.size());
      });
  py::class_<Marginal>(module, "Marginal")
      .def_static("normal", &Marginal::normal)
      .def_static("uniform", &Marginal::uniform)
      .def_static("exponential", &Marginal::exponential)
      .def_static("gamma", &Marginal::gamma)
      .def_static("lognormal", &Marginal::lognormal)
      .def_static("triangular", &Marginal::triangular)
      .def_static("constant", &Marginal::constant)
      .def_static(
          "callable", [](const py::object& logpdf, const py::object& sample, double lower,
                         double upper, const py::object& from_normal, const py::object& mass) {
            Marginal marginal =
                Marginal::callable(to_function(logpdf, 1), to_sampler(sample, 1), lower, upper);
            if (!from_normal.is_none()) marginal.from_normal = to_function(from_normal, 1);
            if (!mass.is_none()) marginal.mass = to_function(mass, 1);
            return marginal;
          });
  py::class_<Law>(module, "Law")
      .def_static("normal",
                  [](const Reals& mean, const Matrix& cov) -> Law { return Normal(mean, cov); })
      .def_static("student_t",
                  [](const Reals& loc, const Matrix& shape, double df) -> Law {
                    return StudentT(loc, shape, df);
                  })
      .def_static(
          "independent",
          [](const std::vector<Marginal>& marginals) -> Law { return Independent(marginals); })
      .def_static("density",
                  [](const py::object& logpdf, const py::object& sample, std::size_t dim) -> Law {
                    return Density(to_function(logpdf, 1), to_sampler(sample, dim), dim);
                  })
      .def("draw",
           [](const Law& law, std::uint64_t seed, std::size_t count) {
             return by_columns(first_draws(law, seed, count).view().x);
           })
      .def("normalisers", &normalisers);
  py::class_<Mapping>(module, "Mapping")
      .def(py::init<>())
      .def_static("radial", &Mapping::radial)
      .def_static("coordinate", &Mapping::coordinate)
      .def_static("user", [](const py::object& move, const py::object& log_jacobian, double lower,
                             double upper) {
        return Mapping::user(to_move(move), to_function(log_jacobian, 1), lower, upper);
      });
  py::class_<Sampling>(module, "Sampling").def(py::init(&interruptible));
}

void bind_estimators(py::module_& module) {
  bind_enum<Quantity>(module, "Quantity",
                      {{"expectation", Quantity::expectation},
                       {"sensitivity", Quantity::sensitivity},
                       {"density", Quantity::density},
                       {"conditional_expectation", Quantity::conditional_expectation}});
  using Method = Chance::Method;
  bind_enum<Method>(module, "Method",
                    {{"auto", Method::automatic}, {"cov", Method::cov}, {"cmc", Method::cmc}});
  py::class_<Findings>(module, "Findings")
      .def_property_readonly("values",
                             [](const Findings& found) { return to_arrays(found.values); })
      .def_property_readonly(
          "degrees_of_freedom",
          [](const Findings& found) { return found.values.at(0).degrees_of_freedom; })
      .def_property_readonly(
          "last_degrees_of_freedom",
          [](const Findings& found) { return found.values.back().degrees_of_freedom; })
      .def_readonly("fibre", &Findings::fibre)
      .def_readonly("warnings", &Findings::warnings);
  const py::class_<Estimand, std::shared_ptr<Estimand>> estimand(module, "Estimand");
  py::class_<ChanceEstimand, std::shared_ptr<ChanceEstimand>>(module, "ChanceEstimand", estimand)
      .def("order", &ChanceEstimand::order);
  const py::call_guard<ReleasedGil> no_gil;
  module.def(
      "at_thresholds",
      [](Quantity quantity, const Law& law, const Function& h, const Function& g,
         const Reals& thresholds, const Mapping& mapping, const Sampling& sampling) {
        return at_thresholds(quantity, {law, h, g}, thresholds, mapping, sampling);
      },
      no_gil);
  module.def(
      "tail",
      [](bool shortfall, const Law& law, const Function& h, const Function& g, const Reals& levels,
         const Mapping& mapping, const Sampling& sampling) {
        return tail_of({{law, h, g}, levels, shortfall}, mapping, sampling);
      },
      no_gil);
  // Python holds the route as a plain tuple, which pickles.
  using Held = std::pair<Reals, double>;
  module.def(
      "feasibility",
      [](const Law& law, const Function& h, const Function& g, double level,
         const std::optional<Held>& route, const Sampling& sampling) {
        std::optional<HeldRoute> held;
        if (route) held = HeldRoute{route->first, route->second};
        auto estimand = feasibility({law, h, g}, level, held, sampling);
        const HeldRoute kept = held.value_or(HeldRoute{});
        return std::pair(std::move(estimand), Held{kept.direction, kept.cost});
      },
      no_gil);
  module.def("sample_mean", &sample_mean, no_gil);
  module.def(
      "chance",
      [](const Law& law, const Matrix& weights, const Reals& bound, const Reals& lower,
         Method method, const Sampling& sampling, std::optional<double> level,
         const std::vector<std::size_t>& order, bool needs_weight_gradient) {
        return chance_of(law, weights, bound, lower, method, sampling,
                         {level, order, needs_weight_gradient});
      },
      no_gil);
  py::class_<Estimation>(module, "Estimation")
      .def(py::init<Estimation::Terms, const Sampling&>())
      .def_property_readonly("driver", &Estimation::driver)
      .def_property_readonly("exact", &Estimation::exact)
      .def_property_readonly("sampler", &Estimation::sampler)
      .def("findings", &Estimation::findings, no_gil);
}

}  // namespace

void bind_density(py::module_ module) {
  module.attr("max_size") = max_size;
  module.attr("max_outputs") = max_outputs;
  bind_inputs(module);
  bind_estimators(module);
}
