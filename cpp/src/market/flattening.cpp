#include "market/flattening.hpp"

#include <algorithm>
#include <cmath>

namespace coarea::detail {
namespace {

/// In years. Market skews stop steepening at some weeks.
constexpr double onset = 0.05;
/// The most by which the log of the steepness may change within a part, if there are few enough.
constexpr double change_in_a_part = 0.12;
constexpr double most_parts = 3;

/// Of two weighted variables.
class Scatter {
 public:
  void add(double x, double y, double weight) {
    weight_ += weight;
    const double dx = x - x_;
    const double dy = y - y_;
    x_ += dx * weight / weight_;
    y_ += dy * weight / weight_;
    xx += weight * dx * (x - x_);
    xy += weight * dx * (y - y_);
    yy += weight * dy * (y - y_);
  }

  /// Sums of products about the means.
  double xx = 0;
  double xy = 0;
  double yy = 0;

 private:
  double weight_ = 0;
  double x_ = 0;
  double y_ = 0;
};

}  // namespace

// A smile's steepness is the scatter of its volatilities near the money over that of its strikes.
Flattening::Flattening(const LocalSurface& surface, double typical) {
  const Quotes& quotes = surface.quotes;
  Scatter over_time;
  for (const auto& smile : quotes.smiles) {
    const double expiry = quotes.expiry[smile[0]];
    const double log_forward = surface.log_reference(expiry);
    Scatter near;
    for (const std::size_t q : smile) {
      const double z = (std::log(quotes.strike[q]) - log_forward) / (typical * std::sqrt(expiry));
      if (std::abs(z) < 6) near.add(z, quotes.vol[q] / typical, std::exp(-z * z / 2));
    }
    constexpr double flat = 0.02;
    if (near.xx > 0.01 && near.yy > flat * flat * near.xx)
      over_time.add(std::log(expiry + onset), std::log(near.yy / near.xx / expiry) / 2, 1);
  }
  if (over_time.xx < 0.2) return;
  // The shape in deviations is the same at all expiries for a power of a half, which is usual.
  const double power = -over_time.xy / over_time.xx;
  power_ = power > 0.38 ? 0.5 : power > 0.15 ? 0.25 : 0;
}

std::vector<double> Flattening::cut(double start, double end) const {
  const double parts =
      std::clamp(std::ceil(std::log(steepness(start, end)) / change_in_a_part), 1.0, most_parts);
  std::vector<double> ends;
  for (auto left = static_cast<int>(parts); left-- > 0;)
    ends.push_back(end - (end - start) * left / parts);
  return ends;
}

double Flattening::steepness(double earlier, double later) const {
  return std::pow((later + onset) / (earlier + onset), power_);
}

}  // namespace coarea::detail
