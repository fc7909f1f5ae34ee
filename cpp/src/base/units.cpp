#include "base/units.hpp"

#include <array>
#include <cmath>
#include <cstdio>

namespace coarea::detail {
namespace {

// From these sizes on, a percentage is likelier than the fraction that it is read as.
constexpr double doubtful_fraction = 1;
constexpr double doubtful_vol = 3;
constexpr double doubtful_variance = 4;
constexpr double doubtful_level = 10;
// And days are likelier than years.
constexpr double doubtful_lag = 1;

std::string brief(double value) {
  std::array<char, 32> buffer{};
  std::snprintf(buffer.data(), buffer.size(), "%g", value);
  return buffer.data();
}

// Of either sign.
double largest_of(const Slips::Values& values) {
  double largest = 0;
  for (const double value : values) {
    if (std::isfinite(value) && std::abs(value) > std::abs(largest)) largest = value;
  }
  return largest;
}

// A curve gives its values back with rounding.
bool is_at_least(double value, double size) { return std::abs(value) >= size * (1 - 1e-12); }

}  // namespace

void Slips::add(const std::string& name, double value, const std::string& reading) {
  warnings_.push_back(name + " " + brief(value) + " is read as " + reading + ". For " +
                      brief(value) + "%, write " + brief(value / 100));
}

void Slips::rate(const std::string& name, const Values& values) {
  const double x = largest_of(values);
  if (is_at_least(x, doubtful_fraction)) add(name, x, brief(100 * x) + "% a year");
}

void Slips::vol(const std::string& name, const Values& values) {
  const double x = largest_of(values);
  if (is_at_least(x, doubtful_vol)) add(name, x, brief(100 * x) + "% a year");
}

void Slips::variance(const std::string& name, double value) {
  if (value < doubtful_variance) return;
  warnings_.push_back(name + " " + brief(value) + " is read as a variance, of a volatility of " +
                      brief(std::round(100 * std::sqrt(value))) +
                      "%. For a volatility of 20%, write 0.04");
}

void Slips::level(const std::string& name, const Values& values) {
  const double x = largest_of(values);
  if (x >= doubtful_level) add(name, x, brief(x) + " times the reference");
}

void Slips::coupon(const Values& values) {
  const double x = largest_of(values);
  if (x >= doubtful_fraction) add("coupon", x, brief(x) + " times the notional");
}

void Slips::share(const std::string& name, const Values& values) {
  const double x = largest_of(values);
  if (std::abs(x) > doubtful_fraction) add(name, x, brief(100 * x) + "%");
}

void Slips::payment_lag(double years) {
  if (years < doubtful_lag) return;
  warnings_.push_back("payment_lag " + brief(years) + " is read as " + brief(years) +
                      " years. For " + brief(years) + " days, write " + brief(years) + " / 365");
}

}  // namespace coarea::detail
