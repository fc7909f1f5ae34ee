// The boundary between portable code and the kernels compiled for each instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace coarea::detail {

/// Names `paths` rows of `dim` variates. Row i is a function of (seed, stream, first_path + i)
/// alone. Different streams are independent.
struct Draw {
  std::uint64_t seed;
  std::uint64_t stream;
  std::uint64_t first_path;
  std::size_t paths;
  std::size_t dim;
};

struct Plan;
class Worker;

/// Each fill writes paths × dim doubles, row by row.
struct Kernels {
  const char* name;
  void (*fill_uniform)(const Draw&, double* out);  // in (0, 1)
  void (*fill_normal)(const Draw&, double* out);
  void (*fill_gamma)(const Draw&, double shape, double* out);  // scale 1
  Worker* (*new_worker)(const Plan&);
};

/// The kernels for this CPU, or for COAREA_ISA.
const Kernels& kernels();

}  // namespace coarea::detail
