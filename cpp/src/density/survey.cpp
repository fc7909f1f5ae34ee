#include "density/survey.hpp"

#include <algorithm>

#include "density/pilot.hpp"

namespace coarea::detail::fibres {

void refine(const Distribution& law, std::uint64_t paths, const Heartbeat& heartbeat, int& panels,
            int& resolution, const std::function<void(const Samples&, Notes&)>& examine) {
  constexpr int most_panels = 25;
  constexpr int finest_scan = 256;
  constexpr std::size_t slice = 128;
  const std::uint64_t size = std::clamp<std::uint64_t>(paths / 32, 1024 / law.dim + 1, 4096);
  for (std::uint64_t first = 0; first < size;) {
    heartbeat();
    Notes notes;
    examine(draw(law, {0, Lot::survey_stream, first, slice}).view(), notes);
    if (notes.unconverged > 0) return;
    const bool coarse_panels = notes.overlooked + notes.disputed > 0;
    if ((coarse_panels && panels >= most_panels) ||
        (notes.misplaced > 0 && resolution >= finest_scan))
      return;
    // A sample tests g only where it falls, so it would seldom expose nodes that only just suffice.
    if (coarse_panels) panels = notes.overlooked > 0 ? most_panels : 5 * panels;
    if (notes.misplaced > 0) resolution *= 4;
    first = coarse_panels || notes.misplaced > 0 ? 0 : first + slice;
  }
}

Draws outlying_draws(const Distribution& law) {
  const Lot lot{0, Lot::survey_stream, 0, Pilot::size};
  const auto stretch = [](std::size_t i) { return i % 2 == 0 ? 3.0 : 6.0; };
  if (law.normals > 0) {
    Reals z = lot.normals(law.normals);
    for (std::size_t n = 0; n < z.size(); ++n) z[n] *= stretch(n / law.normals);
    return law.from_normals({z.data(), lot.count, law.normals});
  }
  const Pilot pilot(law);
  Draws inside{law.dim, pilot.draws.x};
  Reals x = pilot.draws.x;
  for (std::size_t n = 0; n < x.size(); ++n)
    x[n] += (stretch(n / law.dim) - 1) * (x[n] - pilot.median[n % law.dim]);
  Reals logs(Pilot::size);
  law.log_density({x.data(), Pilot::size, law.dim}, logs.data());
  for (std::size_t i = 0; i < Pilot::size; ++i) {
    if (std::isfinite(logs[i])) std::copy_n(&x[i * law.dim], law.dim, &inside.x[i * law.dim]);
  }
  return inside;
}

}  // namespace coarea::detail::fibres
