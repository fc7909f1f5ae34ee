// A family of curves that fills the space, one through each point.
#pragma once

#include <functional>
#include <string>

#include "coarea/sensitivity.hpp"
#include "density/common.hpp"

namespace coarea::detail::fibres {

struct Pilot;

struct Fibre {
  enum class Kind {
    line,    ///< x + t direction
    radial,  ///< origin + eᵗ (x - origin), with volume element exp(dim t)
    user,    ///< move(x, t), where h is t
  };
  /// Keeps eᵗ and its square in range.
  static constexpr double radial_reach = 300;

  static Fibre line(const Pilot& pilot, Vector direction);
  static Fibre coordinate(const Pilot& pilot, std::size_t index);
  static Fibre radial(const Pilot& pilot, Vector origin);
  static Fibre user(const Pilot& pilot, const Mapping& mapping, const Function& h);

  /// Hands the nodes' points to use(points, first node), in batches that fit the cache.
  void visit(const Points& x, const Nodes& nodes,
             const std::function<void(const Points&, std::size_t)>& use) const;
  /// Where each point lies on its own fibre.
  [[nodiscard]] Vector positions(const Points& x) const;
  /// Where the fibre through x passes the middle of the law.
  [[nodiscard]] double centre(const double* x) const;

  Kind kind = Kind::line;
  std::string name = {};
  Vector direction = {};
  Vector origin = {};
  const Mapping* mapping = nullptr;
  const Function* h = nullptr;
  /// The limits of t.
  double lower = -infinity;
  double upper = infinity;
  /// The law's spread in t, from its quartiles and from its extremes.
  double width = 1;
  double outer_width = 1;
  /// What `centre` needs.
  Vector projection = {};
  double offset = 0;
};

}  // namespace coarea::detail::fibres
