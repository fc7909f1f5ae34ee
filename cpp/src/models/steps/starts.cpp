#include "models/steps/starts.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace coarea::detail {
namespace {

constexpr double most_starts = 80;

}  // namespace

Starts::Starts(double low, double high, double centre, double width, double closest, double widest)
    : low_(low),
      high_(high),
      centre_(centre),
      width_(width),
      dense_(width / closest),
      even_(1 / widest) {
  const double natural = row_of(high);
  cells_ = std::clamp(std::ceil(natural), 3.0, most_starts - 1 + even_ * (high - low));
  dense_ *= cells_ / natural;
  even_ *= cells_ / natural;
}

Starts Starts::halved() const {
  Starts finer = *this;
  finer.dense_ *= 2;
  finer.even_ *= 2;
  finer.cells_ *= 2;
  return finer;
}

double Starts::row_of(double x) const {
  return dense_ * (std::asinh((x - centre_) / width_) - std::asinh((low_ - centre_) / width_)) +
         even_ * (x - low_);
}

double Starts::slope(double x) const { return dense_ / std::hypot(width_, x - centre_) + even_; }

std::vector<double> Starts::log_prices() const {
  std::vector<double> starts{low_};
  for (int row = 1; row <= cells_; ++row) {
    double x = starts.back();
    for (int iteration = 0; iteration < 8; ++iteration) x -= (row_of(x) - row) / slope(x);
    starts.push_back(x);
  }
  return starts;
}

CurvedSteps::Place Starts::place(std::vector<double>& places) const {
  const double count =
      std::clamp(std::ceil(8 * (high_ - low_) / std::min(width_, 1.0)), 32.0, 512.0);
  const double spacing = (high_ - low_) / count;
  const CurvedSteps::Place place{low_ - spacing, 1 / spacing,
                                 static_cast<std::uint32_t>(places.size()),
                                 static_cast<std::uint32_t>(count) + 2};
  places.insert(places.end(), {0, 0, 0, 0});
  double value = 0;
  double rise = 0;
  for (int i = 1; i <= count; ++i) {
    const double change = row_of(low_ + spacing * i) - value;
    const double next = i < count ? spacing * slope(low_ + spacing * i) : 0;
    places.insert(places.end(),
                  {value, rise, 3 * change - 2 * rise - next, rise + next - 2 * change});
    value += change;
    rise = next;
  }
  places.insert(places.end(), {value, 0, 0, 0});
  return place;
}

}  // namespace coarea::detail
