#pragma once

#include "density/chance/kernel_inputs.hpp"
#include "random/sobol.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Sobol points, and pseudo-random numbers in any dimensions that those do not cover.
class UniformSource {
 public:
  UniformSource(const fibres::KernelInput& input, std::size_t dimensions)
      : seed_(input.seed),
        dimensions_(dimensions),
        driven_(!input.sobol                    ? 0
                : dimensions < sobol_dimensions ? dimensions
                                                : sobol_dimensions),
        sobol_(driven_) {}

  void start(const Block& block) { sobol_.scramble(seed_, block.replicate); }

  /// For the paths from `offset` on in a block. Dimension j goes to out[j × stride].
  void draw(const Block& block, std::uint64_t offset, Batch* out, std::size_t stride) {
    const Batch* point = sobol_.uniforms_at(block.first_point + offset);
    for (std::size_t j = 0; j < driven_; ++j) out[j * stride] = point[j];
    if (driven_ == dimensions_) return;
    Generator generator(seed_, 0, counting_from<std::uint64_t>(block.first_path + offset));
    for (std::size_t j = driven_; j < dimensions_; ++j) out[j * stride] = uniform(generator);
  }

 private:
  std::uint64_t seed_;
  std::size_t dimensions_;
  std::size_t driven_;
  SobolNormals sobol_;
};

/// Which lanes of the paths from `offset` on are in the block.
COAREA_INLINE Mask within(const Block& block, std::uint64_t offset) {
  return counting_from<double>(static_cast<double>(offset)) < static_cast<double>(block.paths);
}

/// The log of a gamma variate.
inline Batch log_gamma_from(const fibres::GammaQuantile& quantile, Batch u) {
  double values[lanes];
  normal_quantile(u, quantile_depth(u)).store(values);
  for (double& value : values) value = quantile.log_at(value);
  return Batch::load(values);
}

}  // namespace coarea::detail::COAREA_TARGET
