// The forward equation on a grid of prices, as a chain that moves to a neighbouring node with the
// diffusion's own mean and variance. It is of second order in the spacing. The end nodes absorb.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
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
  /// The nodes between two walls, which are left out.
  struct Open {
    std::size_t first;
    std::size_t end;
  };
  struct Rates {
    std::vector<double> vol;
    std::vector<double> up;
    std::vector<double> down;
  };
  struct Substep {
    std::size_t slot;
    double length;
    double stretch;  // the derivative of its length
    Open open;
    std::vector<double> factors;
    std::vector<double> adjoint;
  };
  struct Drop {
    std::size_t slot;
    std::vector<Move::Entry> entries;
    double adjoint;
  };

  const Rates& rates(std::size_t slot);
  [[nodiscard]] Open open_between(double lower, double upper) const;
  Move diffuse(std::size_t slot, double length, double stretch, Open open);
  Move keep_between(double lower, double upper, bool walls);
  Move drop(std::size_t slot, Open open, bool spread);
  void add_slot_adjoint(std::size_t slot, const std::vector<double>& by_rate,
                        Diffusion::Adjoint& adjoint);

  const Diffusion& diffusion_;
  std::vector<double> prices_;
  std::vector<double> log_prices_;
  std::map<std::size_t, Rates> rates_;
  std::map<std::tuple<std::size_t, std::int64_t, std::int64_t, std::size_t, std::size_t>, Substep>
      substeps_;
  std::map<std::tuple<double, double, bool>, std::vector<double>> shares_;
  std::deque<Drop> drops_;
};

}  // namespace coarea::detail
