#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "coarea/greeks.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail {

/// In paths, or in the effort that `paths` stands for where none is drawn.
struct Progress {
  std::uint64_t done;
  std::uint64_t planned;
};

/// The work on one contract, taken a little at a time. To cancel it is to stop advancing. Long
/// steps, and constructors, call `check_interrupt`; what that throws must leave `result` valid.
class Run {
 public:
  Run() = default;
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  virtual ~Run() = default;

  /// False at first.
  [[nodiscard]] virtual bool finished() const = 0;
  virtual void advance() = 0;
  [[nodiscard]] virtual Progress progress() const = 0;
  /// The estimate so far, once some progress is done. Its warnings are in `notes`.
  [[nodiscard]] virtual Greeks result() const = 0;

  /// `automatic` if nothing is sampled.
  [[nodiscard]] virtual Sampler sampler() const { return Sampler::automatic; }
  /// False where more paths would be needed to trust an error bar.
  [[nodiscard]] virtual bool credible() const { return true; }

  /// Work that other processes could do in place of `advance`, as for a `Driver`. By default there
  /// is none.
  [[nodiscard]] virtual Shard pending() const { return {progress().planned, 0, 0}; }
  virtual std::vector<double> compute(const Shard& /*shard*/) { return {}; }
  virtual void absorb(const std::vector<double>& /*blocks*/) {}
};

/// The same run, with each of its results passed through `amend`.
std::unique_ptr<Run> amended(std::unique_ptr<Run> run, std::function<void(Greeks&)> amend);

}  // namespace coarea::detail
