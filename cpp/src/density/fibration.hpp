// A family of curves that fills the space, one through each point. Each curve is a fibre.
#pragma once

#include <functional>
#include <string>

#include "coarea/sensitivity.hpp"
#include "density/common.hpp"

namespace coarea::detail::fibres {

struct Pilot;

struct Fibration {
  enum class Kind {
    line,    ///< x + t direction
    radial,  ///< origin + eᵗ (x - origin), with volume element exp(dim t)
    user,    ///< move(x, t), where h is t
  };
  /// Keeps eᵗ and its square in range.
  static constexpr double radial_reach = 300;

  static Fibration line(const Pilot& pilot, Reals direction);
  static Fibration coordinate(const Pilot& pilot, std::size_t index);
  static Fibration radial(const Pilot& pilot, Reals origin);
  static Fibration user(const Pilot& pilot, const Mapping& mapping, const Function& h);

  /// Hands the nodes' points to use(points, first node), in batches that fit the cache.
  void visit(const Points& x, const Nodes& nodes,
             const std::function<void(const Points&, std::size_t)>& use) const;
  /// Where each point lies on its own fibre.
  [[nodiscard]] Reals positions(const Points& x) const;
  /// Where the fibre through x passes the middle of the law.
  [[nodiscard]] double centre(const double* x) const;

  Kind kind = Kind::line;
  std::string name = {};
  Reals direction = {};
  Reals origin = {};
  const Mapping* mapping = nullptr;
  const Function* h = nullptr;
  /// The limits of t.
  double lower = -infinity;
  double upper = infinity;
  /// The law's spread in t, from its quartiles and from its extremes.
  double width = 1;
  double outer_width = 1;
  /// See quadrature::Scrutiny. It is odd, which keeps a node at the peak.
  int panels = 1;
  /// What `centre` needs.
  Reals projection = {};
  double offset = 0;
};

}  // namespace coarea::detail::fibres
