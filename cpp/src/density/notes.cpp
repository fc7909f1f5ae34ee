#include "density/notes.hpp"

#include <cstring>
#include <iterator>

namespace coarea::detail::fibres {
namespace {

constexpr std::uint64_t Notes::* counts[] = {&Notes::unconverged, &Notes::irregular,
                                             &Notes::misplaced,   &Notes::overlooked,
                                             &Notes::audited,     &Notes::disputed};
constexpr unsigned bucket_bits = 5;
static_assert(Notes::sums == std::size(counts) + (1U << bucket_bits));

}  // namespace

void Notes::add_to(double* totals) const {
  for (const auto count : counts) *totals++ += static_cast<double>(this->*count);
  for (const double level : plateaus) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &level, sizeof bits);
    ++totals[(bits ^ bits >> 32) * 0x9e3779b97f4a7c15 >> (64 - bucket_bits)];
  }
}

Notes Notes::from(const double* totals) {
  Notes notes;
  for (const auto count : counts) notes.*count = static_cast<std::uint64_t>(*totals++);
  for (unsigned bucket = 0; bucket < 1U << bucket_bits; ++bucket) {
    if (totals[bucket] > 0) notes.add_plateau(bucket);
  }
  return notes;
}

std::vector<std::string> Notes::warnings() const {
  std::vector<std::string> found;
  if (unconverged > 0) {
    found.push_back("the quadrature did not converge for " + std::to_string(unconverged) +
                    " integrals along fibres: the density or g is too singular or rough there, or "
                    "not integrable; try another mapping or method");
  }
  if (overlooked > 0 || disputed > audited / 1000) {
    found.push_back(std::string("samples fell in a feature of ") +
                    (overlooked > 0 ? "g" : "the density") +
                    " that is too narrow for the quadrature along fibres, so the estimate is "
                    "biased: use a mapping whose fibres do not cross that feature");
  }
  return found;
}

}  // namespace coarea::detail::fibres
