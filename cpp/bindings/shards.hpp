#pragma once

#include <pybind11/pybind11.h>

#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

#include "base/interrupt.hpp"
#include "gil.hpp"

namespace coarea::bindings {

/// Adds the methods by which an executor shares out the work of a `Driver` or a `Run`.
template <class Work>
pybind11::class_<Work> with_shards(pybind11::class_<Work> bound) {
  bound.def("finished", &Work::finished);
  bound.def("pending", [](const Work& work) {
    const auto [paths, first, last] = work.pending();
    return pybind11::make_tuple(paths, first, last);
  });
  bound.def("compute",
            [](Work& work, std::uint64_t paths, std::uint64_t first, std::uint64_t last) {
              std::vector<double> blocks;
              {
                const ReleasedGil released;
                blocks = work.compute({paths, first, last});
              }
              return pybind11::bytes(reinterpret_cast<const char*>(blocks.data()),
                                     blocks.size() * sizeof(double));
            });
  bound.def("absorb", [](Work& work, std::string_view bytes) {
    std::vector<double> blocks(bytes.size() / sizeof(double));
    std::memcpy(blocks.data(), bytes.data(), blocks.size() * sizeof(double));
    const ReleasedGil released;  // a thread that polls may hold a fit's lock
    const detail::Interruptible interruptible(check_signals);
    work.absorb(blocks);
  });
  return bound;
}

}  // namespace coarea::bindings
