// The smoothing rival's set-up and its Python face; see rivals/cpp_smoothing.py.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "job.hpp"
#include "models/curved_steps.hpp"
#include "models/dynamics.hpp"
#include "targets/tables/dispatch.hpp"

namespace coarea::detail {

COAREA_KERNEL(void, run_smoothing,
              (const smoothing::Job& job, std::uint64_t replicate, double* sums),
              (job, replicate, sums))

namespace smoothing {
namespace {

namespace py = pybind11;
using Numbers = std::vector<double>;

struct Market {
  Model model;
  Numbers vols;
  double carry;
};

/// `quotes` has each asset's expiries, strikes and volatilities, or is empty for Black–Scholes.
Market market_of(double spot, double rate, const Numbers& vols,
                 const std::vector<std::array<Numbers, 3>>& quotes,
                 const std::vector<Numbers>& correlation) {
  std::vector<VolSurface> surfaces(vols.begin(), vols.end());
  for (std::size_t a = 0; a < quotes.size(); ++a)
    surfaces.at(a) = VolSurface(quotes[a][0], quotes[a][1], quotes[a][2]);
  return {MultiAssetLocalVolatility{Numbers(vols.size(), spot), rate, surfaces, correlation}, vols,
          rate};
}

/// The steps and tables that the library takes for a contract on these dates.
Steps steps_of(const Market& market, const Numbers& dates) {
  const Timeline timeline = timeline_of(market.model, {dates, dates.back()});
  const Dynamics dynamics = dynamics_of(market.model, timeline);
  Steps steps{timeline.dates, {}, dynamics.cholesky, dynamics.curved, market.vols, market.carry};
  for (std::size_t k = 1; k <= fixings; ++k) {
    const double fixing = dates.at(k * dates.size() / fixings - 1);
    const auto end = std::upper_bound(steps.dates.begin(), steps.dates.end(), fixing + 1e-9);
    steps.ends.push_back(static_cast<std::size_t>(end - steps.dates.begin()));
  }
  return steps;
}

Job job_of(const Steps& steps, const py::dict& given) {
  Job job{};
  job.steps = steps;
  const auto read = [&](const char* name, auto& field) {
    field = given[name].cast<std::decay_t<decltype(field)>>();
  };
  job.trade.assets = steps.vols.size();
  read("spot", job.trade.spot);
  read("start", job.trade.start);
  read("discounts", job.trade.discounts);
  read("call_levels", job.trade.call_levels);
  read("coupon", job.trade.coupon);
  read("coupon_level", job.trade.coupon_level);
  read("knock_in", job.trade.knock_in);
  read("daily", job.trade.daily);
  read("target", job.trade.target);
  read("leverage", job.trade.leverage);
  read("by_time", job.construction.by_time);
  read("by_factor", job.construction.by_factor);
  read("ranks", job.construction.ranks);
  read("quasi", job.construction.quasi);
  read("precision", job.construction.precision);
  read("task", job.task);
  read("width", job.width);
  read("bump", job.bump);
  read("seed", job.seed);
  read("blocks", job.blocks);
  read("block_size", job.block_size);
  if (job.block_size % 16 != 0) throw std::invalid_argument("block_size must be a multiple of 16");
  return job;
}

/// One replicate's sums by block. Derivatives in the quotes take the place of those in the tables.
std::vector<Numbers> run(const Steps& steps, const py::dict& given, std::uint64_t replicate) {
  const Job job = job_of(steps, given);
  Numbers sums(job.blocks * job.sums());
  run_smoothing(job, replicate, sums.data());
  std::vector<Numbers> rows(job.blocks);
  std::vector<const double*> by_coefficient(job.blocks);
  for (std::size_t block = 0; block < job.blocks; ++block) {
    const double* first = sums.data() + block * job.sums();
    by_coefficient[block] = first + job.outputs();
    rows[block].assign(first, by_coefficient[block]);
  }
  if (job.sums() == job.outputs()) return rows;
  WantedRisk wanted;
  wanted.vol = true;
  const auto risks = steps.tables->pull_back(by_coefficient, wanted);
  for (std::size_t block = 0; block < job.blocks; ++block) {
    rows[block].resize(1 + job.trade.assets);
    for (const Numbers& map : risks[block].vol)
      rows[block].insert(rows[block].end(), map.begin(), map.end());
  }
  return rows;
}

void bind(py::module_& module) {
  py::enum_<Task>(module, "Task")
      .value("delta", Task::delta)
      .value("vega", Task::vega)
      .value("score", Task::score)
      .value("spot_differences", Task::spot_differences)
      .value("vol_differences", Task::vol_differences);
  py::class_<Market>(module, "Market").def(py::init(&market_of));
  py::class_<Steps>(module, "Steps")
      .def(py::init(&steps_of))
      .def_readonly("dates", &Steps::dates)
      .def("run", &run);
}

}  // namespace
}  // namespace smoothing
}  // namespace coarea::detail

PYBIND11_MODULE(_smoothing, module) { coarea::detail::smoothing::bind(module); }
