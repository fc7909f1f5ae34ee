#include "density/notes.hpp"

#include <cstring>
#include <iterator>
#include <utility>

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

void Notes::warn(std::uint64_t paths, bool derivative, std::vector<std::string>& found) const {
  for (std::string& warning : warnings()) found.push_back(std::move(warning));
  // Few samples fall between two close roots, so each that does stands for many fibres.
  if (irregular > paths / 2000 || misplaced > 1 + paths / 200'000) {
    found.push_back(
        "roots of h were missed or had no slope on at least " +
        std::to_string(std::max(irregular, misplaced)) +
        " fibres, so the estimate may be biased: use a mapping along which h is monotone");
  }
  if (derivative && plateaus_vary()) {
    found.emplace_back(
        "h is flat along part of some fibres, so the estimate is biased: use a mapping along "
        "which h always moves");
  }
}

}  // namespace coarea::detail::fibres
