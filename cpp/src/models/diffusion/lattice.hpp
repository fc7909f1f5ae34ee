// The forward equation on a grid of prices, as a chain that moves to a neighbouring node with the
// diffusion's own mean and variance. It is of second order in the spacing. The end nodes absorb.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <tuple>
#include <vector>

#include "models/diffusion/diffusion.hpp"
#include "models/diffusion/moves.hpp"

namespace coarea::detail {

/// Mass outside these bounds is lost at every instant from `start` to `end`, which may be equal. A
/// bound that is watched continuously should be a node. 0 and infinity stand for none.
struct Watch {
  double start;
  double end;
  double lower;
  double upper;
  /// Watching many close dates is like watching bounds that are further out by this times the
  /// volatility. Such a soft wall takes in mass at a finite rate, and no dividend may fall in it.
  /// At its end, a bound's node holds the mass that its cell would if the density went on across
  /// it.
  double softness = 0;
};

/// How finely time is cut.
struct Pace {
  /// Over a whole passage, and between any two dates that it watches.
  double substeps = 8;
  double between_watches = 1;
  /// Whether the adjoint is to have the derivative in a stretch of every date.
  bool stretches = false;
};

/// A span of time, as moves on one lattice, which must outlive it.
class Passage {
 public:
  /// Each takes rows of `width` columns, one row for each node (see moves.hpp).
  void carry_masses(double* masses, std::size_t width) const;
  void carry_values(double* values, std::size_t width) const;
  /// Also adds to the derivatives that the lattice holds.
  void carry_adjoint(const double* masses, double* values, std::size_t width) const;

 private:
  friend class Lattice;
  std::vector<Move> moves_;
  std::size_t nodes_ = 0;
};

/// Keeps what its passages share, so one thread uses it at a time.
class Lattice {
 public:
  /// The prices increase, and the first may be 0. There are at least four.
  Lattice(const Diffusion& diffusion, std::vector<double> prices);
  Lattice(const Lattice&) = delete;
  Lattice& operator=(const Lattice&) = delete;
  ~Lattice() = default;

  [[nodiscard]] const std::vector<double>& prices() const { return prices_; }
  /// The share of a node's cell, which reaches halfway to its neighbours, between the bounds.
  [[nodiscard]] double share_between(std::size_t node, double lower, double upper) const;

  /// From `start` to `end`. A dividend or a watched date counts at `end`, and not at `start`.
  Passage passage(double start, double end, const std::vector<Watch>& watches, const Pace& pace);
  /// Moves the derivatives that its passages have gathered into `adjoint`.
  void take_adjoint(Diffusion::Adjoint& adjoint);

 private:
  /// The nodes between two walls, which are left out unless they are soft.
  struct Open {
    std::size_t first;
    std::size_t end;
    double softness;
  };
  /// The gaps to a node's neighbours as shares of its price, and its rates for a unit of variance.
  struct Gaps {
    double above;
    double below;
    double up;
    double down;
  };
  /// A node's two rates are linear in the variance and the drift of dX / X.
  struct Stencil {
    double up_by_variance;
    double up_by_drift;
    double down_by_variance;
    double down_by_drift;
  };
  /// Each node's volatility, then its rate up, then its rate down.
  using Rates = std::vector<double>;
  struct Substep {
    std::size_t slot;
    double length;
    double stretch;  // the derivative of its length
    Open open;
    /// Three factors for each node, and then two derivatives.
    std::vector<double> numbers;
  };
  struct Drop {
    std::size_t slot;
    std::vector<Move::Entry> entries;
    double adjoint;
  };

  [[nodiscard]] Stencil stencil_at(std::size_t node, double variance, double drift) const;
  /// The rates at a soft wall, their derivatives in the volatility and the drift, and that of the
  /// rate outwards in the log of the softness. Each array is by direction: up, then down.
  struct Leak {
    std::array<double, 2> rate;
    std::array<double, 2> by_vol;
    std::array<double, 2> by_drift;
    double by_softness;
  };
  [[nodiscard]] bool is_soft(const Open& open, std::size_t node) const;
  Leak leak_at(std::size_t slot, const Open& open, std::size_t node);
  const Rates& rates(std::size_t slot);
  [[nodiscard]] Open open_between(const Watch& walls) const;
  Move diffuse(std::size_t slot, double length, double stretch, Open open);
  Move keep_between(const Watch& bounds, bool walls);
  Move after_soft_wall(std::size_t slot, const Watch& walls);
  Move drop(std::size_t slot, Open open, bool spread);
  /// Adds its derivatives in each node's volatility, and then drift. Gives that in the stretch.
  double take_adjoint(Substep& substep, std::vector<double>& by_node);

  const Diffusion& diffusion_;
  std::vector<double> prices_;
  std::vector<double> log_prices_;
  std::vector<Gaps> gaps_;
  std::map<std::size_t, Rates> rates_;
  std::map<std::tuple<std::size_t, std::int64_t, std::int64_t, std::size_t, std::size_t, double>,
           Substep>
      substeps_;
  std::map<std::tuple<double, double, bool, bool>, std::vector<double>> shares_;
  std::list<std::vector<double>> soft_shares_;
  std::list<Drop> drops_;
};

}  // namespace coarea::detail
