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
  const Mask alive = odd + map.lead > PriceMap::least;
  const Batch p = max(odd + map.lead, Batch(PriceMap::least));
  const Batch inverse = 1.0 / p;
  const double power = map.blur == 0 ? 1 / map.power : 1;
  Jet by_p{power * log(p), power * inverse, -power * inverse * inverse};
  if (map.blur != 0) {
    const double half_power = (1 / map.power - 1) / 2;
    const Batch square = fma(p, p + map.tilt, Batch(map.blur * map.blur));
    const Batch rate = (p + p + map.tilt) / square;
    by_p.value += half_power * log(square);
    by_p.slope += half_power * rate;
    by_p.bend += half_power * (2.0 / square - rate * rate);
  }
  return {by_p.value + map.log_scale, only(alive, by_p.slope * even),
          only(alive, by_p.bend * even * even + by_p.slope * odd)};
}

COAREA_INLINE Jet log_price_of(const PriceMap& map, Batch state) {
  return map.power == 0 ? Jet{state, Batch(1), Batch(0)} : absorbing_log_price(map, state);
}

COAREA_INLINE Jet row_at(const CurvedSteps::Place& place, const double* places, Batch x) {
  const Cells cells((x - place.origin) * place.inverse_width, place.cells);
  Batch c0, c1, c2, c3;
  cells.load(places + place.first, c0, c1, c2, c3);
  const Batch t = cells.t;
  const Batch half_bend = fma(3.0 * c3, t, c2);
  const double scale = place.inverse_width;
  return {fma(fma(c3, t, c2), t * t, fma(c1, t, c0)), scale * fma(half_bend + c2, t, c1),
          (2 * scale * scale) * half_bend};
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
    const Four w = Four::weights(along_columns_);
    const Four rows = Four::weights(along_rows_);
    double* row = by_coefficient + first_;
    for (const Batch& share : {rows.a, rows.b, rows.c, rows.d}) {
      const Batch weight = derivative * share;
      const Four part{weight * w.a, weight * w.b, weight * w.c, weight * w.d};
      add_cells(row, at_, part.a.low, part.b.low, part.c.low, part.d.low);
      add_cells(row, at_ + Half::size, part.a.high, part.b.high, part.c.high, part.d.high);
      row += stride_;
    }
  }

 private:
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

/// One asset's step y' = Q(y, N), with its derivatives.
struct StepJet {
  /// `x` is the log-price of the state y.
  COAREA_INLINE StepJet(const CurvedSteps& tables, std::size_t i, const Jet& x, Batch normal) {
    const CurvedSteps::Law& law = tables.laws[i];
    const Jet u = row_at(law.place, tables.places.data(), x.value);
    const auto sheet = SheetPoint(law.move, u.value, normal).values(tables.coefficients.data());
    const Batch row_slope = u.slope * x.slope;
    row = u.value;
    move = sheet.value;
    by_state = fma(sheet.by_row, row_slope, 1.0);
    by_normal = sheet.by_argument;
    by_state_twice = sheet.by_row_twice * row_slope * row_slope +
                     sheet.by_row * (u.bend * x.slope * x.slope + u.slope * x.bend);
    by_both = sheet.by_both * row_slope;
    by_normal_twice = sheet.by_argument_twice;
  }

  /// The change a in the normal that does as much as a unit of y, and ∂a / ∂N. The score of y is
  /// a (C⁻¹ N) - ∂a / ∂N, for the correlation C.
  struct Equivalent {
    Batch shift;
    Batch by_normal;
  };
  [[nodiscard]] COAREA_INLINE Equivalent equivalent() const {
    const Batch inverse = 1.0 / by_normal;
    const Batch shift = by_state * inverse;
    return {shift, fnma(shift, by_normal_twice, by_both) * inverse};
  }

  Batch row;
  Batch move;  // y' - y
  Batch by_state;
  Batch by_normal;
  Batch by_state_twice;
  Batch by_both;
  Batch by_normal_twice;
};

/// That move alone.
COAREA_INLINE Batch step_move(const CurvedSteps& tables, std::size_t i, Batch x, Batch normal) {
  const CurvedSteps::Law& law = tables.laws[i];
  const Batch row = row_at(law.place, tables.places.data(), x).value;
  return SheetPoint(law.move, row, normal).value(tables.coefficients.data());
}

}  // namespace coarea::detail::COAREA_TARGET
