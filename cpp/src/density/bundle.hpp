#pragma once

#include "density/laws/distribution.hpp"
#include "density/notes.hpp"

namespace coarea::detail::fibres {

/// The fibres through some samples, each with the conditional law of t on it. Building it finds
/// each normaliser, once for any number of thresholds.
class Bundle {
 public:
  Bundle(const Distribution& law, const Fibration& fibration, const Samples& samples, Notes& notes,
         bool closed_forms = true);

  [[nodiscard]] const Fibration& fibration() const { return fibration_; }
  [[nodiscard]] const Points& points() const { return x_; }
  [[nodiscard]] Notes& notes() const { return notes_; }
  /// Where a fibre's mass lies.
  [[nodiscard]] const Range& range(std::size_t i) const { return ranges_[i]; }
  [[nodiscard]] bool closed_form() const { return profile_.family.has_value(); }

  /// A function at the nodes, row by row.
  [[nodiscard]] Reals evaluate(const Function& function, const Nodes& nodes) const;
  /// The same, refusing a value that is not finite.
  [[nodiscard]] Reals evaluate_g(const Function& g, const Nodes& nodes) const;
  /// The conditional density of t.
  [[nodiscard]] Reals density(const Nodes& nodes) const;
  /// For each piece a row: its conditional probability, then the integral of each component of g.
  /// Each sample is a witness to g on its own fibre.
  [[nodiscard]] Reals integrate(const Pieces& pieces, const Function& g = {}) const;
  /// Finds the first `count` normalisers of a user's density again. The first time each sample was
  /// a node, so one inside a narrow peak saw it; now it lies between nodes, as for other samples.
  void audit(std::size_t count) const;
  /// Whether the density along a fibre is known only through its normaliser.
  [[nodiscard]] bool needs_normaliser() const { return !closed_form() && !profile_.normalised; }

 private:
  void normalise();
  void log_density(const Nodes& nodes, double* out) const;
  [[nodiscard]] Reals masses(const Pieces& pieces) const;
  [[noreturn]] void refuse_nan() const;

  const Fibration& fibration_;
  Points x_;
  Notes& notes_;
  Profile profile_;
  std::vector<Range> limits_;  // as declared
  std::vector<Range> ranges_;  // as found
  Reals log_normalisers_;
};

}  // namespace coarea::detail::fibres
