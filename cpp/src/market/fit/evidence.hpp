// What the fit reads from the quotes and the forward before it starts. All of it is smooth in them,
// and is recorded on their tape, so that risk allows for it.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "market/legs.hpp"
#include "market/local_surface.hpp"

namespace coarea::detail::fitting {

struct Evidence {
  struct Quote {
    Taped vol;
    Taped moneyness;  // the log of strike over forward
    Taped error;      // in volatility
    /// Misses cost their square up to about this size, and grow linearly beyond it.
    Taped tolerance;
  };
  /// A time in which the local volatility is constant.
  struct Part {
    double end;
    Taped deviation;  // the unit of its knots
    Taped steps;      // what its legs are cut from
    std::vector<DupireLeg> legs;
    double centre = 0;  // the moneyness from which its knots are measured
  };
  struct Smile {
    double expiry;
    Taped level;     // the volatility near the money, at this expiry and those near it
    Taped variance;  // roughly, up to this expiry
    std::vector<Quote> quotes;
    /// How far down and up quotes tell its shape, in `knot_scale`.
    std::array<Taped, 2> edges;
    /// Since the expiry before. They share one shape.
    std::vector<Part> parts;
  };

  /// `vols` stands for those of `quotes`.
  Evidence(const Quotes& quotes, const std::vector<Taped>& vols, const TapedForward& forward);

  std::vector<Smile> smiles;
};

}  // namespace coarea::detail::fitting
