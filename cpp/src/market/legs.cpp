#include "market/legs.hpp"

#include <algorithm>
#include <cmath>

#include "market/limits.hpp"

namespace coarea::detail {

std::vector<double> smooth_cuts(double start, double end, double count) {
  constexpr double growing = 0.25;  // the rise in `count` over which a new part is shorter
  const double whole = std::max(std::floor(count), 1.0);
  const double parts = whole + std::clamp((count - whole) / growing, 0.0, 1.0);
  std::vector<double> ends;
  for (auto left = static_cast<int>(whole); left > 0; --left) {
    const double time = end - (end - start) * left / parts;
    if (time > start + std::max(1e-6 * (end - start), 10 * same_date)) ends.push_back(time);
  }
  ends.push_back(end);
  return ends;
}

std::vector<DupireLeg> dupire_legs(const TapedForward& forward, double start, double end,
                                   double steps) {
  std::vector<DupireLeg> legs;
  std::size_t paid = forward.paid_by(start);
  const auto step_to = [&](double time) {
    const double length = std::max(time - start, same_date);
    if (forward.plain().decrement > 0) {
      legs.push_back(
          {length / 2, {{forward.net_share(start, paid), forward.net_share(time, paid)}}});
      legs.push_back({length / 2, {}});
    } else {
      legs.push_back({length, {}});
    }
    start = time;
  };
  for (const double stop : smooth_cuts(start, end, steps)) {
    for (const std::size_t due = forward.paid_by(stop); paid < due; ++paid) {
      const double time = forward.drops()[paid].time;
      step_to(time);
      legs.back().payment = {forward.net_share(time, paid), forward.net_share(time, paid + 1)};
    }
    if (stop > start + same_date) step_to(stop);
  }
  return legs;
}

}  // namespace coarea::detail
