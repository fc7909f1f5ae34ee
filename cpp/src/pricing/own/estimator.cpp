#include "pricing/own/estimator.hpp"

#include <algorithm>
#include <cmath>

#include "base/check.hpp"
#include "base/linear_algebra.hpp"
#include "contracts/degree.hpp"
#include "pricing/own/terms.hpp"
#include "pricing/warnings.hpp"

namespace coarea::detail {
namespace {

std::vector<double> anchored_parts(const Timeline& timeline) {
  std::vector<double> parts(timeline.steps(), 0.0);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    if (!timeline.speeds.empty()) {
      parts[k] = timeline.dates[k] - timeline.speeds[k];
    } else if (!timeline.anchored.empty() && timeline.anchored[k]) {
      parts[k] = timeline.dates[k];
    }
  }
  return parts;
}

bool has_comparisons(const Program& program) {
  const auto& operations = program.code.operations;
  return std::any_of(operations.begin(), operations.end(),
                     [](const auto& op) { return op.is_event(); });
}

// Whether some amount is a maximum or minimum, or is made from one.
bool has_kinks(const Program& program) {
  std::vector<bool> kinked(program.registers(), false);
  for (const auto& op : program.code.operations) {
    bool made = op.kind == Code::Kind::maximum || op.kind == Code::Kind::minimum;
    for (auto i = op.first; i < op.last && !op.is_event(); ++i)
      made = made || kinked[program.code.inputs[i].source];
    if (op.kind != Code::Kind::pay) kinked[op.out] = made;
    if (op.kind == Code::Kind::pay && made) return true;
  }
  return false;
}

// Whether some amount has a derivative in one of the first `nodes` log-prices after today's.
bool amounts_read_before(const Program& program, std::size_t nodes) {
  std::vector<bool> moves(program.registers(), false);
  std::fill_n(moves.begin() + static_cast<std::ptrdiff_t>(program.assets), nodes, true);
  for (const auto& op : program.code.operations) {
    for (auto i = op.first; i < op.last && !op.is_event(); ++i) {
      if (!moves[program.code.inputs[i].source]) continue;
      if (op.kind == Code::Kind::pay) return true;
      moves[op.out] = true;
    }
  }
  return false;
}

bool has_short_fibre(const Recipe& recipe) {
  constexpr double least_squared_length = 1e-6;
  const auto& direction = recipe.aim.direction;
  return !direction.empty() && dot(direction, direction) < least_squared_length;
}

// The samples then take on the noise of a likelihood ratio, so it is worth it only where a plain
// run would see hardly any mixing.
void focus_on_rare_mixing(Plan& plan) {
  constexpr double hardly_any = 2e-3;
  Focus focus;
  focus.tails = plan.dynamics.activity < hardly_any;
  set_focus(plan.dynamics, plan.timeline, focus);
}

class FibreForEachBoundary final : public SamplingEstimator {
 public:
  FibreForEachBoundary(Plan plan, Program program, std::vector<double> degrees)
      : plan_(std::move(plan)),
        own_(plan_own_fibres(plan_, std::move(program), std::move(degrees))) {}

  [[nodiscard]] const Plan& plan() const override { return plan_; }
  [[nodiscard]] const char* name() const override { return "own fibres"; }

  [[nodiscard]] Workload workload() const override {
    constexpr double slow_path = 3e4;
    Workload workload = bare_workload(plan_);
    workload.replicated = true;
    workload.work = 0;
    for (const Term& term : own_->terms) workload.work += term.rate * own_->sample_work();
    // Each term takes its turn in a block, so a block must be long enough to fill their vectors.
    workload.least_block = workload.work < slow_path ? 1024 : 128;
    workload.largest_block = 2048;
    workload.new_worker = [this] {
      return std::unique_ptr<Worker>(new_own_fibre_worker(plan_, *own_));
    };
    return workload;
  }

  [[nodiscard]] bool may_be_blind(Greek greek, std::size_t component) const override {
    const std::size_t assets = plan_.dynamics.assets();
    const double degree = own_->degrees[component % assets];
    const bool is_diagonal = component % (assets + 1) == 0;
    // A contract on returns alone has a delta of exactly 0, so the price or vega must tell.
    const bool is_witness = plan_.outputs.wants(Greek::price) ? greek == Greek::price
                            : degree == 0 ? greek == Greek::vega && assets == 1
                                          : greek == Greek::delta || (greek == Greek::gamma &&
                                                                      is_diagonal && degree != 1);
    return samples_jumps(greek) || (is_witness && has_kinks(own_->program));
  }

  [[nodiscard]] bool samples_jumps(Greek greek) const override {
    return greek == Greek::price && has_comparisons(own_->program);
  }

  void warn(double failures, Greeks& greeks) const override {
    if (failures > 0) {
      greeks.notes.emplace_back(
          "a boundary's root was not found on " + text(failures) +
          " samples, which are left out of the Greeks. Compare with a difference of prices");
    }
    const std::size_t early = early_clock_nodes(plan_);
    if (early > 0 && amounts_read_before(own_->program, early))
      greeks.notes.emplace_back(early_amounts);
    if (std::any_of(own_->recipes.begin(), own_->recipes.end(), has_short_fibre))
      greeks.notes.emplace_back(short_fibre);
  }

 private:
  Plan plan_;
  std::shared_ptr<const OwnFibres> own_;
};

}  // namespace

std::unique_ptr<SamplingEstimator> own_fibre_estimator(Plan plan, const Contract& live,
                                                       const Options& options,
                                                       std::uint64_t paths) {
  choose_sampler(plan, options, paths, true);
  Program program = program_of(live, plan.timeline.dates, anchored_parts(plan.timeline),
                               plan.dynamics.spot, plan.timeline.leaps);
  std::vector<double> pay_dates;
  pay_dates.reserve(program.pay_dates.size());
  for (const PayDate& date : program.pay_dates) pay_dates.push_back(date.time);
  plan.risk = lay_out_risk(plan, std::move(pay_dates));
  focus_on_rare_mixing(plan);
  std::vector<double> degrees(plan.dynamics.assets(), std::nan(""));
  for (std::size_t asset = 0; asset < degrees.size() && !plan.dynamics.curved; ++asset)
    degrees[asset] = degree_in(live, asset).value_or(degrees[asset]);
  return std::make_unique<FibreForEachBoundary>(std::move(plan), std::move(program),
                                                std::move(degrees));
}

}  // namespace coarea::detail
