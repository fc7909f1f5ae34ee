// A run of one contract, taken a few blocks at a time so that callers can report, stop or farm out.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "estimators/plan.hpp"

namespace coarea::detail {

/// Blocks [first, last) of a run of `paths` paths.
struct Shard {
  std::uint64_t paths;
  std::uint64_t first;
  std::uint64_t last;
};

class Run {
 public:
  Run(const Model& model, const Contract& contract, const Options& options);

  /// The blocks to compute next. A tolerance may add more once these are in.
  [[nodiscard]] Shard pending() const;
  [[nodiscard]] bool finished() const { return pending().first == pending().last; }

  /// For each block, the moments of each output and then a count of failed normalisers. They depend
  /// only on the arguments of the run, so another process may compute them.
  std::vector<Moments> compute(const Shard& shard);
  /// Takes those for the first of the pending blocks.
  void absorb(const std::vector<Moments>& blocks);
  /// Computes and absorbs a fraction of a second's work.
  void advance();

  [[nodiscard]] std::uint64_t paths_done() const { return round_.done; }
  /// The estimate so far; some work must have been done.
  [[nodiscard]] Greeks result() const;

 private:
  /// A fixed number of paths in independent replicates. Blocks visit the replicates in turn, so
  /// that an interrupted round has an error bar too.
  struct Layout {
    std::uint64_t paths;
    std::uint64_t replicate_size;
    std::uint64_t replicates;
    std::uint64_t block_size;

    [[nodiscard]] std::uint64_t blocks() const;
    [[nodiscard]] Block block(std::uint64_t index) const;
  };

  struct Round {
    Layout layout;
    std::uint64_t next_block = 0;
    std::uint64_t done = 0;
    std::vector<Moments> moments = {};  // by replicate, then output
  };

  [[nodiscard]] std::size_t stride() const { return plan_.outputs.kept.size() + 1; }
  [[nodiscard]] Layout layout_for(std::uint64_t paths) const;
  [[nodiscard]] Greeks summarise(const Round& round, bool& credible) const;
  [[nodiscard]] double shortfall(const Greeks& greeks) const;
  void start_round(std::uint64_t paths);
  void plan_next_round();

  std::optional<double> rtol_;
  std::optional<double> atol_;
  std::uint64_t cap_;
  int threads_;
  Plan plan_;
  Round round_{};
  std::optional<Round> previous_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace coarea::detail
