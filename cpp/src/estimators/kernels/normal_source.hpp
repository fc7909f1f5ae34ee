// The normal variates of a path: one for each step of each asset, and the mixing's drivers.
#pragma once

#include "estimators/kernels/fibre.hpp"
#include "random/sobol.hpp"

namespace coarea::detail::COAREA_TARGET {

class NormalSource {
 public:
  explicit NormalSource(const Plan& plan)
      : plan_(plan),
        sobol_(plan.price_basis.count + plan.driver_basis.count),
        normals_(plan.graph.price_nodes + 1),
        filler_(plan.shares_filler ? normals_.size() : 0),
        correlated_(plan.graph.assets > 1 ? plan.graph.price_nodes : 0),
        drivers_(plan.dynamics.drivers + 1) {}

  void start(std::uint64_t replicate) {
    if (plan_.sampler == Sampler::sobol) sobol_.scramble(plan_.seed, replicate);
  }

  /// Returns the steps' correlated normals, for the paths from `path` on. `point` is that path's
  /// place in its replicate.
  const Batch* draw(Generator& generator, std::uint64_t path, std::uint64_t point) {
    if (!plan_.shares_filler) draw_filler(generator, plan_.price_basis, normals_);
    draw_filler(generator, plan_.driver_basis, drivers_);
    const std::uint64_t turn = plan_.shares_filler ? point / filler_spacing % filler_turns : 0;
    const Batch* filler =
        plan_.shares_filler ? shared_filler(path - turn * filler_spacing) : normals_.data();
    if (plan_.sampler == Sampler::sobol) {
      // Prices and drivers take the Sobol dimensions alternately.
      const Batch* quasi = sobol_.at(point);
      const std::size_t prices = plan_.price_basis.count;
      const std::size_t drivers = plan_.driver_basis.count;
      add_along(
          plan_.price_basis, [&](std::size_t j) { return quasi[j + (j < drivers ? j : drivers)]; },
          turn % 2 == 0 ? 1 : -1, filler, normals_.data());
      add_along(
          plan_.driver_basis,
          [&](std::size_t j) { return quasi[j + (j < prices ? j + 1 : prices)]; }, 1,
          drivers_.data(), drivers_.data());
    }
    if (plan_.graph.assets == 1) return normals_.data();
    apply_by_step(plan_.dynamics.cholesky, plan_.graph.assets, correlated_.size(), normals_.data(),
                  correlated_.data());
    return correlated_.data();
  }

  [[nodiscard]] const Batch* drivers() const { return drivers_.data(); }

 private:
  // Pseudo-random normals in every direction outside the basis.
  static void draw_filler(Generator& generator, const Basis& basis, Buffer<Batch>& out) {
    if (basis.count == out.size() - 1) return out.clear();
    draw_normals(generator, out.data(), out.size() - 1);
    remove_along(basis, out.data());
  }

  const Batch* shared_filler(std::uint64_t owner) {
    if (owner != filler_owner_) {
      Generator generator(plan_.seed, 2, counting_from(owner));
      draw_filler(generator, plan_.price_basis, filler_);
      filler_owner_ = owner;
    }
    return filler_.data();
  }

  const Plan& plan_;
  SobolNormals sobol_;
  Buffer<Batch> normals_;
  Buffer<Batch> filler_;
  Buffer<Batch> correlated_;
  Buffer<Batch> drivers_;
  std::uint64_t filler_owner_ = UINT64_MAX;
};

}  // namespace coarea::detail::COAREA_TARGET
