// One asset's equation, with its coefficients held constant on each of a few slots of time:
//
//   dX = (growth X - drag σ X - decrement) dt + σ X dW,   log σ = spline(log X + shift).
//
// `drag` is a quanto's correlation times its exchange rate's volatility.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "models/diffusion/cubics.hpp"
#include "models/local_assets.hpp"
#include "models/market_risk.hpp"

namespace coarea::detail {

class Diffusion {
 public:
  struct Slot {
    double start;
    double end;
    std::size_t piece;
    std::size_t paid;  // the cash dividends before it
    double growth;
    double shift;
    /// The cash dividend at its end, or null.
    const CashDividend* drop;
  };

  /// A value's derivatives in the coefficients, in one array. `Diffusion` gives their places.
  using Adjoint = std::vector<double>;

  /// A smile moves with the forward, so it is held for about `longest_slot` years at a time. Early
  /// slots are shorter, as the root of the time, so that a date in any of them is biased alike.
  Diffusion(LocalAsset asset, double horizon, double longest_slot);
  /// The same asset and horizon, with other slots.
  Diffusion(const Diffusion& other, double longest_slot);
  Diffusion(const Diffusion&) = delete;
  Diffusion& operator=(const Diffusion&) = delete;
  ~Diffusion() = default;

  [[nodiscard]] double spot() const { return asset_.spot; }
  [[nodiscard]] const LocalSurface& surface() const { return *asset_.surface; }
  [[nodiscard]] const std::vector<Slot>& slots() const { return slots_; }
  /// The slot in force just after this time.
  [[nodiscard]] std::size_t slot_after(double time) const;
  [[nodiscard]] double drag() const { return drag_; }
  [[nodiscard]] double decrement() const { return surface().forward.decrement; }
  /// At rising prices.
  void vols(const Slot& slot, const std::vector<double>& log_prices, double* vols) const;
  /// Of dX / X.
  [[nodiscard]] double drift(const Slot& slot, double price, double vol) const {
    return slot.growth - drag_ * vol - (decrement() == 0 ? 0 : decrement() / price);
  }

  [[nodiscard]] Adjoint new_adjoint() const { return Adjoint(stretch_place() + 1, 0.0); }
  /// Adds the derivatives in σ and in the drift of dX / X, at those prices. It overwrites the
  /// first.
  void add_to(Adjoint& adjoint, std::size_t slot, const std::vector<double>& log_prices,
              const double* vols, double* by_vol, const double* by_drift) const;
  /// Of the cash dividend at a slot's end.
  [[nodiscard]] std::size_t amount_place(std::size_t slot) const { return slot_place(slot) + 2; }
  /// Of ε, where every date of the contract is multiplied by 1 + ε.
  [[nodiscard]] std::size_t stretch_place() const { return drag_place() + 1; }

  /// Of this asset alone. `maturity` is the T of theta_maturity.
  [[nodiscard]] MarketRisk risk(const Adjoint& adjoint, const WantedRisk& wanted,
                                double maturity) const;

 private:
  void add_slots(double horizon, double longest_slot);
  // The pieces' coefficients come first, then each slot's growth, shift, amount and moment: the
  // shift's derivative, weighted by the spline's argument.
  [[nodiscard]] std::size_t slot_place(std::size_t slot) const {
    return first_coefficient_.back() + 4 * slot;
  }
  [[nodiscard]] std::size_t drag_place() const { return slot_place(slots_.size()); }

  LocalAsset asset_;
  double drag_;
  std::vector<CashDividend> drops_;
  std::vector<Slot> slots_;
  /// By piece, up to the horizon.
  std::shared_ptr<const std::vector<Cubics>> cubics_;
  std::vector<std::size_t> first_coefficient_{0};
};

}  // namespace coarea::detail
