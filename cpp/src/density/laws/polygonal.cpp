#include "density/laws/polygonal.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <utility>

#include "base/gauss_legendre.hpp"
#include "density/laws/marginal.hpp"

namespace coarea::detail::fibres {
namespace {

/// Beyond this, adaptive quadrature takes fewer nodes.
constexpr std::size_t highest_degree = 60;

/// The density in u, which is t on a line and eᵗ on a ray.
class PolygonalFibres {
 public:
  PolygonalFibres(const std::vector<Marginal>& marginals, const std::vector<std::size_t>& triangles,
                  const Points& x, const Fibration& fibration, const Profile& limits)
      : ray_(fibration.kind == Fibration::Kind::radial),
        power_(ray_ ? x.dim - 1 : 0),
        triangles_(triangles.size()),
        nodes_(gauss_legendre((power_ + triangles_) / 2 + 1)),
        lower_(limits.lower),
        upper_(limits.upper) {
    factors_.reserve(x.count * triangles_);
    for (std::size_t i = 0; i < x.count; ++i) {
      for (const std::size_t j : triangles) {
        const Marginal& marginal = marginals[j];
        factors_.push_back({((ray_ ? 0 : x[i][j]) - marginal.loc) / marginal.scale,
                            (ray_ ? x[i][j] : fibration.direction[j]) / marginal.scale,
                            marginal.shape});
      }
      // A sample on the edge of the support may have a fibre of no length.
      const double total = integral(i, -infinity, infinity);
      inverse_totals_.push_back(total > 0 ? 1 / total : 0);
    }
  }

  [[nodiscard]] double mass(std::size_t i, double from, double to) const {
    return integral(i, from, to) * inverse_totals_[i];
  }

  [[nodiscard]] double log_density(std::size_t i, double t) const {
    const double u = ray_ ? std::exp(t) : t;
    double density = inverse_totals_[i];
    for (std::size_t k = 0; k < triangles_; ++k) {
      const Factor& factor = factors_[i * triangles_ + k];
      density *= std::max(triangular_density(factor.mode, factor.start + factor.rate * u), 0.0);
    }
    return std::log(density) + (ray_ ? static_cast<double>(power_ + 1) * t : 0);
  }

 private:
  /// A standardised coordinate is start + rate u.
  struct Factor {
    double start;
    double rate;
    double mode;
  };

  [[nodiscard]] double integral(std::size_t i, double from, double to) const {
    from = std::max(from, lower_[i]);
    to = std::min(to, upper_[i]);
    if (!(from < to)) return 0;
    std::array<double, highest_degree + 2> cuts{ray_ ? std::exp(from) : from,
                                                ray_ ? std::exp(to) : to};
    std::size_t count = 2;
    for (std::size_t k = 0; k < triangles_; ++k) {
      const Factor& factor = factors_[i * triangles_ + k];
      const double kink = (factor.mode - factor.start) / factor.rate;
      if (kink > cuts[0] && kink < cuts[1]) cuts[count++] = kink;
    }
    std::sort(cuts.data(), cuts.data() + count);
    double total = 0;
    for (std::size_t c = 1; c < count; ++c) total += between_kinks(i, cuts[c - 1], cuts[c]);
    return total;
  }

  [[nodiscard]] double between_kinks(std::size_t i, double from, double to) const {
    std::array<double, highest_degree / 2 + 1> terms;
    for (std::size_t n = 0; n < nodes_.size(); ++n) terms[n] = nodes_[n].weight * (to - from);
    const auto multiply = [&](double first, double last) {
      for (std::size_t n = 0; n < nodes_.size(); ++n)
        terms[n] *= first + (last - first) * nodes_[n].place;
    };
    for (std::size_t k = 0; k < power_; ++k) multiply(from, to);
    for (std::size_t k = 0; k < triangles_; ++k) {
      const auto [start, rate, mode] = factors_[i * triangles_ + k];
      const double first = std::clamp(start + rate * from, 0.0, 1.0);
      const double last = std::clamp(start + rate * to, 0.0, 1.0);
      multiply(triangular_density(mode, first), triangular_density(mode, last));
    }
    return std::accumulate(terms.data(), terms.data() + nodes_.size(), 0.0);
  }

  bool ray_;
  std::size_t power_;
  std::size_t triangles_;
  std::vector<GaussNode> nodes_;
  Reals lower_, upper_;
  std::vector<Factor> factors_;  // by fibre, then triangle
  Reals inverse_totals_;
};

}  // namespace

bool make_polygonal(const std::vector<Marginal>& marginals, const std::vector<std::size_t>& moving,
                    const Points& x, const Fibration& fibration, Profile& profile) {
  std::vector<std::size_t> triangles;
  for (const std::size_t j : moving) {
    if (marginals[j].kind == Marginal::Kind::triangular) {
      triangles.push_back(j);
    } else if (marginals[j].kind != Marginal::Kind::uniform) {
      return false;
    }
  }
  const std::size_t power = fibration.kind == Fibration::Kind::radial ? x.dim - 1 : 0;
  if (power + triangles.size() > highest_degree) return false;
  const auto fibres =
      std::make_shared<PolygonalFibres>(marginals, triangles, x, fibration, profile);
  profile.normalised = true;
  profile.log_f = [fibres](const Nodes& nodes, double* out) {
    for (std::size_t n = 0; n < nodes.count; ++n)
      out[n] = fibres->log_density(nodes.index[n], nodes.t[n]);
  };
  profile.masses = [fibres](const Pieces& pieces, double* out) {
    for (std::size_t p = 0; p < pieces.index.size(); ++p)
      out[p] = fibres->mass(pieces.index[p], pieces.from[p], pieces.to[p]);
  };
  return true;
}

}  // namespace coarea::detail::fibres
