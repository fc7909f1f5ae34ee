// A trade is priced in a model of the assets that it reads, and has no risk in the others.
#pragma once

#include <cstddef>
#include <vector>

#include "pricing/legs.hpp"

namespace coarea::detail {

class Subset {
 public:
  /// The model must be valid.
  Subset(const Model& model, const Contract& contract);

  [[nodiscard]] bool is_everything() const { return read_.size() == assets_; }
  /// The model's number for each of the subset's assets.
  [[nodiscard]] const std::vector<std::size_t>& assets() const { return read_; }

  [[nodiscard]] Leg narrowed(const Model& model, const Contract& contract,
                             const Options& options) const;
  /// Turns the result of that leg into one of the whole model, with the Greeks in `which`.
  void widen(Greeks& greeks, const std::vector<Greek>& which) const;

 private:
  [[nodiscard]] Contract renumbered(const Contract& contract) const;
  [[nodiscard]] std::size_t place_of(std::size_t asset) const;
  void widen_buckets(Greeks& greeks, Greek greek) const;

  std::size_t assets_;
  std::vector<std::size_t> read_;
  std::map<Greek, std::vector<std::size_t>> bucket_counts_;
};

}  // namespace coarea::detail
