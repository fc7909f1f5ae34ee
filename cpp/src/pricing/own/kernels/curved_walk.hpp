// The states of a vector of paths through the tables of CurvedSteps, and each step's derivatives.
#pragma once

#include "pricing/own/kernels/step_tables.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Steps are indexed by step × assets + asset. A state has the index of the step that it starts.
class CurvedWalk {
 public:
  /// The derivatives that a walk keeps.
  enum class Order { value, first, second };

  struct First {
    explicit First(int zero = 0) : row(zero), by_state(zero), by_normal(zero) {}

    Batch row;
    Batch by_state;
    Batch by_normal;
  };
  struct Second {
    explicit Second(int zero = 0) : by_state_twice(zero), by_both(zero), by_normal_twice(zero) {}

    Batch by_state_twice;
    Batch by_both;
    Batch by_normal_twice;
  };

  /// It writes the log-price after each step to `log_prices`.
  CurvedWalk(const CurvedSteps& tables, Batch* log_prices)
      : first(tables.laws.size()),
        second(tables.laws.size()),
        tables_(tables),
        assets_(tables.assets.size()),
        log_prices_(log_prices),
        states_(tables.laws.size() + assets_),
        prices_(absorbs(tables) ? states_.size() : 0) {
    for (std::size_t asset = 0; asset < assets_; ++asset)
      shift_state(asset, asset, Batch(tables.assets[asset].state));
  }

  [[nodiscard]] COAREA_INLINE const Batch& state(std::size_t i) const { return states_[i]; }
  /// The log-price of a state, without its level.
  [[nodiscard]] COAREA_INLINE Jet price(std::size_t i, std::size_t asset) const {
    return is_mapped(asset) ? prices_[i].jet : Jet{states_[i], Batch(1), Batch(0)};
  }
  [[nodiscard]] COAREA_INLINE Batch price_slope(std::size_t i, std::size_t asset) const {
    return is_mapped(asset) ? prices_[i].jet.slope : Batch(1);
  }

  /// Of a step with second derivatives.
  [[nodiscard]] COAREA_INLINE Equivalent equivalent(std::size_t i) const {
    return Equivalent::of(first[i].by_state, first[i].by_normal, second[i].by_both,
                          second[i].by_normal_twice);
  }

  COAREA_INLINE void shift_state(std::size_t i, std::size_t asset, Batch change) {
    set_state(i, asset, states_[i] + change);
  }

  /// Takes the steps from `begin` to before `end`, which are multiples of the number of assets.
  void advance(Order order, const Batch* normals, std::size_t begin, std::size_t end) {
    if (order == Order::value) return take<Order::value>(normals, begin, end, true);
    if (order == Order::first) return take<Order::first>(normals, begin, end, true);
    take<Order::second>(normals, begin, end, true);
  }

  /// Of steps that have been taken, from the same states.
  void find_second_derivatives(const Batch* normals, std::size_t end) {
    take<Order::second>(normals, 0, end, false);
  }

  Buffer<First> first;
  Buffer<Second> second;

 private:
  struct Price {
    explicit Price(int zero = 0) : jet{Batch(zero), Batch(zero), Batch(zero)} {}

    Jet jet;
  };

  static bool absorbs(const CurvedSteps& tables) {
    bool found = false;
    for (std::size_t asset = 0; asset < tables.assets.size(); ++asset)
      found = found || tables.assets[asset].map.power != 0;
    return found;
  }

  [[nodiscard]] COAREA_INLINE bool is_mapped(std::size_t asset) const {
    return tables_.assets[asset].map.power != 0;
  }

  /// Returns its log-price.
  COAREA_INLINE Batch set_state(std::size_t i, std::size_t asset, Batch state) {
    states_[i] = state;
    if (!is_mapped(asset)) return state;
    prices_[i].jet = absorbing_log_price(tables_.assets[asset].map, state);
    return prices_[i].jet.value;
  }

  template <Order Kept>
  [[gnu::noinline]] void take(const Batch* normals, std::size_t begin, std::size_t end,
                              bool moves) {
    const std::size_t assets = assets_;
    const double* levels = tables_.coefficients.data() + tables_.first_level + assets;
    for (std::size_t i = begin, asset = 0; i < end;
         ++i, asset = asset + 1 < assets ? asset + 1 : 0) {
      const Jet x = price(i, asset);
      Batch move;
      if constexpr (Kept == Order::value) {
        move = step_move(tables_, i, x.value, normals[i]);
      } else {
        const StepJet step(tables_, i, x, normals[i]);
        move = step.move;
        first[i].row = step.row;
        first[i].by_state = step.by_state;
        first[i].by_normal = step.by_normal;
        if constexpr (Kept == Order::second) {
          second[i].by_state_twice = step.by_state_twice;
          second[i].by_both = step.by_both;
          second[i].by_normal_twice = step.by_normal_twice;
        }
      }
      if (moves) log_prices_[i] = set_state(i + assets, asset, states_[i] + move) + levels[i];
    }
  }

  const CurvedSteps& tables_;
  std::size_t assets_;
  Batch* log_prices_;
  Buffer<Batch> states_;
  Buffer<Price> prices_;  // by state, of assets with a map
};

}  // namespace coarea::detail::COAREA_TARGET
