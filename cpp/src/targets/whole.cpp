// The functions of pricing/whole/several/kernels.hpp.
#include "pricing/whole/several/kernels.hpp"
#include "simd/math.hpp"
#include "simd/registers.hpp"

namespace coarea::detail::COAREA_TARGET {

// As many sums as the registers hold beside their operands.
#ifdef __AVX512F__
constexpr std::size_t product_rows = 8;
constexpr std::size_t dot_rows = 4;
#else
constexpr std::size_t product_rows = 6;
constexpr std::size_t dot_rows = 3;
#endif
constexpr std::size_t dot_columns = 4;

/// Calls task(size, first) on blocks that cover `count`, with the size as a type.
template <std::size_t Size, class Task>
COAREA_INLINE void in_blocks(std::size_t first, std::size_t count, Task task) {
  for (; first + Size <= count; first += Size)
    task(std::integral_constant<std::size_t, Size>(), first);
  if constexpr (Size > 1) in_blocks<Size == 6 ? 4 : (Size + 1) / 2>(first, count, task);
}

/// The same, with all that is left in one block.
template <std::size_t Size, class Task>
COAREA_INLINE void in_any_blocks(std::size_t count, Task task, std::size_t first = 0) {
  for (; first + Size <= count; first += Size)
    task(std::integral_constant<std::size_t, Size>(), first);
  if constexpr (Size > 1) in_any_blocks<Size - 1>(count, task, first);
}

template <class Vector, std::size_t Rows>
COAREA_INLINE void multiply_block(const MatrixProduct& p, const double* a, const double* b,
                                  double* c) {
  const std::size_t width = p.width;
  const std::size_t row_stride = p.a_row_stride;
  const std::size_t inner_stride = p.a_inner_stride;
  Vector sums[Rows];
#pragma GCC unroll 8
  for (std::size_t r = 0; r < Rows; ++r) sums[r] = p.adds ? load<Vector>(c + r * width) : Vector(0);
  for (std::size_t k = p.inner; k > 0; --k, a += inner_stride, b += width) {
    const auto row = load<Vector>(b);
#pragma GCC unroll 8
    for (std::size_t r = 0; r < Rows; ++r) sums[r] = fma(Vector(a[r * row_stride]), row, sums[r]);
  }
#pragma GCC unroll 8
  for (std::size_t r = 0; r < Rows; ++r) store(sums[r], c + r * width);
}

void multiply_matrices(const MatrixProduct& product) {
  const MatrixProduct p = product;
  for (std::size_t batch = 0; batch < p.batches; ++batch) {
    const double* const b = p.b + batch * p.inner * p.width;
    double* const c = p.c + batch * p.rows * p.width;
    across(p.width, [&](auto kind, std::size_t column) {
      in_any_blocks<product_rows>(p.rows, [&](auto size, std::size_t row) {
        multiply_block<decltype(kind), size()>(p, p.a + row * p.a_row_stride, b + column,
                                               c + row * p.width + column);
      });
    });
  }
}

template <std::size_t Rows, std::size_t Columns>
COAREA_INLINE void dot_block(const RowDots& d, const double* a, const double* b, double* c) {
  const std::size_t width = d.width;
  Register sums[Rows * Columns];
#pragma GCC unroll 16
  for (Register& sum : sums) sum = Register(0);
  for (std::size_t batch = d.batches; batch > 0; --batch) {
    for (std::size_t i = 0; i < width; i += Register::size) {
#pragma GCC unroll 16
      for (std::size_t k = 0; k < Rows * Columns; ++k) {
        sums[k] = fma(load<Register>(a + k % Rows * width + i),
                      load<Register>(b + k / Rows * width + i), sums[k]);
      }
    }
    a += d.a_rows * width;
    b += d.b_rows * width;
  }
#pragma GCC unroll 16
  for (std::size_t k = 0; k < Rows * Columns; ++k)
    c[k % Rows * d.c_row_stride + k / Rows] += sum_of_lanes(sums[k]);
}

void add_dots(const RowDots& dots) {
  const RowDots d = dots;
  in_blocks<dot_rows>(0, d.a_rows, [&](auto rows, std::size_t r) {
    in_blocks<dot_columns>(0, d.b_rows, [&](auto columns, std::size_t s) {
      dot_block<decltype(rows)::value, columns()>(d, d.a + r * d.width, d.b + s * d.width,
                                                  d.c + r * d.c_row_stride + s);
    });
  });
}

void add_multiple(double* to, double weight, const double* from, std::size_t size) {
  for (std::size_t i = 0; i < size; i += Register::size)
    store(fma(Register(weight), load<Register>(from + i), load<Register>(to + i)), to + i);
}

void add_masked(double* to, const double* row_weights, const double* mask, const double* from,
                std::size_t rows, std::size_t width) {
  for (std::size_t r = 0; r < rows; ++r, to += width, from += width) {
    if (row_weights[r] == 0) continue;
    const Register weight(row_weights[r]);
    for (std::size_t i = 0; i < width; i += Register::size) {
      store(
          fma(weight * load<Register>(mask + i), load<Register>(from + i), load<Register>(to + i)),
          to + i);
    }
  }
}

// These two only set how the assets depend on one another, since each one's own law is restored
// exactly. So they trade accuracy for speed.

/// Φ⁻¹ to 1e-5, as `normal_quantile` has it, for p at least 1e-12 from 0 and 1.
COAREA_INLINE Batch rough_quantile(Batch p) {
  static constexpr Polynomial<12> ratio{{4.25068716205, 1.6794458297, -0.0769260413693,
                                         0.018155234683, -0.00175768097485, 0.00196515540937,
                                         0.00616517593987, -0.00936206472742, 0.000161648624467,
                                         0.00273212026124, -0.000170028874621, -0.000271037791522}};
  return (2.0 * p - 1.0) * ratio(sqrt(quantile_depth(p) + 4.0) - 3.75);
}

/// Φ to 1e-7, as a logistic function of an odd polynomial, and its derivative.
COAREA_INLINE Batch rough_cdf(Batch z, Batch& density) {
  static constexpr Polynomial<8> odd{{1.59577019428, 0.0726644950633, -6.29130046332e-05,
                                      -0.000111822253133, 8.22497354327e-06, -2.99421318624e-07,
                                      5.41937663518e-09, -3.80602201497e-11}};
  static constexpr Polynomial<8> slope = [] {
    Polynomial<8> derivative = odd;
    for (std::size_t k = 0; k < 8; ++k)
      derivative.coefficients[k] *= static_cast<double>(2 * k + 1);
    return derivative;
  }();
  z = clamp(z, 7);
  const Batch cdf = 1.0 / (1.0 + exp(-z * odd(z * z)));
  density = fnma(cdf, cdf, cdf) * slope(z * z);
  return cdf;
}

/// Takes one register of starts at a time, and only the nodes that those reach.
class Conditioner {
 public:
  explicit Conditioner(const Conditioning& law)
      : law_(law), room_(law.nodes + 3), scratch_((arrays + 2 * law.tables) * room_) {}

  void add_expectations(double* out, double* slopes) {
    for (column_ = 0; column_ < law_.width; column_ += Register::size) {
      prepare();
      for (std::size_t f = 0; f <= law_.mean_count; ++f) {
        condition(f);
        integrate(below, f, out);
        if (slopes != nullptr && f < law_.mean_count) integrate(slope, f, slopes);
      }
    }
  }

  void pull_back(const double* by_out, double* by_mass, double* const* by_survivor) {
    for (column_ = 0; column_ < law_.width; column_ += Register::size) {
      prepare();
      clear(array(by_below));
      for (std::size_t t = 0; t < law_.tables; ++t) clear(by_surviving(t));
      for (std::size_t f = 0; f <= law_.mean_count; ++f) pull_back_mean(f, by_out);
      Register later(0);
      for (std::size_t j = end_; j-- > 0;) {
        if (j >= first_ && j + 1 < end_) later += array(by_below)[j];
        Register by = later;
        for (std::size_t t = 0; t < law_.tables && j >= first_; ++t) {
          if (law_.survivors[t] == nullptr) continue;
          const Register by_own = by_surviving(t)[j] * reciprocal(j);
          store(at(by_survivor[t], j) + by_own, by_survivor[t] + j * law_.width + column_);
          by = fnma(by_own, surviving(t)[j], by);
        }
        store(at(by_mass, j) + by, by_mass + j * law_.width + column_);
      }
    }
  }

 private:
  // By the edge above each node, or by node.
  enum Name : std::uint8_t { total, normal, below, slope, cells, by_cell, by_below, arrays };

  Register* array(std::size_t name) { return &scratch_[name * room_ + 1]; }
  /// The chance of surviving, given both ends.
  Register* surviving(std::size_t table) { return array(arrays + 2 * table); }
  Register* by_surviving(std::size_t table) { return array(arrays + 2 * table + 1); }

  [[nodiscard]] COAREA_INLINE Register at(const double* rows, std::size_t j) const {
    return load<Register>(rows + j * law_.width + column_);
  }
  COAREA_INLINE static Batch pair(const Register* rows, std::size_t j) {
    return {rows[j], rows[j + 1]};
  }
  COAREA_INLINE static void set_pair(Register* rows, std::size_t j, const Batch& x) {
    rows[j] = x.low;
    rows[j + 1] = x.high;
  }
  void clear(Register* rows) const {
    for (std::size_t j = first_; j < end_; ++j) rows[j] = Register(0);
  }
  // Of a mass, which in a far tail may pass through 0.
  [[nodiscard]] COAREA_INLINE Register reciprocal(std::size_t j) const {
    const Register mass = at(law_.masses, j);
    return mass / fma(mass, mass, Register(1e-26));
  }
  [[nodiscard]] std::size_t offset(std::size_t table, std::size_t f, std::size_t function) const {
    return ((table * (law_.mean_count + 1) + f) * law_.functions + function) * law_.width + column_;
  }

  void prepare() {
    // So little mass joins the nearest node that is kept.
    const Register negligible(1e-10);
    const auto is_negligible = [&](const Register& sum) { return all(abs(sum) < negligible); };
    Register sum(0);
    for (end_ = law_.nodes; end_ > 1 && is_negligible(sum += at(law_.masses, end_ - 1));) --end_;
    sum = Register(0);
    for (std::size_t j = 0; j <= end_; ++j)
      array(total)[j] = j < end_ ? sum += at(law_.masses, j) : sum;
    for (first_ = 0; first_ + 1 < end_ && is_negligible(array(total)[first_]);) ++first_;
    for (std::size_t j = first_; j < end_; j += 2) {
      const Batch p = min(max(pair(array(total), j), negligible_tail), 1 - negligible_tail);
      set_pair(array(normal), j, rough_quantile(p));
    }
    for (std::size_t t = 0; t < law_.tables; ++t) {
      for (std::size_t j = first_; j < end_ && law_.survivors[t] != nullptr; ++j)
        surviving(t)[j] = at(law_.survivors[t], j) * reciprocal(j);
    }
  }

  // Sets the mass below each edge given one mean, and its derivative in the mean.
  void condition(std::size_t f) {
    Register* const masses = array(below);
    Register* const slopes = array(slope);
    if (f == law_.mean_count) {
      for (std::size_t j = first_; j < end_; ++j) masses[j] = array(total)[j];
    } else {
      const Register* const normals = array(normal);
      const Batch inverse(1 / law_.spread);
      const Batch shift(-law_.means[f] / law_.spread);
      for (std::size_t j = first_, end = end_; j + 1 < end; j += 2) {
        Batch density;
        set_pair(masses, j, rough_cdf(fma(pair(normals, j), inverse, shift), density));
        set_pair(slopes, j, -inverse * density);
      }
    }
    (masses + first_)[-1] = (slopes + first_)[-1] = slopes[end_ - 1] = Register(0);
    masses[end_ - 1] = Register(1);
  }

  /// Calls task(size, first function, weights by node, nodes) on blocks of the functions.
  template <class Task>
  COAREA_INLINE void for_each_block(Task task) const {
    for (const LatticeBlock* b = law_.blocks; b != law_.blocks + law_.block_count; ++b) {
      const std::size_t first = b->first_node > first_ ? b->first_node : first_;
      const std::size_t end = b->end_node < end_ ? b->end_node : end_;
      if (first >= end) continue;
      const double* const weights = b->weights + (first - b->first_node) * b->functions;
      in_any_blocks<6>(b->functions, [&](auto size, std::size_t i) {
        task(size, b->first_function + i, weights + i, b->functions, first, end);
      });
    }
  }

  void integrate(Name name, std::size_t f, double* out) {
    const Register* const edges = array(name);
    Register* const masses = array(cells);
    for (std::size_t t = 0; t < law_.tables; ++t) {
      const Register* const chances = law_.survivors[t] == nullptr ? nullptr : surviving(t);
      for (std::size_t j = first_, end = end_; j < end; ++j) {
        const Register mass = edges[j] - (edges + j)[-1];
        masses[j] = chances == nullptr ? mass : mass * chances[j];
      }
      for_each_block([&](auto size, std::size_t function, const double* weights, std::size_t stride,
                         std::size_t first, std::size_t end) {
        double* const row = out + offset(t, f, function);
        const std::size_t width = law_.width;
        constexpr std::size_t count = size();
        Register sums[count];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; ++i) sums[i] = load<Register>(row + i * width);
        for (std::size_t j = first; j < end; ++j, weights += stride) {
#pragma GCC unroll 8
          for (std::size_t i = 0; i < count; ++i)
            sums[i] = fma(Register(weights[i]), masses[j], sums[i]);
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; ++i) store(sums[i], row + i * width);
      });
    }
  }

  // Adds the derivatives in each node's mass.
  void add_by_mass(const double* by_out, std::size_t t, std::size_t f, Register* by_mass) const {
    for_each_block([&](auto size, std::size_t function, const double* weights, std::size_t stride,
                       std::size_t first, std::size_t end) {
      constexpr std::size_t count = size();
      Register by[count];
#pragma GCC unroll 8
      for (std::size_t i = 0; i < count; ++i)
        by[i] = load<Register>(by_out + offset(t, f, function + i));
      for (std::size_t j = first; j < end; ++j, weights += stride) {
        Register sum = by_mass[j];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; ++i) sum = fma(Register(weights[i]), by[i], sum);
        by_mass[j] = sum;
      }
    });
  }

  void pull_back_mean(std::size_t f, const double* by_out) {
    Register* const by = array(by_cell);
    clear(by);
    by[end_] = by[end_ + 1] = Register(0);
    bool conditioned = false;
    for (std::size_t t = 0; t < law_.tables; ++t) {
      const bool watched = law_.survivors[t] != nullptr;
      Register* const own = watched ? array(cells) : by;
      if (watched) clear(own);
      add_by_mass(by_out, t, f, own);
      if (!watched) continue;
      if (!conditioned) condition(f);
      conditioned = true;
      const Register* const edges = array(below);
      for (std::size_t j = first_; j < end_; ++j) {
        by[j] = fma(own[j], surviving(t)[j], by[j]);
        by_surviving(t)[j] = fma(own[j], edges[j] - (edges + j)[-1], by_surviving(t)[j]);
      }
    }
    Register* const sums = array(by_below);
    const Register* const normals = array(normal);
    const bool given = f < law_.mean_count;
    const Batch inverse(1 / law_.spread);
    const Batch shift(given ? -law_.means[f] / law_.spread : 0);
    sums[end_] = Register(0);
    for (std::size_t j = first_, end = end_; j + 1 < end; j += 2) {
      Batch step = pair(by, j) - pair(by, j + 1);
      if (given) {
        const Batch own = pair(normals, j);
        const Batch z = fma(own, inverse, shift);
        step *= inverse * exp(0.5 * (own - z) * (own + z));
      }
      set_pair(sums, j, pair(sums, j) + step);
    }
  }

  static constexpr double negligible_tail = 1e-12;

  const Conditioning law_;
  const std::size_t room_;
  Scratch<Register> scratch_;
  std::size_t column_ = 0;
  std::size_t first_ = 0;
  std::size_t end_ = 0;
};

void add_expectations(const Conditioning& law, double* expectations, double* slopes) {
  Conditioner(law).add_expectations(expectations, slopes);
}

void pull_back_expectations(const Conditioning& law, const double* by_expectation, double* by_mass,
                            double* const* by_survivor) {
  Conditioner(law).pull_back(by_expectation, by_mass, by_survivor);
}

}  // namespace coarea::detail::COAREA_TARGET
