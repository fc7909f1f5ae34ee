// A contract on one asset that reads its first dates only through one number, its reference. Given
// that number it is an ordinary contract, whose value is smooth in it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>

#include "pricing/whole/form/automaton.hpp"

namespace coarea::detail::whole {

/// The mean, the lowest or the highest of some prices.
struct Reference {
  enum class Rule : std::uint8_t { mean, lowest, highest };

  Rule rule = Rule::mean;
  /// By date. A mean's are positive, and an extreme's are 1.
  std::map<double, double> weights;
  /// A number among an extreme's prices, such as that of the days that have passed.
  std::optional<double> bound = {};

  [[nodiscard]] double end() const { return weights.rbegin()->first; }
};

class Opening {
 public:
  /// Null if the contract has no such form.
  static std::shared_ptr<const Opening> of(const Contract& contract);
  Opening(Contract contract, std::size_t asset, Reference reference);

  [[nodiscard]] std::size_t asset() const { return asset_; }
  [[nodiscard]] const Reference& reference() const { return reference_; }
  /// See `degree_in`.
  [[nodiscard]] std::optional<double> degree() const { return degree_; }
  /// Its first step starts once the reference is fixed. Throws an Obstacle.
  [[nodiscard]] Automaton given(double reference) const;

 private:
  Contract contract_;
  std::size_t asset_;
  Reference reference_;
  std::optional<double> degree_;
};

}  // namespace coarea::detail::whole
