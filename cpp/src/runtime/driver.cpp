#include "runtime/driver.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/check.hpp"
#include "base/interrupt.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail {
namespace {

// A stream of paths is dealt into groups in slices of this many.
constexpr std::uint64_t slice = 1024;
constexpr std::size_t doubles_in_moments = sizeof(Moments) / sizeof(double);

std::uint64_t power_of_two_below(double x) {
  return x < 1 ? 1 : std::uint64_t{1} << static_cast<unsigned>(std::ilogb(x));
}

std::uint64_t divide_up(std::uint64_t a, std::uint64_t b) { return (a + b - 1) / b; }

}  // namespace

// Defined here so that no instruction set's kernels hold a copy.
Worker::Worker() = default;
Worker::~Worker() = default;

Budget::Budget(std::optional<std::uint64_t> paths, std::optional<double> rtol,
               std::optional<double> atol)
    : rtol_(rtol), atol_(atol), cap_(paths.value_or(rtol || atol ? 1 << 23 : 100'000)) {
  // One tolerance may be zero beside the other.
  if (rtol && !(*rtol == 0 && atol > 0)) require_positive("rtol", *rtol);
  if (atol && !(*atol == 0 && rtol > 0)) require_positive("atol", *atol);
  require_paths(cap_);
}

double Budget::shortfall(double standard_error, double size) const {
  if (!has_tolerance() || standard_error == 0) return 0;
  return standard_error / std::max(atol_.value_or(0), rtol_.value_or(0) * std::abs(size));
}

std::string Budget::unmet(double shortfall) const {
  return "the tolerance was not met within the cap of " + std::to_string(cap_) +
         " paths: the worst standard error is " + text(std::ceil(shortfall * 100) / 100) +
         " times its tolerance. Raise paths, or set atol for a value that is near zero";
}

std::uint64_t growth_of_replicates(double shortfall) {
  // The error may fall faster than 1 / √paths, by how much is not known.
  constexpr double hopeful_power = 1.3;
  return power_of_two_below(std::clamp(2 * std::pow(shortfall, hopeful_power), 2.0, 16.0));
}

std::uint64_t Driver::Layout::blocks() const {
  return replicates * divide_up(replicate_size, block_size);
}

// A path's stream does not depend on the size of the round, so a round can grow.
Block Driver::Layout::block(std::uint64_t index) const {
  constexpr unsigned point_bits = 36;
  const std::uint64_t replicate = index % replicates;
  const std::uint64_t point = index / replicates * block_size;
  const std::uint64_t size = std::min(replicate_size, paths - replicate * replicate_size);
  return {replicate, point, point + (replicates == 1 ? 0 : (replicate + 1) << point_bits),
          point < size ? std::min(block_size, size - point) : 0};
}

// Sobol points are best in powers of two, so there are up to twice the least number of such
// replicates, and a remainder.
Driver::Layout Driver::layout_for(std::uint64_t paths) const {
  constexpr double block_work = 1 << 18;
  const std::uint64_t size =
      workload_.replicated
          ? power_of_two_below(static_cast<double>(paths) / workload_.least_replicates)
          : paths;
  return {paths, size, divide_up(paths, size),
          std::clamp(power_of_two_below(block_work / workload_.work), workload_.least_block,
                     workload_.largest_block)};
}

std::size_t Driver::block_width() const {
  return workload_.outputs * doubles_in_moments + workload_.sums;
}

Driver::Driver(Workload workload, const Budget& budget, int threads, Judge judge)
    : workload_(std::move(workload)),
      cap_(budget.cap()),
      threads_(resolve_threads(threads)),
      judge_(std::move(judge)),
      workers_(static_cast<std::size_t>(threads_)) {
  if (block_width() > 0)
    start_round(budget.has_tolerance() ? std::min(cap_, workload_.first_round) : cap_);
}

// A round has the bits of a fixed run of its size. It keeps the last round's work if that is how
// such a run would begin.
void Driver::start_round(std::uint64_t paths) {
  const Layout old = layout_;
  layout_ = layout_for(paths);
  if (next_block_ > 0 && layout_.replicates == old.replicates &&
      old.replicate_size % old.block_size == 0 &&
      (layout_.replicates == 1 || paths % layout_.replicate_size == 0))
    return;
  previous_ = std::move(tally_);
  next_block_ = 0;
  const std::size_t groups = workload_.replicated ? layout_.replicates : workload_.stream_groups;
  tally_ = {workload_.replicated,
            workload_.outputs,
            workload_.sums,
            std::vector<double>(groups),
            std::vector<Moments>(groups * workload_.outputs),
            std::vector<double>(groups * workload_.sums)};
}

Shard Driver::pending() const { return {layout_.paths, next_block_, layout_.blocks()}; }

const Tally& Driver::tally() const {
  return previous_.paths_done() > tally_.paths_done() ? previous_ : tally_;
}

std::vector<double> Driver::compute(const Shard& shard) {
  const Layout layout = layout_for(shard.paths);
  std::vector<double> blocks((shard.last - shard.first) * block_width());
  parallel_for(shard.last - shard.first, threads_, [&](std::size_t index, std::size_t thread) {
    const Block block = layout.block(shard.first + index);
    if (block.paths == 0) return;
    if (!workers_[thread]) workers_[thread] = workload_.new_worker();
    std::vector<Moments> moments(workload_.outputs);
    double* sums = &blocks[index * block_width()];
    workers_[thread]->run(block, moments.data(), sums);
    std::memcpy(sums + workload_.sums, moments.data(), moments.size() * sizeof(Moments));
  });
  return blocks;
}

void Driver::absorb(const std::vector<double>& blocks) {
  for (const double* in = blocks.data(), *end = in + blocks.size(); in < end;) {
    const Block block = layout_.block(next_block_++);
    const std::size_t group =
        workload_.replicated ? block.replicate : block.first_point / slice % tally_.groups();
    tally_.paths[group] += static_cast<double>(block.paths);
    for (std::size_t i = 0; i < tally_.sums; ++i) tally_.totals[group * tally_.sums + i] += *in++;
    for (std::size_t i = 0; i < tally_.outputs; ++i, in += doubles_in_moments) {
      tally_.moments[group * tally_.outputs + i].merge({in[0], in[1], in[2], in[3], in[4], in[5]});
    }
  }
  judging_ = next_block_ == layout_.blocks() && layout_.paths < cap_;
  if (judging_) plan_next_round();
  judging_ = false;
}

void Driver::advance() {
  constexpr double most_doubles = 1 << 20;
  Shard shard = pending();
  const double block_work =
      workload_.work * static_cast<double>(std::min(layout_.block_size, layout_.replicate_size));
  const auto each = static_cast<std::uint64_t>(std::clamp(
      std::min(1e7 / block_work, most_doubles / static_cast<double>(block_width())), 2.0, 128.0));
  shard.last = std::min(shard.last, shard.first + each * static_cast<std::uint64_t>(threads_));
  absorb(compute(shard));
}

void Driver::complete(const std::function<bool(std::uint64_t, std::uint64_t)>& progress) {
  do {
    check_interrupt();
    advance();
  } while ((!progress || progress(paths_done(), layout_.paths)) && !finished());
}

void Driver::plan_next_round() {
  const auto [shortfall, credible] = judge_(tally_);
  if (shortfall <= 1 && credible) return;
  const auto done = static_cast<double>(layout_.paths);
  double paths = 0;
  if (workload_.replicated) {
    paths = done * static_cast<double>(growth_of_replicates(shortfall));
  } else {
    const double growth = std::clamp(1.1 * shortfall * shortfall, credible ? 1.2 : 2.0, 32.0);
    paths = std::ceil(done * growth / slice) * slice;
  }
  start_round(std::min(cap_, static_cast<std::uint64_t>(paths)));
}

}  // namespace coarea::detail
