#include "coarea/contracts.hpp"

#include <pybind11/stl.h>

#include <array>

#include "contracts/today.hpp"
#include "enums.hpp"
#include "fields.hpp"
#include "market/limits.hpp"
#include "pricing/holdings.hpp"

namespace py = pybind11;
using namespace coarea;

void bind_blocks(py::module_& module);

void bind_contracts(py::module_ module) {
  module.attr("max_dates") = detail::max_dates;
  module.attr("max_years") = detail::max_years;
  module.attr("max_amount") = detail::max_amount;
  bind_blocks(module);
  py::class_<Schedule>(module, "Schedule")
      .def(py::init<long long>())
      .def(py::init<std::vector<double>>());
  module.def("continuous", &Schedule::continuous);
  module.def("shares_held", &detail::shares_held);
  module.def("paid_since",
             [](const Contract& contract, const std::vector<std::array<double, 3>>& rows,
                const std::vector<double>& spot, double since) {
               std::vector<Fixing> fixings;
               fixings.reserve(rows.size());
               for (const auto& [time, price, asset] : rows)
                 fixings.push_back({time, price, static_cast<std::size_t>(asset)});
               return detail::paid_since(contract, fixings, spot, since);
             });
  py::implicitly_convertible<py::int_, Schedule>();
  py::implicitly_convertible<py::tuple, Schedule>();

  bind_enum<Right>(module, "Right", {{"call", Right::call}, {"put", Right::put}});
  bind_enum<Pays>(module, "Pays", {{"cash", Pays::cash}, {"asset", Pays::asset}});
  bind_enum<Averaging>(
      module, "Averaging",
      {{"arithmetic", Averaging::arithmetic}, {"geometric", Averaging::geometric}});
  bind_enum<BarrierKind>(module, "BarrierKind",
                         {{"up-and-out", BarrierKind::up_and_out},
                          {"up-and-in", BarrierKind::up_and_in},
                          {"down-and-out", BarrierKind::down_and_out},
                          {"down-and-in", BarrierKind::down_and_in}});
  bind_enum<DoubleBarrierKind>(
      module, "DoubleBarrierKind",
      {{"knock-out", DoubleBarrierKind::knock_out}, {"knock-in", DoubleBarrierKind::knock_in}});
  bind_enum<TouchKind>(module, "TouchKind",
                       {{"one-touch", TouchKind::one_touch}, {"no-touch", TouchKind::no_touch}});
  bind_enum<Direction>(module, "Direction", {{"up", Direction::up}, {"down", Direction::down}});
  bind_enum<Paid>(module, "Paid", {{"hit", Paid::hit}, {"expiry", Paid::expiry}});
  bind_enum<LastFixing>(module, "LastFixing",
                        {{"full", LastFixing::full},
                         {"capped", LastFixing::capped},
                         {"nothing", LastFixing::nothing}});

  bindings::bind_named(
      module, [](Contract contract) { return contract; }, COAREA_NAMED(Share, asset),
      COAREA_NAMED(European, strike, maturity, right, payment, asset),
      COAREA_NAMED(Digital, strike, maturity, monitoring, right, cash, pays, payment, asset),
      COAREA_NAMED(Asian, strike, maturity, monitoring, right, past, averaging, payment, asset),
      COAREA_NAMED(AsianDigital, strike, maturity, monitoring, right, cash, past, averaging,
                   payment, asset),
      COAREA_NAMED(Barrier, strike, barrier, maturity, monitoring, kind, right, rebate, rebate_paid,
                   hit, payment, asset),
      COAREA_NAMED(DoubleBarrier, strike, lower, upper, maturity, monitoring, right, kind, hit,
                   payment, asset),
      COAREA_NAMED(Touch, barrier, maturity, monitoring, direction, kind, cash, paid, hit, payment,
                   asset),
      COAREA_NAMED(RangeAccrual, lower, upper, maturity, monitoring, cash, past, payment, asset),
      COAREA_NAMED(Cliquet, maturity, monitoring, local_floor, local_cap, global_floor, global_cap,
                   notional, start, reference, past, payment, asset),
      COAREA_NAMED(TargetRedemption, strike, target, maturity, monitoring, right, leverage,
                   last_fixing, notional, accrued, payment_lag, asset),
      COAREA_NAMED(Autocallable, reference, maturity, monitoring, call_levels, coupon, coupon_level,
                   knock_in, knock_in_monitoring, memory, strike, notional, knocked_in,
                   missed_coupons, payment_lag, maturity_coupon, coupons, coupon_levels, assets,
                   future_reference, issuer_calls));
}
