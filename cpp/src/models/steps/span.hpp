// One asset's equation over a step, for its price ξ = e^x in units of a frame that moves with time.
// In each part of the step, of length τ,
//
//   dξ = ((growth - drag σ τ) ξ - loss) dt / τ + σ ξ dW,   log σ = spline(x + shift).
#pragma once

#include <cstddef>
#include <vector>

#include "base/tape.hpp"
#include "models/asset_market.hpp"
#include "models/steps/sets.hpp"

namespace coarea::detail {

/// A time, and its derivative as all the contract's dates stretch.
struct Moment {
  double time;
  double speed;
};

/// The power of the price that a CEV model's volatility is proportional to.
double power_of(const LocalSurface& power_law);

struct Span {
  struct Part {
    std::size_t piece;
    Taped length;
    Taped growth;
    Taped loss;
    Taped shift;
  };

  /// A part's coefficients at one price, over its whole length.
  struct Local {
    double argument;  // of the spline
    SplineBasis::Point point;
    double vol;
    double variance;
    double growth;  // with the drag
  };

  [[nodiscard]] Local at(std::size_t part, double x) const;
  /// Of the log-price, and the drift of dξ / ξ, were the coefficients to stay as they are at x.
  [[nodiscard]] double deviation(double x) const;
  [[nodiscard]] double drift(double x) const;
  /// Where x gets to in so many deviations, up or down by their sign, but not below `floor`.
  [[nodiscard]] double reach(double x, double deviations, double floor) const;
  /// The least distance near x over which the volatility can change its shape.
  [[nodiscard]] double detail(double x) const;
  /// The largest, over the parts, of the root mean square second difference of log σ's
  /// coefficients.
  [[nodiscard]] double roughness() const;
  /// Whether the log-price is normal.
  [[nodiscard]] bool lognormal() const;
  /// Appends every number that the equation reads.
  void describe(std::vector<double>& numbers) const;

  const LocalSurface* surface;
  std::vector<Part> parts = {};
  double drag = 0;
  /// A cash dividend at the end takes ξ to (ξ - drop) × gain.
  bool drops = false;
  Taped drop = 0;
  Taped gain = 1;
};

/// Derivatives in a span's numbers.
class SpanAdjoint {
 public:
  explicit SpanAdjoint(const Span& span);

  /// From those in a part's `Local`, its loss, and the span's drop and gain, each times a weight.
  void add_by_variance(std::size_t part, const Span::Local& local, double weight, const Sets& by);
  void add_by_growth(std::size_t part, const Span::Local& local, const Sets& by);
  void add_by_loss(std::size_t part, double weight, const Sets& by);
  void add_by_drop(double drop_weight, double gain_weight, const Sets& by);

  [[nodiscard]] const Sets& by_drag() const { return by_drag_; }
  [[nodiscard]] const std::vector<Sets>& numbers() const { return numbers_; }
  /// Tells the tape that `numbers` are at `first` and on.
  void record(AssetMarket& market, Tape& tape, std::size_t first) const;

 private:
  void add_by_log_vol(std::size_t part, const Span::Local& local, double weight, const Sets& by);

  const Span& span_;
  std::vector<std::size_t> firsts_;  // of each part
  std::vector<Sets> numbers_;
  Sets by_drag_;
};

/// Makes the spans of one asset.
class Spans {
 public:
  Spans(AssetMarket& market, double drag, double maturity)
      : market_(market), drag_(drag), maturity_(maturity) {}

  /// The cash dividends up to and at a time.
  [[nodiscard]] std::size_t paid_by(double time) const;
  /// The log of the frame in which the volatility stays put, just after this time.
  [[nodiscard]] Taped level(Moment moment) const;
  /// In that frame. A cash dividend may fall at the end, but not before.
  [[nodiscard]] Span in_own_frame(Moment start, Moment end) const;
  /// In units of a fixed price, and without any cash dividend.
  [[nodiscard]] Span in_units_of(double log_price, Moment start, Moment end) const;

 private:
  struct Slice {
    std::size_t piece;
    Taped start;
    Taped end;
  };

  [[nodiscard]] Taped taped(Moment moment) const;
  [[nodiscard]] std::vector<Slice> slices(Moment start, Moment end, double longest) const;

  AssetMarket& market_;
  double drag_;
  double maturity_;
};

}  // namespace coarea::detail
