// Chooses the kernel that draws a model's mixing variables.
#pragma once

#include <memory>
#include <variant>

#include "models/kernels/gamma_clock.hpp"
#include "models/kernels/jumps.hpp"
#include "models/kernels/variance_path.hpp"

namespace coarea::detail::COAREA_TARGET {

/// Null for a model without mixing variables. Each kind of mixing specialises `KernelOf` beside its
/// kernel, so one that has none fails to compile. This is not std::visit, which would put shared
/// exception classes into each instruction set's object.
template <std::size_t Index = 1>
std::unique_ptr<Mixing> new_mixing(const Dynamics& dynamics, const Timeline& timeline,
                                   const Wanted& wanted) {
  if constexpr (Index < std::variant_size_v<MixingKind>) {
    using Kernel = typename KernelOf<std::variant_alternative_t<Index, MixingKind>>::Type;
    const auto* kind = std::get_if<Index>(&dynamics.mixing);
    if (kind == nullptr) return new_mixing<Index + 1>(dynamics, timeline, wanted);
    return std::make_unique<Kernel>(*kind, dynamics, timeline, wanted);
  } else {
    return nullptr;
  }
}

}  // namespace coarea::detail::COAREA_TARGET
