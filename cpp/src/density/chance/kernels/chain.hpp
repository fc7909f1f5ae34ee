// The chain and its adjoint. At each stage the rows leave an interval (a, b) for the variable less
// its tilt μ. It is drawn as y with Φ(y) = (1 - u) Φ(a) + u Φ(b), and the weight gains the factor
// (Φ(b) - Φ(a)) exp(μ² / 2 - μ z), where z = μ + y.
#pragma once

#include "density/chance/kernels/uniform_source.hpp"

namespace coarea::detail::COAREA_TARGET {

/// The standard normal quantile, given the masses on both sides, down to 1e-300.
COAREA_INLINE Batch quantile_between(Batch below, Batch above, Batch depth) {
  const Batch near = normal_quantile(below, min(depth, 36.0));
  const Mask is_far = depth > 36.0;
  if (!any(is_far)) return near;
  // Newton's method on the log of the tail, whose slope is 1 over Mills' ratio.
  const Batch log_tail = -1.3862943611198906 - max(depth, 36.0);
  Batch x = sqrt(-2.0 * log_tail - log(-4 * pi * log_tail));
  for (int round = 0; round < 3; ++round) {
    const Batch mills = -normal_tail(x, 1.0);
    x = fma(log(0.3989422804014327 * mills) - 0.5 * x * x - log_tail, mills, x);
  }
  return select(is_far, select(below < above, -x, x), near);
}

class ChainWorker final : public Worker {
 public:
  explicit ChainWorker(const fibres::Chain& chain)
      : chain_(chain),
        needs_tangents_(needs_tangents(chain)),
        drawn_(chain.stages - (needs_tangents_ ? 0 : 1)),
        first_uniform_(chain.gamma != nullptr ? 1 : 0),
        source_(chain, first_uniform_ + drawn_),
        uniforms_((first_uniform_ + drawn_) * tile),
        z_(chain.stages * tile),
        tangents_(chain.stages * tile),
        lower_(chain.stages),
        upper_(chain.stages),
        adjoints_(chain.rows * tile),
        responses_(chain.rows * tile),
        sums_(chain.rows * (2 + (chain.needs_loading_slopes ? chain.stages : 0))),
        terms_(2 * fibres::largest_kernel_block) {
    for (std::size_t k = 0; k < chain.stages; ++k) {
      for (std::size_t i = chain.starts[k]; i < chain.starts[k + 1]; ++i) {
        lower_[k].exists |= chain.lower[i] > -unbounded;
        upper_[k].exists |= chain.upper[i] < unbounded;
      }
    }
  }

  void run(const Block& block, Moments* moments, double* sums) override {
    source_.start(block);
    sums_.clear();
    double* weights = terms_.data();
    double* boundaries = weights + fibres::largest_kernel_block;
    for (std::size_t first = 0; first < block.paths; first += tile * lanes) {
      for (std::size_t t = 0; t < tile; ++t)
        source_.draw(block, first + t * lanes, uniforms_.data() + t, tile);
      start_weights();
      for (std::size_t k = 0; k < chain_.stages; ++k) step_forward(k);
      for (std::size_t t = 0; t < tile; ++t) {
        weight_[t] = only(within(block, first + t * lanes), weight_[t] * exp(log_factor_[t]));
        boundary_[t] = 0;
      }
      for (std::size_t k = chain_.stages; k-- > 0;) step_back(k);
      for (std::size_t t = 0; t < tile; ++t) {
        weight_[t].store(weights + first + t * lanes);
        boundary_[t].store(boundaries + first + t * lanes);
      }
    }
    moments[0] = Moments::of(weights, block.paths);
    moments[1] = Moments::of(boundaries, block.paths);
    for (std::size_t n = 0; n < sums_.size(); ++n) sums[n] += sum_of_lanes(sums_[n]);
  }

 private:
  /// Batches that go through a stage together. Each stage waits on the last, so these fill the
  /// CPU's pipeline, and they share each load of a loading or a sum.
  static constexpr std::size_t tile = 4;
  static constexpr double unbounded = 1e300;
  static constexpr double tiny = 1e-300;

  /// One end of a stage's interval.
  struct End {
    End() = default;
    explicit End(int /*zero*/) : exists(false) {
      for (std::size_t t = 0; t < tile; ++t) value[t] = row[t] = gain[t] = response[t] = 0;
    }

    bool exists;
    Batch value[tile];
    /// The row that sets it.
    Batch row[tile];
    /// The derivatives in it of the log of the mass, and of the variable.
    Batch gain[tile];
    Batch response[tile];
  };

  static bool needs_tangents(const fibres::Chain& chain) {
    bool shared = false;
    for (std::size_t k = 0; k + 1 < chain.stages; ++k)
      shared |= chain.starts[k + 1] > chain.starts[k] + 1;
    return chain.needs_loading_slopes && shared;
  }

  // out = Σ coefficients[j × stride] × tiles[j], for j below `count`.
  COAREA_INLINE static void combine(const double* coefficients, std::size_t stride,
                                    const Batch* tiles, std::size_t count, Batch* out) {
    Batch totals[tile];
#pragma GCC unroll 4
    for (Batch& total : totals) total = 0;
    for (std::size_t j = 0; j < count; ++j, coefficients += stride, tiles += tile) {
      const Batch coefficient(*coefficients);
#pragma GCC unroll 4
      for (std::size_t t = 0; t < tile; ++t) totals[t] = fma(coefficient, tiles[t], totals[t]);
    }
#pragma GCC unroll 4
    for (std::size_t t = 0; t < tile; ++t) out[t] = totals[t];
  }

  // sums[j] += factor · tiles[j], for j below `count`.
  COAREA_INLINE static void add_products(const Batch* factor, const Batch* tiles, std::size_t count,
                                         Batch* sums) {
    Batch held[tile];
#pragma GCC unroll 4
    for (std::size_t t = 0; t < tile; ++t) held[t] = factor[t];
    for (std::size_t j = 0; j < count; ++j, tiles += tile) {
      Batch sum = sums[j];
#pragma GCC unroll 4
      for (std::size_t t = 0; t < tile; ++t) sum = fma(held[t], tiles[t], sum);
      sums[j] = sum;
    }
  }

  [[nodiscard]] const double* loadings(std::size_t i) const {
    return chain_.loadings + i * chain_.stages;
  }
  [[nodiscard]] COAREA_INLINE Batch tilt(std::size_t k, std::size_t t) const {
    return fma(chain_.slope[k], radius_[t], chain_.shift[k]);
  }

  void start_weights() {
    for (std::size_t t = 0; t < tile; ++t) {
      weight_[t] = radius_[t] = 1;
      log_factor_[t] = chain_.log_factor;
      if (chain_.gamma == nullptr) continue;
      const Batch y = log_gamma_from(*chain_.gamma, uniforms_[t]);
      radius_[t] = exp(0.5 * y + chain_.log_radius);
      if (chain_.shape > 0)
        log_factor_[t] += chain_.power * y + exp(y) - chain_.shape * radius_[t] * radius_[t];
    }
  }

  void find_interval(std::size_t k) {
    End& lower = lower_[k];
    End& upper = upper_[k];
    const std::size_t first = chain_.starts[k];
    for (std::size_t i = first; i < chain_.starts[k + 1]; ++i) {
      Batch earlier[tile];
      combine(loadings(i), 1, z_.data(), k, earlier);
      const Batch row(static_cast<double>(i));
      for (std::size_t t = 0; t < tile && lower.exists; ++t) {
        const Batch limit = max(chain_.lower[i] * radius_[t] - earlier[t], -unbounded);
        lower.row[t] = i == first ? row : select(limit > lower.value[t], row, lower.row[t]);
        lower.value[t] = i == first ? limit : max(limit, lower.value[t]);
      }
      for (std::size_t t = 0; t < tile && upper.exists; ++t) {
        const Batch limit = min(chain_.upper[i] * radius_[t] - earlier[t], unbounded);
        upper.row[t] = i == first ? row : select(limit < upper.value[t], row, upper.row[t]);
        upper.value[t] = i == first ? limit : min(limit, upper.value[t]);
      }
    }
  }

  // The density at an end, and Φ there as a step plus a tail, which keeps both tails exact.
  COAREA_INLINE void read_end(std::size_t k, End& end, double if_absent, Batch* steps,
                              Batch* tails) const {
    for (std::size_t t = 0; t < tile; ++t) {
      steps[t] = if_absent;
      tails[t] = 0;
      if (!end.exists) continue;
      const Batch x = clamp(end.value[t] - tilt(k, t), 38);
      end.response[t] = normal_pdf(x);
      steps[t] = only(x >= 0.0, Batch(1));
      tails[t] = normal_tail(x, end.response[t]);
    }
  }

  void step_forward(std::size_t k) {
    find_interval(k);
    if (lower_[k].exists != upper_[k].exists) return step_on_half_line(k);
    End& lower = lower_[k];
    End& upper = upper_[k];
    Batch lower_step[tile], lower_tail[tile], upper_step[tile], upper_tail[tile], mass[tile];
    read_end(k, lower, 0, lower_step, lower_tail);
    read_end(k, upper, 1, upper_step, upper_tail);
    for (std::size_t t = 0; t < tile; ++t) {
      mass[t] = (upper_step[t] - lower_step[t]) + (upper_tail[t] - lower_tail[t]);
      const Mask open = mass[t] > tiny;
      mass[t] = only(open, mass[t]);
      weight_[t] *= mass[t];
      const Batch inverse = only(open, 1.0 / max(mass[t], tiny));
      lower.gain[t] = -lower.response[t] * inverse;
      upper.gain[t] = upper.response[t] * inverse;
    }
    if (k >= drawn_) return;
    const Batch* u = &uniforms_[(first_uniform_ + k) * tile];
    Batch* z = &z_[k * tile];
    Batch below[tile], above[tile], depth[tile];
    for (std::size_t t = 0; t < tile; ++t) {
      // A path with no room has no weight, and goes on from the middle.
      const Mask open = mass[t] > 0.0;
      below[t] = select(open, max(fma(u[t], mass[t], lower_step[t] + lower_tail[t]), tiny), 0.5);
      above[t] = select(
          open, max(fma(1.0 - u[t], mass[t], (1.0 - upper_step[t]) - upper_tail[t]), tiny), 0.5);
      depth[t] = -log(4.0 * below[t] * above[t]);
    }
    for (std::size_t t = 0; t < tile; ++t) z[t] = quantile_between(below[t], above[t], depth[t]);
    for (std::size_t t = 0; t < tile; ++t) {
      const Batch stretch = only(mass[t] > 0.0, 2.5066282746310002 * exp(0.5 * z[t] * z[t]));
      lower.response[t] *= (1.0 - u[t]) * stretch;
      upper.response[t] *= u[t] * stretch;
    }
    add_tilt(k);
  }

  // The same for a stage with one end, which is mirrored to be the upper.
  void step_on_half_line(std::size_t k) {
    End& end = upper_[k].exists ? upper_[k] : lower_[k];
    const double sign = upper_[k].exists ? 1 : -1;
    Batch x[tile], mass[tile];
    for (std::size_t t = 0; t < tile; ++t) {
      x[t] = clamp(sign * (end.value[t] - tilt(k, t)), 38);
      end.response[t] = normal_pdf(x[t]);
    }
    for (std::size_t t = 0; t < tile; ++t) {
      mass[t] = add_where(x[t] >= 0.0, normal_tail(x[t], end.response[t]), 1.0);
      weight_[t] *= mass[t];
      end.gain[t] = sign * end.response[t] / max(mass[t], tiny);
    }
    if (k >= drawn_) return;
    const Batch* u = &uniforms_[(first_uniform_ + k) * tile];
    Batch* z = &z_[k * tile];
    Batch below[tile], depth[tile];
    for (std::size_t t = 0; t < tile; ++t) {
      below[t] = select(mass[t] > 0.0, max(u[t] * mass[t], tiny), 0.5);
      depth[t] = quantile_depth(below[t]);
    }
    for (std::size_t t = 0; t < tile; ++t)
      z[t] = sign * quantile_between(below[t], 1.0 - below[t], depth[t]);
    for (std::size_t t = 0; t < tile; ++t)
      end.response[t] *= (2.5066282746310002 * u[t]) * exp(0.5 * z[t] * z[t]);
    add_tilt(k);
  }

  COAREA_INLINE void add_tilt(std::size_t k) {
    if (chain_.slope[k] == 0 && chain_.shift[k] == 0) return;
    Batch* z = &z_[k * tile];
    for (std::size_t t = 0; t < tile; ++t) {
      const Batch mean = tilt(k, t);
      log_factor_[t] = fnma(mean, fma(0.5, mean, z[t]), log_factor_[t]);
      z[t] += mean;
    }
  }

  void step_back(std::size_t k) {
    const std::size_t first = chain_.starts[k];
    const std::size_t later = chain_.starts[k + 1];
    Batch in_variable[tile];
    combine(loadings(later) + (later < chain_.rows ? k : 0), chain_.stages,
            adjoints_.data() + later * tile, chain_.rows - later, in_variable);
    for (std::size_t t = 0; t < tile; ++t)
      in_variable[t] = -fma(tilt(k, t), weight_[t], in_variable[t]);
    for (std::size_t i = first; i < later; ++i) {
      Batch at_ends(0);
      for (std::size_t t = 0; t < tile; ++t) adjoints_[i * tile + t] = 0;
      for (std::size_t t = 0; t < tile && needs_tangents_; ++t) responses_[i * tile + t] = 0;
      add_end(i, upper_[k], in_variable, sums_[i], at_ends);
      add_end(i, lower_[k], in_variable, sums_[chain_.rows + i], at_ends);
      if (!chain_.needs_loading_slopes) continue;
      add_products(&adjoints_[i * tile], z_.data(), k, loading_sums(i));
      loading_sums(i)[k] += at_ends;
    }
    if (chain_.needs_loading_slopes && later > first + 1) add_later_variables(k);
  }

  Batch* loading_sums(std::size_t i) { return &sums_[2 * chain_.rows + i * chain_.stages]; }

  COAREA_INLINE void add_end(std::size_t i, const End& end, const Batch* in_variable,
                             Batch& in_bound, Batch& at_ends) {
    for (std::size_t t = 0; t < tile && end.exists; ++t) {
      const Mask binds = end.row[t] == static_cast<double>(i);
      const Batch adjoint =
          only(binds, fma(weight_[t], end.gain[t], in_variable[t] * end.response[t]));
      adjoints_[i * tile + t] += adjoint;
      if (needs_tangents_) responses_[i * tile + t] += only(binds, end.response[t]);
      in_bound = fma(adjoint, radius_[t], in_bound);
      at_ends = fma(adjoint, end.value[t], at_ends);
      boundary_[t] = fma(abs(adjoint), chain_.steepness[i] * radius_[t], boundary_[t]);
    }
  }

  // A row's derivative in a later variable's loading is that of E[weight × variable] in its bounds.
  // Symmetry gives it for one row of a stage; the others need the later variables' tangents.
  void add_later_variables(std::size_t k) {
    Batch* tangents = &tangents_[k * tile];
    for (std::size_t t = 0; t < tile; ++t) tangents[t] = 1;
    for (std::size_t next = k + 1; next < chain_.stages; ++next) {
      Batch* tangent = &tangents_[next * tile];
      for (std::size_t t = 0; t < tile; ++t) tangent[t] = 0;
      for (std::size_t i = chain_.starts[next]; i < chain_.starts[next + 1]; ++i) {
        Batch moved[tile];
        combine(loadings(i) + k, 1, tangents, next - k, moved);
        for (std::size_t t = 0; t < tile; ++t)
          tangent[t] = fnma(responses_[i * tile + t], moved[t], tangent[t]);
      }
    }
    const std::size_t count = chain_.stages - k - 1;
    for (std::size_t i = chain_.starts[k] + 1; i < chain_.starts[k + 1] && count > 0; ++i) {
      Batch carried[tile];
      for (std::size_t t = 0; t < tile; ++t) carried[t] = weight_[t] * responses_[i * tile + t];
      add_products(&adjoints_[i * tile], &z_[(k + 1) * tile], count, loading_sums(i) + k + 1);
      add_products(carried, tangents + tile, count, loading_sums(i) + k + 1);
    }
  }

  const fibres::Chain& chain_;
  /// See `add_later_variables`.
  bool needs_tangents_;
  /// The stages whose variables are drawn. The last one's mass is usually enough.
  std::size_t drawn_;
  std::size_t first_uniform_;
  UniformSource source_;
  Buffer<Batch> uniforms_;
  Buffer<Batch> z_;
  Buffer<Batch> tangents_;
  Buffer<End> lower_;
  Buffer<End> upper_;
  /// By row: the derivatives of the weight, and of the stage's variable, in both its limits.
  Buffer<Batch> adjoints_;
  Buffer<Batch> responses_;
  Buffer<Batch> sums_;
  Buffer<double> terms_;
  Batch radius_[tile];
  Batch weight_[tile];
  Batch log_factor_[tile];
  Batch boundary_[tile];
};

}  // namespace coarea::detail::COAREA_TARGET
