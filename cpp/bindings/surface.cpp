// Quotes, and the local volatility that is fitted to them.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <tuple>
#include <utility>

#include "base/interrupt.hpp"
#include "gil.hpp"
#include "market/limits.hpp"
#include "market/local_surface.hpp"

namespace py = pybind11;
using namespace coarea;
using detail::LocalSurface;

namespace {

using Vector = std::vector<double>;
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
/// A piece's fields: all that a stored model needs to keep its prices.
using StoredPiece = std::tuple<double, double, Vector, Vector, bool>;

struct Fit {
  VolSurface pinned;
  std::shared_ptr<const LocalSurface> local;
};

Fit fit(const VolSurface& surface, double spot, const Curve& rate, const Curve& dividend,
        const std::vector<CashDividend>& cash, double decrement,
        const std::vector<StoredPiece>& stored) {
  const bindings::ReleasedGil released;
  const detail::Interruptible interruptible(bindings::check_signals);
  const detail::Forward forward(spot, rate, dividend, cash, decrement);
  const detail::Quotes* quotes = detail::Surfaces::quotes(surface);
  std::vector<detail::Piece> pieces;
  pieces.reserve(stored.size());
  for (const auto& [end, expiry, knots, log_vol, rough] : stored)
    pieces.push_back({end, expiry, detail::SplineBasis(knots), log_vol, rough});
  const auto local = quotes != nullptr && !pieces.empty()
                         ? LocalSurface::fitted(forward, *quotes, std::move(pieces))
                         : detail::Surfaces::local(surface, forward);
  return {quotes == nullptr ? surface : detail::Surfaces::pin(surface, local), local};
}

std::vector<StoredPiece> stored(const Fit& fit) {
  std::vector<StoredPiece> pieces;
  pieces.reserve(fit.local->pieces.size());
  for (const auto& piece : fit.local->pieces)
    pieces.emplace_back(piece.end, piece.expiry, piece.basis.knots(), piece.log_vol, piece.rough);
  return pieces;
}

template <Vector (LocalSurface::*Function)(const Vector&, const Vector&) const>
Array evaluate(const Fit& fit, const Array& times, const Array& prices) {
  if (times.size() != prices.size()) throw py::value_error("times and prices differ in length");
  const Vector first(times.data(), times.data() + times.size());
  const Vector second(prices.data(), prices.data() + prices.size());
  Vector values;
  {
    const bindings::ReleasedGil released;
    values = (*fit.local.*Function)(first, second);
  }
  return Array(times.size(), values.data());
}

}  // namespace

void bind_surface(const py::module_& module) {
  module.attr("max_quotes") = detail::max_quotes;
  module.attr("max_cash_dividends") = detail::max_cash_dividends;
  py::class_<CashDividend>(module, "CashDividend").def(py::init([](std::pair<double, double> pair) {
    return CashDividend{pair.first, pair.second};
  }));
  py::implicitly_convertible<py::tuple, CashDividend>();
  py::class_<VolSurface>(module, "VolSurface")
      .def(py::init<double>())
      .def(py::init<VolCurve>())
      .def(py::init<Vector, Vector, Vector, Vector>());
  py::implicitly_convertible<double, VolSurface>();
  py::implicitly_convertible<VolCurve, VolSurface>();
  py::class_<Fit>(module, "Fit")
      .def(py::init(&fit))
      .def_readonly("pinned", &Fit::pinned)
      .def_property_readonly("spot", [](const Fit& fit) { return fit.local->forward.spot; })
      .def("stored", &stored)
      .def("implied_vols", &evaluate<&LocalSurface::implied_vols>)
      .def("vegas", &evaluate<&LocalSurface::vegas>)
      .def("local_vols", &evaluate<&LocalSurface::local_vols>);
}
