#include "estimators/run.hpp"

#include <algorithm>
#include <cmath>

#include "estimators/summary.hpp"
#include "runtime/check.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail {
namespace {

constexpr std::uint64_t least_replicates = 32;
constexpr std::uint64_t largest_block = 1024;
// With fewer paths, gamma's skew makes its error bar too small on just the runs that would stop.
constexpr std::uint64_t first_round = 8192;

std::uint64_t power_of_two_below(double x) {
  return x < 1 ? 1 : std::uint64_t{1} << static_cast<unsigned>(std::ilogb(x));
}

std::uint64_t divide_up(std::uint64_t a, std::uint64_t b) { return (a + b - 1) / b; }

std::uint64_t checked_cap(const Options& options) {
  // One tolerance may be zero beside the other.
  if (options.rtol && !(*options.rtol == 0 && options.atol > 0))
    require_positive("rtol", *options.rtol);
  if (options.atol && !(*options.atol == 0 && options.rtol > 0))
    require_positive("atol", *options.atol);
  const std::uint64_t cap =
      options.paths.value_or(options.rtol || options.atol ? 1 << 23 : 100'000);
  require_paths(cap);
  return cap;
}

// Roughly the steps of simulation that a path costs.
double work_of(const Plan& plan) {
  const auto assets = static_cast<double>(plan.graph.assets);
  const auto nodes = static_cast<double>(plan.graph.nodes());
  double work =
      20 + nodes * assets + static_cast<double>(plan.dynamics.drivers) + plan.graph.size / 4;
  if (plan.method == Method::bump) work *= 4 * assets * assets;
  if (plan.quadrature) work *= 100;
  if (std::holds_alternative<LocalVolatility>(plan.dynamics.mixing)) {
    work += 500 + nodes * static_cast<double>(plan.stages.whole().ends.size());
  }
  return work;
}

}  // namespace

std::uint64_t Run::Layout::blocks() const {
  return replicates * divide_up(replicate_size, block_size);
}

Block Run::Layout::block(std::uint64_t index) const {
  const std::uint64_t replicate = index % replicates;
  const std::uint64_t point = index / replicates * block_size;
  const std::uint64_t size = std::min(replicate_size, paths - replicate * replicate_size);
  return {replicate, point, replicate * replicate_size + point,
          point < size ? std::min(block_size, size - point) : 0};
}

// Sobol points are best in powers of two, so there are 32 to 63 such replicates and a remainder.
Run::Layout Run::layout_for(std::uint64_t paths) const {
  constexpr double block_work = 1 << 18;
  const std::uint64_t size = plan_.sampler == Sampler::sobol
                                 ? power_of_two_below(static_cast<double>(paths) / least_replicates)
                                 : paths;
  // A block holds all the points that share a filler, unless it would then delay a cancellation.
  const double work = work_of(plan_);
  const std::uint64_t least =
      filler_spacing * (plan_.shares_filler && work < block_work / 2 ? filler_turns : 1);
  return {paths, size, divide_up(paths, size),
          std::clamp<std::uint64_t>(power_of_two_below(block_work / work), least, largest_block)};
}

Run::Run(const Model& model, const Contract& contract, const Options& options)
    : rtol_(options.rtol),
      atol_(options.atol),
      cap_(checked_cap(options)),
      threads_(resolve_threads(options.threads)),
      plan_(make_plan(model, contract, options, cap_)),
      workers_(static_cast<std::size_t>(threads_)) {
  start_round(rtol_ || atol_ ? std::min(cap_, first_round) : cap_);
}

// A round has the bits of a fixed run of its size. It keeps the last round's work if that is how
// such a run would begin.
void Run::start_round(std::uint64_t paths) {
  const Layout layout = layout_for(paths);
  const Layout& old = round_.layout;
  if (round_.done > 0 && layout.replicates == old.replicates &&
      old.replicate_size % old.block_size == 0 &&
      (layout.replicates == 1 || paths % layout.replicate_size == 0)) {
    round_.layout = layout;
    return;
  }
  if (round_.done > 0) previous_ = std::move(round_);
  round_ = {layout, 0, 0, std::vector<Moments>(layout.replicates * stride())};
}

Shard Run::pending() const {
  return {round_.layout.paths, round_.next_block, round_.layout.blocks()};
}

std::vector<Moments> Run::compute(const Shard& shard) {
  const Layout layout = layout_for(shard.paths);
  std::vector<Moments> blocks((shard.last - shard.first) * stride());
  parallel_for(shard.last - shard.first, threads_, [&](std::size_t index, std::size_t thread) {
    const Block block = layout.block(shard.first + index);
    if (block.paths == 0) return;
    if (!workers_[thread]) workers_[thread].reset(kernels().new_worker(plan_));
    Moments* moments = &blocks[index * stride()];
    moments[stride() - 1].count = static_cast<double>(workers_[thread]->run(block, moments));
  });
  return blocks;
}

void Run::absorb(const std::vector<Moments>& blocks) {
  for (std::size_t first = 0; first < blocks.size(); first += stride()) {
    const Block block = round_.layout.block(round_.next_block++);
    for (std::size_t i = 0; i < stride(); ++i)
      round_.moments[block.replicate * stride() + i].merge(blocks[first + i]);
    round_.done += block.paths;
  }
  if (finished() && round_.layout.paths < cap_) plan_next_round();
}

void Run::advance() {
  Shard shard = pending();
  const double block_work = work_of(plan_) * static_cast<double>(round_.layout.block_size);
  const auto each = static_cast<std::uint64_t>(std::clamp(1e7 / block_work, 2.0, 128.0));
  shard.last = std::min(shard.last, shard.first + each * static_cast<std::uint64_t>(threads_));
  absorb(compute(shard));
}

// The largest ratio of a standard error to its tolerance.
double Run::shortfall(const Greeks& greeks) const {
  double worst = 0;
  for (const auto& [greek, estimates] : greeks.estimates) {
    for (const Estimate& e : estimates) {
      const double allowed = std::max(atol_.value_or(0), rtol_.value_or(0) * std::abs(e.value));
      if (e.standard_error > 0) worst = std::max(worst, e.standard_error / allowed);
    }
  }
  return worst;
}

void Run::plan_next_round() {
  bool credible = true;
  const double ratio = shortfall(summarise(round_, credible));
  if (ratio <= 1 && credible) return;
  const auto done = static_cast<double>(round_.done);
  double paths = 0;
  if (plan_.sampler == Sampler::sobol) {
    // The error falls faster than 1 / √paths, by how much is not known.
    paths = done * static_cast<double>(
                       power_of_two_below(std::clamp(2 * std::pow(ratio, 1.3), 2.0, 16.0)));
  } else {
    const double growth = std::clamp(1.1 * ratio * ratio, credible ? 1.2 : 2.0, 32.0);
    paths = std::ceil(done * growth / largest_block) * largest_block;
  }
  start_round(std::min(cap_, static_cast<std::uint64_t>(paths)));
}

Greeks Run::summarise(const Round& round, bool& credible) const {
  Greeks greeks = summary(plan_, round.moments, credible);
  greeks.paths = round.done;
  return greeks;
}

Greeks Run::result() const {
  bool credible = true;
  Greeks greeks =
      summarise(previous_ && previous_->done > round_.done ? *previous_ : round_, credible);
  greeks.cancelled = !finished();
  if (finished() && (rtol_ || atol_) && shortfall(greeks) > 1) {
    greeks.warnings.push_back(
        "the tolerance was not met within the cap of " + std::to_string(cap_) +
        " paths: the worst standard error is " + text(std::ceil(shortfall(greeks) * 100) / 100) +
        " times its tolerance. Raise paths, or set atol for a Greek that is near zero");
  }
  return greeks;
}

}  // namespace coarea::detail
