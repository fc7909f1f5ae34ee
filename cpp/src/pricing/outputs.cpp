#include "pricing/outputs.hpp"

#include <algorithm>

#include "models/curved_steps.hpp"
#include "pricing/greek_table.hpp"

namespace coarea::detail {
namespace {

// A difference of two prices holds both Liu–Hong terms at once.
bool has_terms(Greek greek, const Dynamics& dynamics) {
  if (greek == Greek::price || greek == Greek::gamma) return false;
  return !dynamics.differenced || greek == Greek::delta || greek == Greek::rho;
}

}  // namespace

bool in_row(Greek greek) {
  return std::find(row_greeks.begin(), row_greeks.end(), greek) != row_greeks.end();
}

Greek Outputs::greek_at(std::size_t output) const {
  return *std::find_if(row_greeks.rbegin(), row_greeks.rend(),
                       [&](Greek greek) { return offset(greek) <= kept[output] % width(); });
}

bool from_sums(Greek greek, const Dynamics& dynamics) {
  const bool in_tables =
      greek == Greek::vega || greek == Greek::rho || greek == Greek::theta_maturity;
  return !in_row(greek) || (in_tables && dynamics.curved);
}

Outputs lay_out(const std::vector<Greek>& which, const Dynamics& dynamics, bool split) {
  Outputs outputs;
  outputs.split = split;
  for (const Greek greek : which) {
    outputs.requested.at(slot_of(greek)) = true;
    if (in_row(greek)) outputs.wanted[slot_of(greek)] = true;
    // Sums have no moments, so those of delta, or of the price, vouch for them.
    const Greek witness = about(greek).shape == Shape::by_pay_date ? Greek::price : Greek::delta;
    if (from_sums(greek, dynamics) || (dynamics.curved && greek == Greek::theta))
      outputs.wanted[slot_of(witness)] = true;
  }
  // A likelihood ratio multiplies the value.
  if (dynamics.curved && !dynamics.curved->scored_states.empty())
    outputs.wanted[slot_of(Greek::price)] = true;
  const auto size = [&](Greek greek) { return entries_of(about(greek).shape, dynamics.assets()); };
  for (const Greek greek : row_greeks) {
    outputs.offsets[slot_of(greek)] = outputs.row_width;
    outputs.row_width += size(greek);
  }
  for (std::size_t row = 0; row < (split ? 3 : 1); ++row) {
    for (const Greek greek : row_greeks) {
      if (!outputs.wants(greek) || (row > 0 && !has_terms(greek, dynamics))) continue;
      for (std::size_t i = 0; i < size(greek); ++i)
        outputs.kept.push_back(row * outputs.width() + outputs.offset(greek) + i);
    }
  }
  return outputs;
}

}  // namespace coarea::detail
