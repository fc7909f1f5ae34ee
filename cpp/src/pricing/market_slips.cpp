#include "pricing/market_slips.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "base/units.hpp"
#include "market/local_surface.hpp"
#include "market/ramps.hpp"

namespace coarea::detail {
namespace {

Slips::Values quoted(double number) { return {number}; }

Slips::Values means_of(Ramp integral) {
  for (std::size_t i = 0; i < integral.times.size(); ++i) integral.values[i] /= integral.times[i];
  return integral.values;
}

Slips::Values quoted(const Curve& curve) { return means_of(Ramps::integral(curve)); }

Slips::Values quoted(const VolCurve& curve) {
  auto vols = means_of(Ramps::variance(curve));
  for (double& vol : vols) vol = std::sqrt(vol);
  return vols;
}

// The median, since real wings can pass 300%.
Slips::Values quoted(const VolSurface& surface) {
  const Quotes* quotes = Surfaces::quotes(surface);
  if (quotes == nullptr) return quoted(Surfaces::curve(surface));
  auto vols = quotes->vol;
  const auto middle = vols.begin() + static_cast<std::ptrdiff_t>(vols.size() / 2);
  std::nth_element(vols.begin(), middle, vols.end());
  return {*middle};
}

template <class T>
Slips::Values quoted(const std::vector<T>& by_asset) {
  Slips::Values all;
  for (const T& one : by_asset) {
    for (const double value : quoted(one)) all.push_back(value);
  }
  return all;
}

void check_units(const std::optional<Quanto>& quanto, Slips& slips) {
  if (!quanto) return;
  slips.rate("the quanto's rate", quoted(quanto->rate));
  slips.vol("the quanto's fx_vol", {quanto->fx_vol});
}

void check_units(const std::vector<std::optional<Quanto>>& quantos, Slips& slips) {
  for (const auto& quanto : quantos) check_units(quanto, slips);
}

template <class M, class = void>
constexpr bool has_quanto = false;
template <class M>
constexpr bool has_quanto<M, std::void_t<decltype(M::quanto)>> = true;

}  // namespace

std::vector<std::string> market_slips(const Model& model) {
  std::vector<std::string> warnings;
  Slips slips(warnings);
  std::visit(
      [&](const auto& m) {
        using M = std::decay_t<decltype(m)>;
        slips.rate("rate", quoted(m.rate));
        slips.rate("dividend", quoted(m.dividend));
        if constexpr (std::is_same_v<M, Heston>) {
          slips.variance("v0", m.v0);
          slips.variance("long_variance", m.long_variance);
        } else {
          slips.vol("vol", quoted(m.vol));
        }
        if constexpr (has_quanto<M>) check_units(m.quanto, slips);
      },
      model);
  return warnings;
}

}  // namespace coarea::detail
