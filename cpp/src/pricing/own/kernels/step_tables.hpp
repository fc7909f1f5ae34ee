// The tables of CurvedSteps, at one argument in each lane.
#pragma once

#include "models/curved_steps.hpp"
#include "simd/cells.hpp"
#include "simd/math.hpp"

namespace coarea::detail::COAREA_TARGET {

/// A function's value and first two derivatives.
struct Jet {
  Batch value;
  Batch slope;
  Batch bend;
};

/// The log-price of a state that can reach 0 (see PriceMap).
[[gnu::noinline]] inline Jet absorbing_log_price(const PriceMap& map, Batch state) {
  const Batch grown = exp(clamp(state, 300));
  const Batch shrunk = 1.0 / grown;
  const Batch odd = 0.5 * (grown - shrunk);
  const Batch even = 0.5 * (grown + shrunk);
  const Mask alive = odd > PriceMap::least;
  const Batch p = max(odd, Batch(PriceMap::least));
  const Batch inverse = only(alive, 1.0 / p);
  const double root = 1 / map.power;
  return {fma(select(alive, Batch(root), Batch(root > 1 ? root : 1)), log(p), Batch(map.log_scale)),
          root * even * inverse, -root * inverse * inverse};
}

/// Of c0 + c1 t + c2 t² + c3 t³.
COAREA_INLINE Jet cubic_at(Batch c0, Batch c1, Batch c2, Batch c3, Batch t, double scale) {
  const Batch half_bend = fma(3.0 * c3, t, c2);
  return {fma(fma(c3, t, c2), t * t, fma(c1, t, c0)), scale * fma(half_bend + c2, t, c1),
          (2 * scale * scale) * half_bend};
}

COAREA_INLINE Jet row_at(const CurvedSteps::Place& place, const double* places, Batch x) {
  const Cells cells((x - place.origin) * place.inverse_width, place.cells);
  Batch c0, c1, c2, c3;
  cells.load(places + place.first, c0, c1, c2, c3);
  return cubic_at(c0, c1, c2, c3, cells.t, place.inverse_width);
}

/// Four numbers: neighbouring coefficients of a cubic B-spline, or their weights.
struct Four {
  Batch a, b, c, d;

  COAREA_INLINE static Four weights(Batch t) {
    const Batch s = 1.0 - t;
    const Batch t2 = t * t;
    const Batch s2 = s * s;
    return {s2 * (s * (1.0 / 6)), fma(t2, fma(t, 0.5, -1.0), 2.0 / 3),
            fma(s2, fma(s, 0.5, -1.0), 2.0 / 3), t2 * (t * (1.0 / 6))};
  }
  [[nodiscard]] COAREA_INLINE Batch dot(const Four& w) const {
    return fma(a, w.a, b * w.b) + fma(c, w.c, d * w.d);
  }
  /// By differences, which stay exact far along a straight end cell.
  [[nodiscard]] COAREA_INLINE Jet at(Batch t) const {
    const Batch first = 0.5 * (c - a);
    const Batch second = (c - b) - (b - a);
    const Batch third = fnma(Batch(3), c - b, d - a);
    const Batch bend = fma(third, t, second);
    const Batch inner = fma(third, t * (1.0 / 6), 0.5 * second);
    return {fma(fma(inner, t, first), t, fma(second, 1.0 / 6, b)),
            fma(0.5 * (bend + second), t, first), bend};
  }
};

/// A sheet at one point. Derivatives that go unused cost nothing.
class SheetPoint {
 public:
  /// In the row u, and in the second argument.
  struct Values {
    Batch value;
    Batch by_row;
    Batch by_argument;
    Batch by_row_twice;
    Batch by_both;
    Batch by_argument_twice;
  };

  COAREA_INLINE SheetPoint(const CurvedSteps::Sheet& sheet, Batch row, Batch argument)
      : stride_(sheet.columns + 3), first_(sheet.first), scale_(sheet.inverse_width) {
    const Batch column = (argument - sheet.origin) * scale_;
    const Batch i = cell_of(row, sheet.rows);
    const Batch j = cell_of(column, sheet.columns);
    along_rows_ = row - i;
    along_columns_ = column - j;
    (as_word(fma(i, static_cast<double>(stride_), j + 0x1p52)) & Word(0xffffffff)).store(at_);
    // Reading the indices back from memory is cheaper than extracting them from registers.
    asm("" : "+m"(at_));
  }

  [[nodiscard]] COAREA_INLINE Batch value(const double* coefficients) const {
    const Four w = Four::weights(along_columns_);
    const double* row = coefficients + first_;
    const Four rows{load(row).dot(w), load(row + stride_).dot(w), load(row + 2 * stride_).dot(w),
                    load(row + 3 * stride_).dot(w)};
    return rows.at(along_rows_).value;
  }

  [[nodiscard]] COAREA_INLINE Values values(const double* coefficients) const {
    const double* row = coefficients + first_;
    const Jet a = load(row).at(along_columns_);
    const Jet b = load(row + stride_).at(along_columns_);
    const Jet c = load(row + 2 * stride_).at(along_columns_);
    const Jet d = load(row + 3 * stride_).at(along_columns_);
    const Jet value = Four{a.value, b.value, c.value, d.value}.at(along_rows_);
    const Jet slope = Four{a.slope, b.slope, c.slope, d.slope}.at(along_rows_);
    const Jet bend = Four{a.bend, b.bend, c.bend, d.bend}.at(along_rows_);
    return {value.value, value.slope,          scale_ * slope.value,
            value.bend,  scale_ * slope.slope, (scale_ * scale_) * bend.value};
  }

  /// Adds a derivative in the value to those in the coefficients.
  COAREA_INLINE void pull_back(Batch derivative, double* by_coefficient) const {
    spread(derivative, Four::weights(along_columns_), by_coefficient);
  }

  /// The same, with one in its slope in the second argument.
  COAREA_INLINE void pull_back(Batch by_value, Batch by_slope, double* by_coefficient) const {
    const Batch t = along_columns_;
    const Batch s = 1.0 - t;
    const Batch by = scale_ * by_slope;
    const Four w = Four::weights(t);
    spread(Batch(1),
           {by_value * w.a - by * (0.5 * s * s), by_value * w.b + by * t * fma(t, 1.5, -2.0),
            by_value * w.c - by * s * fma(s, 1.5, -2.0), by_value * w.d + by * (0.5 * t * t)},
           by_coefficient);
  }

 private:
  COAREA_INLINE void spread(Batch factor, const Four& w, double* by_coefficient) const {
    const Four rows = Four::weights(along_rows_);
    double* row = by_coefficient + first_;
    for (const Batch& share : {rows.a, rows.b, rows.c, rows.d}) {
      const Batch weight = factor * share;
      const Four part{weight * w.a, weight * w.b, weight * w.c, weight * w.d};
      add_cells(row, at_, part.a.low, part.b.low, part.c.low, part.d.low);
      add_cells(row, at_ + Half::size, part.a.high, part.b.high, part.c.high, part.d.high);
      row += stride_;
    }
  }

  // Adding 2^52 rounds to an integer. A NaN takes the first cell.
  COAREA_INLINE static Batch cell_of(Batch u, double count) {
    return (min(select(u > 0.5, u, Batch(0.5 + 1e-9)), Batch(count - 0.5 - 1e-9)) +
            (0x1p52 - 0.5)) -
           0x1p52;
  }

  [[nodiscard]] COAREA_INLINE Four load(const double* row) const {
    Four four;
    load_cells(row, at_, four.a.low, four.b.low, four.c.low, four.d.low);
    load_cells(row, at_ + Half::size, four.a.high, four.b.high, four.c.high, four.d.high);
    return four;
  }

  std::size_t stride_;
  std::size_t first_;
  double scale_;
  Batch along_rows_;
  Batch along_columns_;
  std::uint64_t at_[lanes];
};

/// A strip at one point. Its rows are its cells.
COAREA_INLINE SheetPoint::Values strip_at(const CurvedSteps::Place& place, const double* places,
                                          Batch row, Batch normal) {
  const Cells cells(row, place.cells);
  const Batch bent = clamp(normal, CurvedSteps::last_bent_normal);
  const Batch square = bent * bent;
  const Batch cube = square * bent;
  const Mask bends = bent == normal;
  const auto in_normal = [&](const Four& c) __attribute__((always_inline)) {
    const Batch half_bend = only(bends, fma(c.d, 3.0 * bent, c.c));
    return Jet{fma(c.b, normal, c.a) + fma(c.d, cube, c.c * square),
               fma(half_bend + c.c, only(bends, bent), c.b), half_bend};
  };
  const auto lower_halves = [](const Four& c) __attribute__((always_inline)) {
    return Four{as_batch(as_word(c.a) << 32), as_batch(as_word(c.b) << 32),
                as_batch(as_word(c.c) << 32), as_batch(as_word(c.d) << 32)};
  };
  Four c;
  cells.load(places + place.first, c.a, c.b, c.c, c.d);
  const Jet c0 = in_normal(c);
  const Jet c2 = in_normal(lower_halves(c));
  cells.load(places + place.first + 4 * std::size_t{place.cells}, c.a, c.b, c.c, c.d);
  const Jet c1 = in_normal(c);
  const Jet c3 = in_normal(lower_halves(c));
  const Jet value = cubic_at(c0.value, c1.value, c2.value, c3.value, cells.t, 1);
  const Jet slope = cubic_at(c0.slope, c1.slope, c2.slope, c3.slope, cells.t, 1);
  const Jet half_bend = cubic_at(c0.bend, c1.bend, c2.bend, c3.bend, cells.t, 1);
  return {value.value, value.slope, slope.value, value.bend, slope.slope, 2.0 * half_bend.value};
}

/// The change a in a step's normal that does as much as a unit of its state y, and ∂a / ∂N. The
/// score of y is a (C⁻¹ N) - ∂a / ∂N, for the correlation C.
struct Equivalent {
  COAREA_INLINE static Equivalent of(Batch by_state, Batch by_normal, Batch by_both,
                                     Batch by_normal_twice) {
    const Batch inverse = 1.0 / by_normal;
    const Batch shift = by_state * inverse;
    return {shift, fnma(shift, by_normal_twice, by_both) * inverse};
  }

  Batch shift;
  Batch by_normal;
};

/// One asset's step y' = Q(y, N), with its derivatives.
struct StepJet {
  /// `x` is the log-price of the state y.
  COAREA_INLINE StepJet(const CurvedSteps& tables, std::size_t i, const Jet& x, Batch normal) {
    const CurvedSteps::Law& law = tables.laws[i];
    const double* places = tables.places.data();
    if (law.is_strip) {
      const double scale = law.place.inverse_width;
      row = (x.value - law.place.origin) * scale;
      set(strip_at(law.place, places, row, normal), scale * x.slope, scale * x.bend);
    } else {
      const Jet u = row_at(law.place, places, x.value);
      row = u.value;
      set(SheetPoint(law.move, row, normal).values(tables.coefficients.data()), u.slope * x.slope,
          u.bend * x.slope * x.slope + u.slope * x.bend);
    }
  }

  [[nodiscard]] COAREA_INLINE Equivalent equivalent() const {
    return Equivalent::of(by_state, by_normal, by_both, by_normal_twice);
  }

  Batch row;
  Batch move;  // y' - y
  Batch by_state;
  Batch by_normal;
  Batch by_state_twice;
  Batch by_both;
  Batch by_normal_twice;

 private:
  COAREA_INLINE void set(const SheetPoint::Values& at, Batch row_slope, Batch row_bend) {
    move = at.value;
    by_state = fma(at.by_row, row_slope, 1.0);
    by_normal = at.by_argument;
    by_state_twice = at.by_row_twice * row_slope * row_slope + at.by_row * row_bend;
    by_both = at.by_both * row_slope;
    by_normal_twice = at.by_argument_twice;
  }
};

/// That move alone.
COAREA_INLINE Batch step_move(const CurvedSteps& tables, std::size_t i, Batch x, Batch normal) {
  const CurvedSteps::Law& law = tables.laws[i];
  const double* places = tables.places.data();
  if (law.is_strip)
    return strip_at(law.place, places, (x - law.place.origin) * law.place.inverse_width, normal)
        .value;
  return SheetPoint(law.move, row_at(law.place, places, x).value, normal)
      .value(tables.coefficients.data());
}

/// Adds a derivative in a step's move to the sums.
COAREA_INLINE void add_by_move(const CurvedSteps::Law& law, Batch row, Batch normal,
                               Batch derivative, double* by_coefficient) {
  if (!law.is_strip) return SheetPoint(law.move, row, normal).pull_back(derivative, by_coefficient);
  Cells cells(row, law.place.cells);
  cells.t = clamp(normal, CurvedSteps::last_bent_normal);
  cells.add_powers(by_coefficient + law.move.first, derivative);
}

}  // namespace coarea::detail::COAREA_TARGET
