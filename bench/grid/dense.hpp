// Vectors, and the two matrix products that take most of the grid's time.
#pragma once

#include <cstddef>
#include <cstring>
#include <vector>

namespace grid {

using std::size_t;

#if defined(__AVX512F__)
inline constexpr size_t lanes = 8, tile_rows = 8;
#elif defined(__AVX__)
inline constexpr size_t lanes = 4, tile_rows = 4;
#else
inline constexpr size_t lanes = 2, tile_rows = 4;
#endif
/// An axis has a multiple of this many nodes, whatever the vectors.
inline constexpr size_t node_multiple = 8;

using Vector [[gnu::vector_size(lanes * sizeof(double))]] = double;

inline Vector load(const double* from) {
  Vector x;
  std::memcpy(&x, from, sizeof x);
  return x;
}
inline void store(double* to, Vector x) { std::memcpy(to, &x, sizeof x); }
inline double total(Vector x) {
  double sum = 0;
  for (size_t lane = 0; lane < lanes; ++lane) sum += x[lane];
  return sum;
}

/// Aligned zeros, with a margin at each end that a stencil may read.
class Array {
 public:
  Array() = default;
  explicit Array(size_t size) : blocks_(size / node_multiple + 2) {}

  double* data() { return reinterpret_cast<double*>(blocks_.data() + 1); }
  [[nodiscard]] const double* data() const {
    return reinterpret_cast<const double*>(blocks_.data() + 1);
  }
  double& operator[](size_t i) { return data()[i]; }
  double operator[](size_t i) const { return data()[i]; }
  [[nodiscard]] bool empty() const { return blocks_.empty(); }

 private:
  struct alignas(64) Block {
    double values[node_multiple];
  };
  std::vector<Block> blocks_;
};

/// A matrix whose entry (i, k) is at data[i × row + k × column].
struct Strided {
  const double* data;
  size_t row;
  size_t column;
};

template <size_t Rows, size_t Vectors>
void multiply_tile(Strided a, const double* b, double* c, size_t inner, size_t columns, bool add) {
  Vector sums[Rows][Vectors];
#pragma GCC unroll 24
  for (size_t i = 0; i < Rows * Vectors; ++i) sums[i / Vectors][i % Vectors] = Vector{};
  for (size_t k = 0; k < inner; ++k) {
#pragma GCC unroll 8
    for (size_t i = 0; i < Rows; ++i) {
      const double factor = a.data[i * a.row + k * a.column];
#pragma GCC unroll 3
      for (size_t j = 0; j < Vectors; ++j) sums[i][j] += factor * load(b + k * columns + j * lanes);
    }
  }
#pragma GCC unroll 24
  for (size_t i = 0; i < Rows * Vectors; ++i) {
    double* to = c + i / Vectors * columns + i % Vectors * lanes;
    const Vector sum = sums[i / Vectors][i % Vectors];
    store(to, add ? sum + load(to) : sum);
  }
}

template <size_t Vectors>
void multiply_strip(Strided a, const double* b, double* c, size_t rows, size_t inner,
                    size_t columns, bool add) {
  if (rows == 1) return multiply_tile<1, Vectors>(a, b, c, inner, columns, add);
  for (size_t i = 0; i < rows; i += tile_rows) {
    const Strided part{a.data + i * a.row, a.row, a.column};
    multiply_tile<tile_rows, Vectors>(part, b, c + i * columns, inner, columns, add);
  }
}

/// c = a b, or c += a b.
inline void multiply(Strided a, const double* b, double* c, size_t rows, size_t inner,
                     size_t columns, bool add = false) {
  for (size_t j = 0; j < columns;) {
    const size_t left = (columns - j) / lanes;
    const size_t taken = left == 1 ? 1 : left == 2 || left == 4 ? 2 : 3;
    const auto strip = taken == 1   ? multiply_strip<1>
                       : taken == 2 ? multiply_strip<2>
                                    : multiply_strip<3>;
    strip(a, b + j, c + j, rows, inner, columns, add);
    j += taken * lanes;
  }
}

/// c += Σ a bᵀ, over blocks of n rows of this length.
inline void add_row_products(const double* a, const double* b, double* c, size_t n, size_t length,
                             size_t blocks) {
  constexpr size_t rows = tile_rows / 2, columns = 4;
  for (size_t i = 0; i < n; i += rows) {
    for (size_t j = 0; j < n; j += columns) {
      Vector sums[rows * columns] = {};
      for (size_t block = 0; block < blocks; ++block) {
        const double* x = a + (block * n + i) * length;
        const double* y = b + (block * n + j) * length;
        for (size_t k = 0; k < length; k += lanes) {
#pragma GCC unroll 16
          for (size_t t = 0; t < rows * columns; ++t)
            sums[t] += load(x + t / columns * length + k) * load(y + t % columns * length + k);
        }
      }
#pragma GCC unroll 16
      for (size_t t = 0; t < rows * columns; ++t)
        c[(i + t / columns) * n + j + t % columns] += total(sums[t]);
    }
  }
}

inline void transpose(const double* from, double* to, size_t n) {
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j < n; ++j) to[j * n + i] = from[i * n + j];
  }
}

}  // namespace grid
