#include <pybind11/stl.h>

#include <cstring>
#include <string_view>

#include "enums.hpp"
#include "estimators/run.hpp"
#include "models.hpp"

namespace py = pybind11;
using namespace coarea;
using detail::Moments;
using detail::Run;

namespace {

std::unique_ptr<Run> start(const CheckedModel& model, const Contract& contract,
                           std::vector<Greek> which, Method method, Sampler sampler,
                           std::optional<std::uint64_t> paths, std::optional<double> rtol,
                           std::optional<double> atol, std::uint64_t seed, int threads,
                           Normaliser normaliser) {
  const py::gil_scoped_release released;
  return std::make_unique<Run>(
      model.model, contract,
      Options{std::move(which), method, sampler, paths, rtol, atol, seed, threads, normaliser});
}

py::bytes compute(Run& run, std::uint64_t paths, std::uint64_t first, std::uint64_t last) {
  std::vector<Moments> blocks;
  {
    const py::gil_scoped_release released;
    blocks = run.compute({paths, first, last});
  }
  return {reinterpret_cast<const char*>(blocks.data()), blocks.size() * sizeof(Moments)};
}

void absorb(Run& run, std::string_view bytes) {
  std::vector<Moments> blocks(bytes.size() / sizeof(Moments));
  std::memcpy(blocks.data(), bytes.data(), blocks.size() * sizeof(Moments));
  run.absorb(blocks);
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
                    {"theta_maturity", Greek::theta_maturity}});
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
      .def_readonly("warnings", &Greeks::warnings);

  py::class_<Run>(module, "Run")
      .def(py::init(&start))
      .def("pending",
           [](const Run& run) {
             const auto [paths, first, last] = run.pending();
             return py::make_tuple(paths, first, last);
           })
      .def("finished", &Run::finished)
      .def("compute", &compute)
      .def("absorb", &absorb)
      .def("advance", &Run::advance, py::call_guard<py::gil_scoped_release>())
      .def("paths_done", &Run::paths_done)
      .def("result", &Run::result);
}
