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
      in_blocks<product_rows>(0, p.rows, [&](auto size, std::size_t row) {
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

/// Works on flat arrays, each with room for a last whole batch.
class Conditioner {
 public:
  explicit Conditioner(const Conditioning& law)
      : law_(law),
        size_(law.nodes * law.width),
        edges_(size_ - law.width),
        normals_(size_ + lanes),
        below_(size_ + law.width + lanes),
        masses_(size_ + lanes),
        surviving_(law.survivors == nullptr ? 0 : size_) {
    for (std::size_t e = 0; e < edges_; e += Register::size) {
      const Register before = e < law.width ? Register(0) : at(normals_.data(), e - law.width);
      store(before + at(law.masses, e), &normals_[e]);
    }
    for (std::size_t e = 0; e < edges_; e += lanes)
      clamped_quantile(Batch::load(&normals_[e])).store(&normals_[e]);
    for (std::size_t e = 0; e < surviving_.size(); e += Register::size)
      store(at(law.survivors, e) * reciprocal(e), &surviving_[e]);
  }

  void add_expectations(bool slopes, double* out) {
    for (std::size_t f = 0; f < law_.mean_count; ++f) {
      condition(f, slopes, nullptr);
      for (std::size_t e = 0; e < surviving_.size(); e += Register::size)
        store(at(masses_.data(), e) * at(surviving_.data(), e), &masses_[e]);
      for (std::size_t r = 0; r < law_.row_count; ++r, out += law_.width) {
        across(law_.width, [&](auto kind, std::size_t column) {
          add_row<decltype(kind)>(law_.rows[r], column, law_.scales[f], out + column);
        });
      }
    }
  }

  void pull_back(const double* by_out, double* by_mass, double* by_survivor) {
    const std::size_t width = law_.width;
    Buffer<double> densities(size_ + lanes);
    Buffer<double> by_conditional(size_);
    Buffer<double> by_normal(size_ + lanes);
    Buffer<double> by_surviving(surviving_.size());
    for (std::size_t f = 0; f < law_.mean_count; ++f) {
      condition(f, false, densities.data());
      by_conditional.clear();
      for (std::size_t r = 0; r < law_.row_count; ++r, by_out += width) {
        across(width, [&](auto kind, std::size_t column) {
          spread_row<decltype(kind)>(law_.rows[r], law_.scales[f], by_out + column,
                                     by_conditional.data() + column);
        });
      }
      for (std::size_t e = 0; e < surviving_.size(); e += Register::size) {
        const Register by = at(by_conditional.data(), e);
        store(fma(by, at(masses_.data(), e), at(by_surviving.data(), e)), &by_surviving[e]);
        store(by * at(surviving_.data(), e), &by_conditional[e]);
      }
      for (std::size_t e = 0; e < edges_; e += Register::size) {
        const Register step = at(by_conditional.data(), e) - at(by_conditional.data(), e + width);
        store(fma(step, at(densities.data(), e), at(by_normal.data(), e)), &by_normal[e]);
      }
    }
    // Beyond this the distribution function is mostly rounding.
    constexpr double furthest_normal = 7.5;
    for (std::size_t e = 0; e < edges_; e += lanes) {
      const Batch normal = Batch::load(&normals_[e]);
      const Batch by_below = Batch::load(&by_normal[e]) / (law_.spread * normal_pdf(normal));
      only(abs(normal) < furthest_normal, by_below).store(&by_normal[e]);
    }
    for (std::size_t e = edges_; e > 0;) {
      e -= Register::size;
      const Register later = e + width < edges_ ? at(by_normal.data(), e + width) : Register(0);
      store(later + at(by_normal.data(), e), &by_normal[e]);
      store(at(by_mass, e) + at(by_normal.data(), e), by_mass + e);
    }
    for (std::size_t e = 0; e < surviving_.size(); e += Register::size) {
      const Register by = at(by_surviving.data(), e) * reciprocal(e);
      store(at(by_survivor, e) + by, by_survivor + e);
      store(fnma(by, at(surviving_.data(), e), at(by_mass, e)), by_mass + e);
    }
  }

 private:
  COAREA_INLINE static Register at(const double* array, std::size_t e) {
    return load<Register>(array + e);
  }

  // Of a mass, which in a far tail may pass through 0.
  [[nodiscard]] COAREA_INLINE Register reciprocal(std::size_t e) const {
    const Register mass = at(law_.masses, e);
    return mass / fma(mass, mass, Register(1e-26));
  }

  // Sets the masses given one mean, or their derivatives in it.
  void condition(std::size_t f, bool slopes, double* densities) {
    const std::size_t width = law_.width;
    const Batch inverse(1 / law_.spread);
    const Batch shift(-law_.means[f] / law_.spread);
    double* const below = below_.data() + width;
    for (std::size_t e = 0; e < edges_; e += lanes) {
      const Batch z = clamp(fma(Batch::load(&normals_[e]), inverse, shift), 12);
      const Batch density = 0.3989422804014327 * exp(-0.5 * z * z);
      if (densities != nullptr) {
        density.store(densities + e);
        if (surviving_.size() == 0) continue;
      }
      (slopes ? -inverse * density : normal_tail(z, density) + only(z >= 0.0, Batch(1)))
          .store(below + e);
    }
    if (densities != nullptr && surviving_.size() == 0) return;
    for (std::size_t e = edges_; e < size_; ++e) below[e] = slopes ? 0 : 1;
    for (std::size_t e = 0; e < size_; e += Register::size)
      store(at(below, e) - at(below_.data(), e), &masses_[e]);
  }

  template <class Vector>
  COAREA_INLINE void add_row(const LatticeRow& row, std::size_t column, double scale, double* out) {
    const std::size_t width = law_.width;
    const double* mass = &masses_[row.first * width + column];
    Vector even(0);
    Vector odd(0);
    std::size_t j = 0;
    for (; j + 2 <= row.count; j += 2, mass += 2 * width) {
      even = fma(Vector(row.weights[j]), load<Vector>(mass), even);
      odd = fma(Vector(row.weights[j + 1]), load<Vector>(mass + width), odd);
    }
    if (j < row.count) even = fma(Vector(row.weights[j]), load<Vector>(mass), even);
    store(fma(Vector(scale), even + odd, load<Vector>(out)), out);
  }

  template <class Vector>
  COAREA_INLINE void spread_row(const LatticeRow& row, double scale, const double* by_out,
                                double* by_mass) const {
    const std::size_t width = law_.width;
    const Vector by = Vector(scale) * load<Vector>(by_out);
    const double* const weights = row.weights;
    by_mass += row.first * width;
    for (std::size_t j = 0, count = row.count; j < count; ++j, by_mass += width)
      store(fma(Vector(weights[j]), by, load<Vector>(by_mass)), by_mass);
  }

  const Conditioning law_;
  const std::size_t size_;
  const std::size_t edges_;
  Buffer<double> normals_;
  Buffer<double> below_;
  Buffer<double> masses_;
  /// The chance of surviving, given both ends.
  Buffer<double> surviving_;
};

void add_expectations(const Conditioning& law, bool slopes, double* expectations) {
  Conditioner(law).add_expectations(slopes, expectations);
}

void pull_back_expectations(const Conditioning& law, const double* by_expectation, double* by_mass,
                            double* by_survivor) {
  Conditioner(law).pull_back(by_expectation, by_mass, by_survivor);
}

}  // namespace coarea::detail::COAREA_TARGET
