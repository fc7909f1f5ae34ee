// Reverse-mode differentiation of set-up code, for many adjoints at once.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <utility>
#include <vector>

namespace coarea::detail {

class Tape;

/// A number whose tangent is `scale` times that of a node. Without a tape it is a constant, so the
/// same code also runs without recording. A function of one argument records nothing.
struct Taped {
  Taped(double constant = 0) : value(constant) {}

  /// f(this), given f's value and slope here.
  [[nodiscard]] Taped mapped(double result, double slope) const {
    Taped out = *this;
    out.value = result;
    out.scale *= slope;
    return out;
  }

  double value;
  double scale = 0;
  Tape* tape = nullptr;
  std::uint32_t node = 0;
};

class Tape {
 public:
  /// Inputs are numbered from 0, and must come before anything else is recorded.
  Taped input(double value);
  /// The result of a function with these slopes in these arguments.
  static Taped function(double value, const double* slopes, const Taped* arguments,
                        std::size_t count);
  static Taped function(double value, std::initializer_list<double> slopes,
                        std::initializer_list<Taped> arguments) {
    return function(value, slopes.begin(), arguments.begin(), slopes.size());
  }
  /// Says that the adjoint of this number is at `index` in each set of adjoints.
  void output(const Taped& number, std::size_t index);

  /// The adjoints of the inputs, by set and input.
  [[nodiscard]] std::vector<std::vector<double>> pull_back(
      const std::vector<const double*>& sets) const;

 private:
  struct Edge {
    double slope;
    std::uint32_t node;
  };
  struct Output {
    Edge edge;
    std::size_t index;
    std::size_t recorded;  // the number of nodes at the time
  };

  Taped close_node(double value);

  std::size_t inputs_ = 0;
  std::vector<Edge> edges_;
  std::vector<std::size_t> first_edge_{0};
  std::vector<Output> outputs_;
};

inline Taped weighted_sum(const double* weights, const Taped* numbers, std::size_t count) {
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += weights[i] * numbers[i].value;
  return Tape::function(sum, weights, numbers, count);
}
inline Taped weighted_sum(std::initializer_list<double> weights,
                          std::initializer_list<Taped> numbers) {
  return weighted_sum(weights.begin(), numbers.begin(), weights.size());
}

inline Taped operator+(const Taped& a, const Taped& b) { return weighted_sum({1, 1}, {a, b}); }
inline Taped operator-(const Taped& a, const Taped& b) { return weighted_sum({1, -1}, {a, b}); }
inline Taped operator*(double a, const Taped& b) { return b.mapped(a * b.value, a); }
inline Taped operator*(const Taped& a, const Taped& b) {
  return Tape::function(a.value * b.value, {b.value, a.value}, {a, b});
}
inline Taped exp(const Taped& a) {
  const double result = std::exp(a.value);
  return a.mapped(result, result);
}
inline Taped log(const Taped& a) { return a.mapped(std::log(a.value), 1 / a.value); }
inline Taped sqrt(const Taped& a) {
  const double result = std::sqrt(a.value);
  return a.mapped(result, 0.5 / result);
}

}  // namespace coarea::detail
