// The one driver of every estimate. It takes a run a few blocks at a time, so that callers can
// report progress, stop with the estimate so far, or have other processes compute some blocks.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "runtime/tally.hpp"

namespace coarea::detail {

/// Consecutive paths of one replicate.
struct Block {
  std::uint64_t replicate;
  std::uint64_t first_point;  // counted within the replicate
  std::uint64_t first_path;   // names the first path's pseudo-random stream
  std::uint64_t paths;
};

/// One thread's scratch space and estimator.
class Worker {
 public:
  Worker();
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  virtual ~Worker();

  /// Sets the moments of each output, and adds to the plain sums, which start at zero. Both must
  /// depend on the block alone.
  virtual void run(const Block& block, Moments* moments, double* sums) = 0;
};

/// What an engine asks the driver to run. With no outputs and no sums, it is finished at once.
struct Workload {
  std::size_t outputs = 0;
  std::size_t sums = 0;
  /// Whether to run independent replicates and take errors from their scatter.
  bool replicated = false;
  /// Fewer and longer replicates have a smaller error, but say less about it.
  double least_replicates = Tally::least_groups;
  /// Roughly the steps of simulation that a path costs; a step is a few nanoseconds.
  double work = 1;
  /// Powers of two, at most 1,024 unless replicated.
  std::uint64_t least_block = 16;
  std::uint64_t largest_block = 1024;
  /// How many groups the paths are dealt into, unless replicated. Each costs memory.
  std::size_t stream_groups = Tally::least_groups;
  /// The paths of the first attempt at a tolerance. With fewer than these, gamma's skew makes its
  /// error bar too small on just the runs that would stop.
  std::uint64_t first_round = 8192;
  std::function<std::unique_ptr<Worker>()> new_worker;
};

/// When to stop.
class Budget {
 public:
  /// Checks its arguments. With a tolerance, `paths` is the cap.
  Budget(std::optional<std::uint64_t> paths, std::optional<double> rtol,
         std::optional<double> atol);

  [[nodiscard]] std::uint64_t cap() const { return cap_; }
  [[nodiscard]] bool has_tolerance() const { return rtol_ || atol_; }
  /// A standard error over the tolerance for a value of this size; 0 without a tolerance.
  [[nodiscard]] double shortfall(double standard_error, double size) const;
  /// The warning for a finished run whose worst shortfall is above 1.
  [[nodiscard]] std::string unmet(double shortfall) const;

 private:
  std::optional<double> rtol_;
  std::optional<double> atol_;
  std::uint64_t cap_;
};

/// The power of two by which replicated paths grow after a round that fell short.
std::uint64_t growth_of_replicates(double shortfall);

/// An engine's reading of a tally, against the tolerance.
struct Verdict {
  double shortfall = 0;
  bool credible = true;
};

/// Blocks [first, last) of a round of `paths` paths.
struct Shard {
  std::uint64_t paths;
  std::uint64_t first;
  std::uint64_t last;
};

class Driver {
 public:
  using Judge = std::function<Verdict(const Tally&)>;

  /// `threads` is 0 for the default. `judge` is asked after each round, if there is a tolerance.
  Driver(Workload workload, const Budget& budget, int threads, Judge judge);
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;
  ~Driver() = default;

  /// The blocks to compute next. A tolerance may add more once these are in.
  [[nodiscard]] Shard pending() const;
  [[nodiscard]] bool finished() const { return !judging_ && pending().first == pending().last; }

  /// Each block's moments and sums. They depend only on the arguments of the run, so another
  /// process may compute them.
  std::vector<double> compute(const Shard& shard);
  /// Takes those of the first of the pending blocks. They merge in order, whoever computed them.
  void absorb(const std::vector<double>& blocks);
  /// Computes and absorbs a fraction of a second's work.
  void advance();
  /// Advances to the end, or until `progress(paths done, paths planned)` returns false.
  void complete(const std::function<bool(std::uint64_t, std::uint64_t)>& progress);

  [[nodiscard]] std::uint64_t paths_done() const { return tally().paths_done(); }
  /// The fullest round so far.
  [[nodiscard]] const Tally& tally() const;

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

  [[nodiscard]] std::size_t block_width() const;
  [[nodiscard]] Layout layout_for(std::uint64_t paths) const;
  void start_round(std::uint64_t paths);
  void plan_next_round();

  Workload workload_;
  std::uint64_t cap_;
  int threads_;
  Judge judge_;
  Layout layout_{0, 0, 0, 1};
  std::uint64_t next_block_ = 0;
  bool judging_ = false;  // it stays set if the judge is interrupted
  Tally tally_;
  Tally previous_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace coarea::detail
