#pragma once

namespace coarea::detail::fibres {

/// A standard law on the real line, which closed-form fibres follow up to location and scale.
class Family {
 public:
  static Family normal();
  static Family student(double df);
  /// Of log G, for a gamma variate G.
  static Family log_gamma(double shape);
  /// Of log(G / H), for gamma variates of shapes a and b.
  static Family log_beta_prime(double a, double b);

  [[nodiscard]] double log_density(double z) const;
  /// Between two points, with full relative precision in either tail.
  [[nodiscard]] double mass(double from, double to) const;
  [[nodiscard]] double mode() const;
  /// From the curvature at the mode.
  [[nodiscard]] double width() const;

 private:
  enum class Kind { normal, student, log_gamma, log_beta_prime };
  struct Tails {
    double below;
    double above;
  };

  Family(Kind kind, double a, double b, double log_constant)
      : kind_(kind), a_(a), b_(b), log_constant_(log_constant) {}
  [[nodiscard]] Tails tails(double z) const;

  Kind kind_;
  double a_;
  double b_;
  double log_constant_;
};

}  // namespace coarea::detail::fibres
