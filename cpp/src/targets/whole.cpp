// The functions of pricing/whole/several/kernels.hpp.
#include "pricing/whole/several/kernels.hpp"
#include "pricing/whole/several/kernels/conditioner.hpp"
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
  in_any_blocks<dot_rows>(d.a_rows, [&](auto rows, std::size_t r) {
    in_any_blocks<dot_columns>(d.b_rows, [&](auto columns, std::size_t s) {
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

void add_expectations(const Conditioning& law, double* expectations, double* slopes) {
  Conditioner(law).add_expectations(expectations, slopes);
}

void pull_back_expectations(const Conditioning& law, const double* by_expectation, double* by_mass,
                            double* const* by_survivor) {
  Conditioner(law).pull_back(by_expectation, by_mass, by_survivor);
}

}  // namespace coarea::detail::COAREA_TARGET
