// Given that row i is at t, row j is at C t + σ (nⱼ - C nᵢ), where C is their correlation and n the
// rows' values for independent normals. σ is 1 for a normal law, and √((df + t²) / χ²) with df + 1
// degrees of freedom for a t law. So one draw of n serves every face.
#pragma once

#include "density/chance/kernels/uniform_source.hpp"

namespace coarea::detail::COAREA_TARGET {

class FailuresWorker final : public Worker {
 public:
  explicit FailuresWorker(const fibres::Failures& input)
      : input_(input),
        student_(input.gamma != nullptr),
        first_normal_(student_ ? 2 : 1),
        source_(input, first_normal_ + input.stages),
        variates_(first_normal_ + input.stages),
        values_(input.rows),
        sums_(input.face_count * (1 + (input.needs_loading_slopes ? input.stages : 0))),
        overlaps_(fibres::largest_kernel_block) {}

  void run(const Block& block, Moments* moments, double* sums) override {
    source_.start(block);
    sums_.clear();
    for (std::size_t first = 0; first < block.paths; first += lanes) {
      source_.draw(block, first, variates_.data(), 1);
      find_values();
      const Mask live = within(block, first);
      Batch overlap(0);
      for (std::size_t f = 0; f < input_.face_count; ++f) overlap += read_face(f, live);
      overlap.store(&overlaps_[first]);
    }
    moments[0] = Moments::of(overlaps_.data(), block.paths);
    for (std::size_t n = 0; n < sums_.size(); ++n) sums[n] += sum_of_lanes(sums_[n]);
  }

 private:
  void find_values() {
    depth_ = -2.0 * log(variates_[0]);
    if (student_) {
      depth_ = exp(depth_ * (1 / input_.df));
      inverse_chi_ = exp(-0.5 * (log_gamma_from(*input_.gamma, variates_[1]) + ln2));
    }
    Batch* z = &variates_[first_normal_];
    for (std::size_t k = 0; k < input_.stages; ++k)
      z[k] = normal_quantile(z[k], quantile_depth(z[k]));
    for (std::size_t k = 0; k < input_.stages; ++k) {
      for (std::size_t i = input_.starts[k]; i < input_.starts[k + 1]; ++i) {
        Batch value(0);
        for (std::size_t j = 0; j <= k; ++j)
          value = fma(input_.loadings[i * input_.stages + j], z[j], value);
        values_[i] = value;
      }
    }
  }

  // Beyond the distance b, t² is drawn as b² - 2 log u for a normal law (Marsaglia, 1964), and
  // df + t² as (df + b²) u^(-2 / df) for a t law. Either leaves a bounded, smooth likelihood ratio.
  Batch read_face(std::size_t f, const Mask& live) {
    const fibres::Face& face = input_.faces[f];
    const double square = face.distance * face.distance;
    const double df = input_.df;
    const Batch beyond = sqrt(student_ ? fma(df + square, depth_ - 1.0, square) : square + depth_);
    Batch weight = face.density / beyond;
    Batch spread_on(1);
    Batch spread_beyond(1);
    if (student_) {
      spread_on = sqrt(df + square) * inverse_chi_;
      spread_beyond = spread_on * sqrt(depth_);
      weight *= (1 + square / df) * sqrt(depth_);
    }
    const Batch own = values_[face.row];
    const Batch pull_on = fnma(spread_on, own, face.sign * face.distance);
    const Batch pull_beyond = fnma(spread_beyond, own, face.sign * beyond);
    const double* correlations = input_.correlations + face.row * input_.rows;
    Batch failing(1);
    Batch excess(-1);
    for (std::size_t j = 0; j < input_.rows; ++j) {
      if (j == face.row) continue;
      const Batch on = fma(correlations[j], pull_on, spread_on * values_[j]);
      const Batch past = fma(correlations[j], pull_beyond, spread_beyond * values_[j]);
      excess = max(excess, max(on - input_.upper[j], input_.lower[j] - on));
      failing += only((past > input_.upper[j]) | (past < input_.lower[j]), Batch(1));
    }
    const Mask blocked = live & (excess > 0.0);
    if (any(blocked)) add_blocked(f, only(blocked, Batch(1)), only(blocked, spread_on));
    return weight * (1.0 - 1.0 / failing);
  }

  void add_blocked(std::size_t f, Batch count, Batch spread) {
    sums_[f] += count;
    if (!input_.needs_loading_slopes) return;
    const std::size_t row = input_.faces[f].row;
    const double* loadings = input_.loadings + row * input_.stages;
    const Batch* z = &variates_[first_normal_];
    Batch* sums = &sums_[input_.face_count + f * input_.stages];
    for (std::size_t k = 0; k < input_.stages; ++k)
      sums[k] = fma(spread, fnma(loadings[k], values_[row], z[k]), sums[k]);
  }

  const fibres::Failures& input_;
  bool student_;
  std::size_t first_normal_;
  UniformSource source_;
  Buffer<Batch> variates_;
  Buffer<Batch> values_;
  Buffer<Batch> sums_;
  Buffer<double> overlaps_;
  /// -2 log u, or u^(-2 / df).
  Batch depth_;
  Batch inverse_chi_;
};

}  // namespace coarea::detail::COAREA_TARGET
