// A span's forward equation from one start, on that start's own few nodes. It is the scheme of
// models/diffusion, whose common grid would need to be as fine everywhere as a short step is
// narrow. Its adjoint keeps several sets of derivatives apart.
#pragma once

#include <cstddef>
#include <vector>

#include "models/steps/span.hpp"

namespace coarea::detail {

class StartChain {
 public:
  /// The end nodes absorb, and the first log-price may be -infinity.
  StartChain(const Span& span, std::vector<double> log_prices, std::size_t start, double substeps);

  /// At the end of the span, by node.
  [[nodiscard]] const std::vector<double>& masses() const { return masses_; }
  /// Adds the derivatives of Σ masses × values.
  void pull_back(std::vector<Lanes> values, SpanAdjoint& adjoint) const;

 private:
  /// Where the drift outruns the variance, the chain moves only with the drift.
  enum class Moves { both_ways, up, down };

  /// One node in one part.
  struct Node {
    Span::Local local;
    Moves moves;
  };
  /// A row of the factors of 1 - pole G dt = L D U: -L's entry, 1 / D's and -U's.
  struct Factors {
    double lower;
    double inverse;
    double upper;
  };
  struct Leg {
    std::size_t substeps;
    std::vector<Node> nodes;
    std::vector<Factors> factors;
  };

  void add_leg(const Span& span, std::size_t part, std::size_t substeps);
  void advance(const Leg& leg);
  void add_by_rates(std::size_t part, const std::vector<Lanes>& by_up,
                    const std::vector<Lanes>& by_down, SpanAdjoint& adjoint) const;

  std::vector<double> log_prices_;
  // The moves to each node's neighbours, as shares of its price.
  std::vector<double> rise_;
  std::vector<double> fall_;
  std::vector<double> inverse_price_;
  std::vector<Leg> legs_;
  std::vector<double> masses_;
  /// The result of every solve, in order.
  std::vector<double> stages_;
};

}  // namespace coarea::detail
