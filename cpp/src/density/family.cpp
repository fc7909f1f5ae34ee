#include "density/family.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <utility>

namespace coarea::detail::fibres {
namespace {

constexpr double log_root_two_pi = 0.9189385332046728;
constexpr double precision = 1e-15;
constexpr int max_terms = 100'000;

// Stirling's series. std::lgamma writes to a global, so threads cannot share it.
double log_gamma_function(double x) {
  double product = 1;
  while (x < 15) product *= x++;
  double series = 0;
  for (const double c : {1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12}) {
    series = series / (x * x) + c;
  }
  return (x - 0.5) * std::log(x) - x + log_root_two_pi + series / x - std::log(product);
}

double log_beta_function(double a, double b) {
  return log_gamma_function(a) + log_gamma_function(b) - log_gamma_function(a + b);
}

// 1 / (first + a₁ / (b₁ + a₂ / (b₂ + ...))) by Lentz's method; term(n) gives aₙ and bₙ.
template <class Term>
double continued_fraction(double first, Term term) {
  const auto nonzero = [](double x) { return x == 0 ? 1e-300 : x; };
  double value = first;
  double c = first;
  double d = 0;
  for (int n = 1; n < max_terms; ++n) {
    const auto [a, b] = term(n);
    d = 1 / nonzero(b + a * d);
    c = nonzero(b + a / c);
    value *= c * d;
    if (!(std::abs(c * d - 1) > precision)) break;
  }
  return 1 / value;
}

// The incomplete beta ratio over xᵃ (1 - x)ᵇ / B(a, b), for x below the mean (DLMF 8.17.22).
double beta_ratio(double a, double b, double x) {
  return continued_fraction(1,
                            [&](int n) {
                              const double k = std::floor(0.5 * n);
                              const double top = n % 2 == 0 ? k * (b - k) : -(a + k) * (a + b + k);
                              return std::pair(top * x / ((a + n - 1) * (a + n)), 1.0);
                            }) /
         a;
}

}  // namespace

Family Family::normal() { return {Kind::normal, 0, 0, -log_root_two_pi}; }

Family Family::student(double df) {
  return {Kind::student, df, 0, -log_beta_function(df / 2, 0.5) - 0.5 * std::log(df)};
}

Family Family::log_gamma(double shape) {
  return {Kind::log_gamma, shape, 0, -log_gamma_function(shape)};
}

Family Family::log_beta_prime(double a, double b) {
  return {Kind::log_beta_prime, a, b, -log_beta_function(a, b)};
}

double Family::log_density(double z) const {
  if (std::isinf(z)) return -std::abs(z);
  if (kind_ == Kind::normal) return log_constant_ - 0.5 * z * z;
  if (kind_ == Kind::student) return log_constant_ - 0.5 * (a_ + 1) * std::log1p(z * z / a_);
  if (kind_ == Kind::log_gamma) return log_constant_ + a_ * z - std::exp(z);
  return log_constant_ + (z < 0 ? a_ : -b_) * z - (a_ + b_) * std::log1p(std::exp(-std::abs(z)));
}

double Family::mode() const {
  if (kind_ == Kind::log_gamma) return std::log(a_);
  return kind_ == Kind::log_beta_prime ? std::log(a_ / b_) : 0;
}

double Family::width() const {
  if (kind_ == Kind::log_gamma) return 1 / std::sqrt(a_);
  return kind_ == Kind::log_beta_prime ? std::sqrt(1 / a_ + 1 / b_) : 1;
}

Family::Tails Family::tails(double z) const {
  const auto from_below = [](double p) { return Tails{p, 1 - p}; };
  const auto from_above = [](double q) { return Tails{1 - q, q}; };
  const auto from_nearer = [&](double p) { return z < 0 ? from_below(p) : from_above(p); };
  if (std::isinf(z)) return from_nearer(0);
  if (kind_ == Kind::normal) return from_nearer(0.5 * std::erfc(std::abs(z) / std::sqrt(2.0)));
  const double f = std::exp(log_density(z));
  if (f == 0) return z < mode() ? from_below(0) : from_above(0);
  if (kind_ == Kind::student) {
    const double x = a_ / (a_ + z * z);
    const double scale = 0.5 * f * std::abs(z);
    if (x < (a_ + 2) / (a_ + 5)) return from_nearer(scale * beta_ratio(a_ / 2, 0.5, x));
    return from_nearer(0.5 - scale * beta_ratio(0.5, a_ / 2, z * z / (a_ + z * z)));
  }
  const double x = std::exp(z);
  if (kind_ == Kind::log_beta_prime) {
    if (x < (a_ + 1) / (b_ + 1)) return from_below(f * beta_ratio(a_, b_, x / (1 + x)));
    return from_above(f * beta_ratio(b_, a_, 1 / (1 + x)));
  }
  if (x > a_ + 1) {  // Legendre's fraction
    return from_above(f * continued_fraction(x + 1 - a_, [&](int n) {
                        return std::pair(n * (a_ - n), x + 2 * n + 1 - a_);
                      }));
  }
  double term = 1 / a_;
  double sum = term;
  for (int n = 1; term > precision * sum; ++n) {
    term *= x / (a_ + n);
    sum += term;
  }
  return from_below(f * sum);
}

double Family::mass(double from, double to) const {
  const Tails start = tails(from);
  const Tails end = tails(to);
  return std::max(start.below < 0.5 ? end.below - start.below : start.above - end.above, 0.0);
}

}  // namespace coarea::detail::fibres
