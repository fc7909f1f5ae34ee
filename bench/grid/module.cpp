// The grid's Python face; see rivals/grid.py.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <stdexcept>
#include <tuple>

#include "solver.hpp"

#ifndef GRID_MODULE
#define GRID_MODULE _grid
#endif

namespace grid {
namespace {

namespace py = pybind11;
using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

Problem problem_of(const py::kwargs& given) {
  Problem problem{};
  const auto read = [&](const char* name, auto& field) {
    field = given[name].cast<std::decay_t<decltype(field)>>();
  };
  const auto numbers = [&](const char* name) {
    const auto array = given[name].cast<Doubles>();
    return Numbers(array.data(), array.data() + array.size());
  };
  read("axes", problem.cube.axes);
  read("nodes", problem.cube.n);
  if (problem.cube.axes > 3 || problem.cube.n % node_multiple != 0)
    throw std::invalid_argument("the grid takes up to 3 axes, and nodes in multiples of 8");
  problem.slope = numbers("slope");
  problem.curvature = numbers("curvature");
  problem.vols = numbers("vols");
  problem.correlation = numbers("correlation");
  problem.masks = numbers("masks");
  problem.terminal = numbers("terminal");
  read("exponentials", problem.exponentials);
  read("chains", problem.chains);
  std::vector<std::tuple<Move::Kind, size_t, size_t, double>> moves;
  read("moves", moves);
  for (const auto& [kind, first, second, amount] : moves)
    problem.moves.push_back({kind, first, second, amount});
  read("coupon", problem.coupon);
  read("memory", problem.memory);
  read("watched", problem.watched);
  read("second_order", problem.second_order);
  read("spot", problem.spot);
  return problem;
}

py::tuple solve(const Problem& problem, bool adjoint) {
  const Solution solution = Solver(problem).solve(adjoint);
  const auto array = [](const Numbers& x) {
    return Doubles(static_cast<py::ssize_t>(x.size()), x.data());
  };
  return py::make_tuple(array(solution.values), array(solution.by_log_vol),
                        array(solution.by_correlation));
}

void bind(py::module_& module) {
  py::enum_<Move::Kind>(module, "Kind")
      .value("diffuse", Move::Kind::diffuse)
      .value("mix", Move::Kind::mix)
      .value("fix", Move::Kind::fix);
  py::class_<Problem>(module, "Problem").def(py::init(&problem_of)).def("solve", &solve);
}

}  // namespace
}  // namespace grid

PYBIND11_MODULE(GRID_MODULE, module) { grid::bind(module); }
