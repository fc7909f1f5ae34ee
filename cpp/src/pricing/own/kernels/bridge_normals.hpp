// One term's normals: Sobol points for its leading coordinates, a tilt, and a Brownian bridge.
#pragma once

#include "pricing/kernels/across_assets.hpp"
#include "pricing/own/terms.hpp"
#include "random/along_basis.hpp"
#include "random/sobol.hpp"

namespace coarea::detail::COAREA_TARGET {

class BridgeNormals {
 public:
  BridgeNormals(const Plan& plan, const OwnFibres& own, bool quasi)
      : plan_(plan),
        own_(own),
        size_(plan.timeline.steps() * plan.dynamics.assets()),
        quasi_drivers_(quasi ? plan.driver_basis.count : 0),
        quasi_prices_(
            quasi ? (size_ < most_quasi - quasi_drivers_ ? size_ : most_quasi - quasi_drivers_)
                  : 0),
        fresh_(quasi && size_ > most_fresh ? most_fresh : size_),
        sobol_(quasi_prices_ + quasi_drivers_),
        padding_(groups * (size_ - fresh_ + 1)),
        coordinates_(size_ + tilted_coordinates + 1),
        motions_(size_ + plan.dynamics.assets()),
        drivers_(plan.dynamics.drivers + Basis::tile),
        inverse_root_(plan.timeline.steps()) {
    for (std::size_t k = 0; k < inverse_root_.size(); ++k)
      inverse_root_[k] =
          1 / std::sqrt(plan.timeline.dates[k] - (k == 0 ? 0 : plan.timeline.dates[k - 1]));
  }

  void scramble(std::uint64_t seed, std::uint64_t replicate) {
    if (quasi_prices_ > 0) sobol_.scramble(seed, replicate);
    seed_ = seed;
    stream_ = replicate | std::uint64_t{1} << 63U;
    for (std::uint64_t& owner : owners_) owner = 0;
  }

  /// Draws the points from `point` on, and returns the tilt's likelihood ratio.
  Batch draw(const Term& term, const Bridge& bridge, std::uint64_t point, Generator& generator) {
    draw_normals(generator, coordinates_.data() + quasi_prices_, fresh_ - quasi_prices_);
    if (fresh_ < size_) pad(point);
    draw_normals(generator, drivers_.data(), plan_.dynamics.drivers);
    if (quasi_prices_ > 0) deal(sobol_.at(point));
    Batch weight = widen(term);
    weight *= tilt(term);
    with_room_for(plan_.dynamics.assets(), [&](auto room) { build<room>(bridge); });
    return weight;
  }

  /// The steps' correlated normals, which the caller may change.
  Batch* normals() { return motions_.data() + plan_.dynamics.assets(); }
  [[nodiscard]] const Batch* drivers() const { return drivers_.data(); }
  [[nodiscard]] const Batch* coordinates() const { return coordinates_.data(); }

 private:
  // More dimensions cost more time than they save error.
  static constexpr std::size_t most_quasi = 16;
  // The later coordinates are fine detail, which a few points share with alternating signs.
  static constexpr std::size_t most_fresh = 40;
  static constexpr std::size_t groups = padding_spacing / lanes;

  // Moves the coordinates by the term's tilt, but leaves their far tail against it where it is. The
  // pilot may have missed an event there, which a plain shift would put out of every run's reach.
  Batch tilt(const Term& term) {
    constexpr double tail = -1.5;
    constexpr double width = 0.35;
    double square = 0;
    Batch along(0);
    for (std::size_t j = 0; j < tilted_coordinates; ++j) {
      if (term.tilt[j] == 0) continue;
      square += term.tilt[j] * term.tilt[j];
      along = fma(Batch(term.tilt[j]), coordinates_[j], along);
    }
    if (square == 0) return Batch(1);
    const double length = std::sqrt(square);
    const Batch share = 1.0 / (1.0 + exp((tail - along / length) / width));
    for (std::size_t j = 0; j < tilted_coordinates; ++j) {
      if (term.tilt[j] != 0) coordinates_[j] = fma(Batch(term.tilt[j]), share, coordinates_[j]);
    }
    const Batch stretch = 1.0 + (length / width) * share * (1.0 - share);
    return stretch * exp(-share * (along + 0.5 * square * share));
  }

  // Returns the likelihood ratio. A boundary's fibre goes to its root however far that is.
  Batch widen(const Term& term) {
    const double wide = own_.widening;
    if (wide == 1 || term.kind == Term::Kind::boundary) return Batch(1);
    const Batch plain = coordinates_[0];
    coordinates_[0] = wide * plain;
    return wide * exp((0.5 * (1 - wide * wide)) * plain * plain);
  }

  void pad(std::uint64_t point) {
    const std::size_t count = size_ - fresh_;
    const std::uint64_t use = point / padding_spacing % padding_uses;
    const std::uint64_t owner = point - use * padding_spacing;
    const std::size_t group = point / lanes % groups;
    Batch* padding = &padding_[group * (count + 1)];
    if (owners_[group] != owner + 1) {
      Generator generator(seed_, stream_, counting_from(owner));
      draw_normals(generator, padding, count);
      owners_[group] = owner + 1;
    }
    const double sign = use % 2 == 0 ? 1 : -1;
    for (std::size_t i = 0; i < count; ++i) coordinates_[fresh_ + i] = sign * padding[i];
  }

  // Prices and the mixing's drivers take the dimensions alternately.
  void deal(const Batch* point) {
    Batch leading[most_quasi];
    for (std::size_t j = 0; j < most_quasi; ++j) {
      if (j < quasi_prices_) coordinates_[j] = *point++;
      if (j < quasi_drivers_) leading[j] = *point++;
    }
    if (quasi_drivers_ > 0) set_along(plan_.driver_basis, 0, leading, drivers_.data());
  }

  template <std::size_t Room>
  void build(const Bridge& bridge) {
    const std::size_t n = Room < max_assets ? Room : plan_.dynamics.assets();
    Batch* motion = motions_.data();
    const Batch* coordinates = coordinates_.data();
    const std::uint32_t* index = bridge.coordinates.data();
    for (const auto [date, left, right, left_weight, right_weight, sd] : bridge.splits) {
      for (std::size_t f = 0; f < n; ++f) {
        motion[date * n + f] = left_weight * motion[left * n + f] +
                               right_weight * motion[right * n + f] + sd * coordinates[*index++];
      }
    }
    // In place, from the last step back.
    const double* loadings = own_.loadings.data();
    for (std::size_t k = inverse_root_.size(); k-- > 0;) {
      Batch* step = motion + (k + 1) * n;
      Batch factors[Room];
      for (std::size_t f = 0; f < n; ++f) factors[f] = (step[f] - (step - n)[f]) * inverse_root_[k];
      for (std::size_t a = 0; a < n; ++a)
        step[a] = Room == 1 ? factors[0] : combination(loadings + a * n, factors, n);
    }
  }

  const Plan& plan_;
  const OwnFibres& own_;
  std::size_t size_;
  std::size_t quasi_drivers_;
  std::size_t quasi_prices_;
  std::size_t fresh_;
  SobolNormals sobol_;
  Buffer<Batch> padding_;
  std::uint64_t owners_[groups] = {};  // the point after the one that drew each group's padding
  std::uint64_t seed_ = 0;
  std::uint64_t stream_ = 0;
  Buffer<Batch> coordinates_;
  Buffer<Batch> motions_;  // today's zeros, then the factors on each date, which become the normals
  Buffer<Batch> drivers_;
  Buffer<double> inverse_root_;  // of each step's length
};

}  // namespace coarea::detail::COAREA_TARGET
