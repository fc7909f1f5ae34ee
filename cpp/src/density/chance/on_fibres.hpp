// What the estimators share that integrate linear constraints along fibres.
#pragma once

#include "density/chance/constraints.hpp"
#include "density/notes.hpp"
#include "density/pilot.hpp"

namespace coarea::detail::fibres {

/// A limit on u, where a point is x + u direction, or origin + u (x - origin).
struct End {
  static constexpr std::size_t no_row = max_size;

  double u;
  std::size_t row = no_row;
  double rate = 0;     // of that row's value in u
  bool upper = false;  // which of its bounds
};

struct Ends {
  End low = {-infinity};
  End high = {infinity};

  /// To where row r holds, if its value is start + rate u.
  void narrow(const Row& row, std::size_t r, double start, double rate) {
    const double enters = ((rate > 0 ? row.lower : row.upper) - start) / rate;
    const double leaves = ((rate > 0 ? row.upper : row.lower) - start) / rate;
    if (enters > low.u) low = {enters, r, rate, rate < 0};
    if (leaves < high.u) high = {leaves, r, rate, rate > 0};
  }
};

/// The outputs are those of `Terms`, in order.
class OnFibres : public ChanceEstimand {
 public:
  OnFibres(const Constraints& constraints, const Sampling& sampling, Sampler chosen);

  [[nodiscard]] Workload workload() const final;
  [[nodiscard]] Findings judged(const Tally& tally) const final;
  [[nodiscard]] Findings report(const Tally& tally) const final;

 protected:
  /// One row's non-zero terms: for each sample that has any, those for the upper bound, the lower
  /// bound and each weight.
  struct Hits {
    Reals terms;
    std::vector<std::size_t> start;  // by sample: 1 + where its terms start, or 0
  };

  struct Terms {
    Reals probability;
    /// For each sample: the whole boundary's weight, and the terms for shared upper and lower
    /// bounds.
    Reals boundary;
    std::vector<Hits> hits;
  };

  /// A rough count of operations for each sample.
  [[nodiscard]] virtual std::size_t work() const = 0;
  /// `values` are those of the rows, sample by sample.
  virtual void add_terms(const Samples& samples, const Reals& values, Terms& terms,
                         Notes& notes) const = 0;
  [[nodiscard]] Terms terms_of(const Samples& samples, Notes& notes) const;
  /// Adds the place where a sample's fibre meets a row's bound, at a `point` of `law_`.
  void add_crossing(std::size_t sample, const End& end, double weight, const Reals& point,
                    Terms& terms) const;

  Constraints given_;
  Constraints dense_;  // under a law with a density
  const Distribution& law_;
  const std::vector<Row>& rows_;
  Pilot pilot_;
  /// Roughly each row's standard deviation.
  Reals spreads_;

 private:
  std::size_t width_;
};

}  // namespace coarea::detail::fibres
