#include "coarea/curves.hpp"

#include <algorithm>
#include <cmath>

#include "market/limits.hpp"
#include "market/ramps.hpp"

namespace coarea {
namespace detail {
namespace {

constexpr double max_rate = 5;
constexpr double least_vol = 1e-8;
constexpr double trace = 1e-10;

std::size_t segment(const Ramp& ramp, double time) {
  const auto end = std::lower_bound(ramp.times.begin(), ramp.times.end() - 1, time - same_date);
  return static_cast<std::size_t>(end - ramp.times.begin());
}

double segment_slope(const Ramp& ramp, std::size_t i) {
  if (i == 0) return ramp.values[0] / ramp.times[0];
  return (ramp.values[i] - ramp.values[i - 1]) / (ramp.times[i] - ramp.times[i - 1]);
}

void check_pillars(const std::vector<double>& times, const char* name,
                   const std::vector<double>& values) {
  if (times.empty()) refuse("times", "at least one pillar", 0);
  for (const double time : times) require_future("times", time);
  require_increasing("times", times);
  if (values.size() != times.size()) {
    refuse(name, "as many as the " + std::to_string(times.size()) + " times",
           static_cast<double>(values.size()));
  }
}

}  // namespace

double Ramp::at(double time) const {
  const std::size_t i = segment(*this, time);
  if (i == 0) return segment_slope(*this, 0) * time;
  return values[i - 1] + segment_slope(*this, i) * (time - times[i - 1]);
}

double Ramp::slope(double time) const { return segment_slope(*this, segment(*this, time)); }

void require_vol(const char* name, double vol) {
  require_positive(name, vol);
  require_within(name, vol, least_vol, 10);
}

double usable_vol(const char* name, double vol) {
  if (vol < 0) refuse(name, "positive or 0", vol);
  require_within(name, vol, 0, 10);
  return std::max(vol, least_vol);
}

Ramp Ramps::variance(const VolCurve& curve) {
  Ramp ramp{curve.times_, curve.vols_};
  for (std::size_t i = 0; i < ramp.times.size(); ++i)
    ramp.values[i] = std::pow(std::max(curve.vols_[i], least_vol), 2) * ramp.times[i];
  // A span with no variance keeps a trace, which moves no price but can divide.
  for (std::size_t i = 1; i < ramp.times.size(); ++i) {
    const double before = ramp.values[i - 1];
    if (std::abs(ramp.values[i] - before) < trace * before) ramp.values[i] = before * (1 + trace);
  }
  return ramp;
}

Ramp Ramps::variance_by_vol(const VolCurve& curve) {
  Ramp ramp{curve.times_, curve.vols_};
  for (std::size_t i = 0; i < ramp.times.size(); ++i)
    ramp.values[i] = 2 * std::max(curve.vols_[i], least_vol) * ramp.times[i];
  return ramp;
}

void Ramps::check(const char* name, const Curve& curve) {
  for (std::size_t i = 0; i < curve.integral_.times.size(); ++i) {
    require_within(name, segment_slope(curve.integral_, i), -max_rate, max_rate);
  }
}

void Ramps::check(const char* name, const VolCurve& curve) {
  for (const double vol : curve.vols_) usable_vol(name, vol);
  const Ramp total = variance(curve);
  for (std::size_t i = 1; i < total.times.size(); ++i) {
    if (total.values[i] > total.values[i - 1] * (1 + 1e-12)) continue;
    throw Refusal("the forward variance of " + Message::argument(name) + " from " +
                  Message::value(total.times[i - 1]) + " to " + Message::value(total.times[i]) +
                  " must be positive or 0, got " + text(segment_slope(total, i)));
  }
}

}  // namespace detail

Curve Curve::from_zero_rates(const std::vector<double>& times, const std::vector<double>& rates) {
  detail::check_pillars(times, "rates", rates);
  Curve curve;
  curve.integral_ = {times, rates};
  for (std::size_t i = 0; i < times.size(); ++i) curve.integral_.values[i] *= times[i];
  detail::Ramps::check("each forward rate implied by rates", curve);
  return curve;
}

Curve Curve::from_discount_factors(const std::vector<double>& times,
                                   const std::vector<double>& factors) {
  detail::check_pillars(times, "factors", factors);
  Curve curve;
  curve.integral_ = {times, factors};
  for (double& value : curve.integral_.values) {
    detail::require_positive("factors", value);
    value = -std::log(value);
  }
  detail::Ramps::check("each forward rate implied by factors", curve);
  return curve;
}

VolCurve VolCurve::from_implied(const std::vector<double>& times, const std::vector<double>& vols) {
  detail::check_pillars(times, "vols", vols);
  VolCurve curve;
  curve.times_ = times;
  curve.vols_ = vols;
  detail::Ramps::check("vols", curve);
  return curve;
}

}  // namespace coarea
