// For kernels whose lanes are neighbouring nodes.
#pragma once

#include "simd/registers.hpp"

namespace coarea::detail::COAREA_TARGET {

inline constexpr std::size_t in_register = Register::size;
inline constexpr std::size_t doublings = in_register == 8 ? 3 : in_register == 4 ? 2 : 1;
static_assert(in_register == 1U << doublings);

template <std::size_t By>
struct LaterLane {
  static constexpr std::uint64_t get(std::size_t lane, std::size_t /*size*/) { return lane + By; }
};

/// What lies `By` nodes behind each lane, on the way up or down.
template <bool Up, std::size_t By>
COAREA_INLINE Register from_behind(const Register& behind, const Register& here) {
  constexpr auto picks =
      xsimd::make_batch_constant<std::uint64_t, LaterLane<(Up ? in_register - By : By)>,
                                 Register::arch_type>();
  return Up ? xsimd::shuffle(behind, here, picks) : xsimd::shuffle(here, behind, picks);
}

/// y = x + c × (y at the node behind), a register at a time. Each stage doubles the distance to the
/// unknown (Stone, 1973), so only one operation in a register waits for the one before.
template <bool Up>
class Recurrence {
 public:
  /// Writes the products of 1, 2, 4... coefficients in a row.
  template <std::size_t Stage = 0>
  COAREA_INLINE void prepare(const Register& c, Register* products) {
    products[Stage] = c;
    if constexpr (Stage < doublings) {
      const Register earlier = from_behind<Up, 1U << Stage>(behind_[Stage], c);
      behind_[Stage] = c;
      prepare<Stage + 1>(c * earlier, products);
    }
  }

  template <std::size_t Stage = 0>
  COAREA_INLINE Register next(const Register& x, const Register* products) {
    if constexpr (Stage < doublings) {
      const Register earlier = from_behind<Up, 1U << Stage>(behind_[Stage], x);
      behind_[Stage] = x;
      return next<Stage + 1>(xsimd::fma(products[Stage], earlier, x), products);
    } else {
      return behind_[Stage] = xsimd::fma(products[Stage], behind_[Stage], x);
    }
  }

 private:
  Register behind_[4] = {Register(0), Register(0), Register(0), Register(0)};
};

/// Short columns are moved so often that the heap would show.
class Workspace {
 public:
  explicit Workspace(std::size_t size) : heap_(size > room ? new Register[size] : nullptr) {}
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() { delete[] heap_; }

  Register* take(std::size_t size) {
    used_ += size;
    return (heap_ != nullptr ? heap_ : near_) + used_ - size;
  }

 private:
  static constexpr std::size_t room = 32'768 / sizeof(Register);
  Register near_[room];
  Register* heap_;
  std::size_t used_ = 0;
};

}  // namespace coarea::detail::COAREA_TARGET
