// One asset's law given the common factors, and its adjoint.
#pragma once

#include "pricing/whole/several/kernels.hpp"
#include "simd/math.hpp"
#include "simd/registers.hpp"

namespace coarea::detail::COAREA_TARGET {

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

  /// With room for one entry before the first, and two after the last.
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
    Register above(0);
    for (end_ = law_.nodes; end_ > 1; --end_) {
      above += at(law_.masses, end_ - 1);
      if (!is_negligible(above)) break;
    }
    Register sum(0);
    for (std::size_t j = 0; j < end_; ++j) {
      sum += at(law_.masses, j);
      array(total)[j] = sum;
    }
    array(total)[end_] = sum;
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

  /// Calls task(size, first function, weights, their stride by node, first node, end node) on
  /// blocks of the functions.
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

}  // namespace coarea::detail::COAREA_TARGET
