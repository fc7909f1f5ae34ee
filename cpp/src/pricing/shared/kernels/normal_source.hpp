// The normal variates of a path: one for each step of each asset, and the mixing's drivers.
#pragma once

#include "pricing/kernels/across_assets.hpp"
#include "pricing/shared/plan.hpp"
#include "random/along_basis.hpp"
#include "random/sobol.hpp"

namespace coarea::detail::COAREA_TARGET {

class NormalSource {
 public:
  explicit NormalSource(const SharedPlan& plan)
      : plan_(plan),
        sobol_(plan.price_basis.driven() + plan.driver_basis.count),
        normals_(in_tiles(plan.graph.price_nodes)),
        padding_(plan.shares_padding ? normals_.size() : 0),
        drivers_(in_tiles(plan.dynamics.drivers)),
        separated_(sobol_dimensions) {}

  void start(std::uint64_t replicate) {
    if (plan_.sampler == Sampler::sobol) sobol_.scramble(plan_.seed, replicate);
  }

  /// Returns the steps' correlated normals, for the paths from `path` on. `point` is that path's
  /// place in its replicate.
  Batch* draw(Generator& generator, std::uint64_t path, std::uint64_t point) {
    const Basis& prices = plan_.price_basis;
    const Basis& drivers = plan_.driver_basis;
    if (!plan_.shares_padding) draw_padding(generator, prices, plan_.graph.price_nodes, normals_);
    draw_padding(generator, drivers, plan_.dynamics.drivers, drivers_);
    if (plan_.sampler == Sampler::sobol) {
      const Batch* coordinates = separated(sobol_.at(point));
      set_along(drivers, 0, coordinates + prices.driven(), drivers_.data());
      if (plan_.shares_padding) {
        const std::uint64_t use = point / padding_spacing % padding_uses;
        add_along(plan_.correlated_basis, prices.integrated, coordinates, use % 2 == 0 ? 1 : -1,
                  shared_padding(path - use * padding_spacing), normals_.data());
        return normals_.data();
      }
      set_along(prices, prices.integrated, coordinates, normals_.data());
    }
    correlate(normals_);
    return normals_.data();
  }

  /// Whether `draw` reads its generator, which is costly to start.
  [[nodiscard]] bool needs_generator() const {
    return plan_.driver_basis.count < plan_.dynamics.drivers ||
           (!plan_.shares_padding && plan_.price_basis.count < plan_.graph.price_nodes);
  }

  [[nodiscard]] const Batch* drivers() const { return drivers_.data(); }

 private:
  static std::size_t in_tiles(std::size_t size) {
    return (size + Basis::tile - 1) / Basis::tile * Basis::tile;
  }

  // Pseudo-random normals, for the directions outside the basis.
  static void draw_padding(Generator& generator, const Basis& basis, std::size_t dim,
                           Buffer<Batch>& out) {
    if (basis.count == dim) return out.clear();
    draw_normals(generator, out.data(), dim);
  }

  // Prices and drivers take the Sobol dimensions alternately. Returns the prices', then the
  // drivers'.
  const Batch* separated(const Batch* point) {
    const std::size_t prices = plan_.price_basis.driven();
    const std::size_t drivers = plan_.driver_basis.count;
    if (drivers == 0) return point;
    for (std::size_t j = 0; j < prices; ++j) separated_[j] = point[j + (j < drivers ? j : drivers)];
    for (std::size_t j = 0; j < drivers; ++j)
      separated_[prices + j] = point[j + (j < prices ? j + 1 : prices)];
    return separated_.data();
  }

  // In place, which works from the last asset back because the Cholesky factor is triangular.
  void correlate(Buffer<Batch>& normals) const {
    const std::size_t assets = plan_.graph.assets;
    if (assets == 1) return;
    const double* cholesky = plan_.dynamics.cholesky.data();
    for (Batch *step = normals.data(), *end = step + plan_.graph.price_nodes; step < end;
         step += assets) {
      for (std::size_t i = assets; i-- > 0;)
        step[i] = combination(cholesky + i * assets, step, i + 1);
    }
  }

  const Batch* shared_padding(std::uint64_t owner) {
    if (owner != padding_owner_) {
      Generator generator(plan_.seed, 2, counting_from(owner));
      draw_normals(generator, padding_.data(), plan_.graph.price_nodes);
      set_along(plan_.price_basis, plan_.price_basis.count, nullptr, padding_.data());
      correlate(padding_);
      padding_owner_ = owner;
    }
    return padding_.data();
  }

  const SharedPlan& plan_;
  SobolNormals sobol_;
  Buffer<Batch> normals_;
  Buffer<Batch> padding_;
  Buffer<Batch> drivers_;
  Buffer<Batch> separated_;
  std::uint64_t padding_owner_ = UINT64_MAX;
};

}  // namespace coarea::detail::COAREA_TARGET
