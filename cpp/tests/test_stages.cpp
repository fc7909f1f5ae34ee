// Cutting a graph into stages must change nothing but the order of additions.
#include <cmath>
#include <memory>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"
#include "random/draws.hpp"
#include "shared_plan.hpp"

using namespace coarea;
using namespace coarea::detail;

namespace {

std::vector<Moments> one_block(const SharedPlan& plan) {
  std::vector<Moments> moments(plan.outputs.kept.size());
  double failures = 0;
  std::unique_ptr<Worker>(new_shared_fibre_worker(plan))
      ->run({0, 0, 0, 40}, moments.data(), &failures);
  return moments;
}

void check_cut_matches_whole(const Model& model, const Contract& contract) {
  Options options;
  options.which.push_back(Greek::theta_maturity);
  SharedPlan plan = shared_plan_of(model, contract, options, 4096);
  CHECK(plan.stages.list.size() > 4);
  const auto cut = one_block(plan);
  const std::size_t slots = plan.stages.slots;
  plan.stages = arrange(plan.graph, false);
  CHECK(plan.stages.list.size() == 1 && plan.stages.slots > slots);
  const auto whole = one_block(plan);
  for (std::size_t i = 0; i < whole.size(); ++i) {
    CHECK(whole[i].m2 > 0);
    CHECK_NEAR(cut[i].mean, whole[i].mean, 1e-10 * std::sqrt(whole[i].m2));
  }
}

// Every kind of limit and amount, some of them read by many stages.
Contract mixed_bag() {
  std::vector<double> dates;
  for (int week = 1; week <= 90; ++week) dates.push_back(week / 52.0);
  const auto path = prices(dates);
  const std::vector<Statistic> opening(path.begin(), path.begin() + 10);
  const Condition opened_well = (average(opening) > 93) & (maximum(opening) < 125);
  Contract contract;
  for (auto today = path.begin() + 10; today != path.end(); ++today) {
    const std::vector<Statistic> recent(today - 9, today + 1);
    contract += pay(*today - 90, 2, opened_well & (geometric_average(recent) > 97));
    contract +=
        pay(maximum({*today, path[3]}), 2, (minimum(recent) > 90) & (average(recent) < 115));
  }
  return contract;
}

}  // namespace

TEST(stages_give_the_values_of_the_whole_graph) {
  for (const Model& model :
       std::vector<Model>{BlackScholes{100, 0.05, 0.3}, VarianceGamma{100, 0.05, 0.2, -0.2, 0.2},
                          Merton{100, 0.05, 0.2, 2, -0.1, 0.1}}) {
    check_cut_matches_whole(model,
                            Barrier{100, 130, 1.0, 150, BarrierKind::up_and_out, Right::call, 2});
    check_cut_matches_whole(model, RangeAccrual{90, 115, 1.0, 150});
    check_cut_matches_whole(model, mixed_bag());
  }
}

TEST(stages_serve_a_long_note_on_two_assets) {
  const MultiAssetBlackScholes model{{100, 90}, 0.03, {0.2, 0.3}, {{1, -0.3}, {-0.3, 1}}};
  // With fewer dates its calls would have fibres of their own, and it would not be cut.
  Autocallable note{{100, 90}, 3.0, 130, {1.05}, 0.01, 0.8, 0.6, 260};
  note.memory = false;
  check_cut_matches_whole(model, note);
}

TEST(memory_coupons_take_slots_in_proportion_to_their_dates) {
  const auto slots = [](int dates) {
    return shared_plan_of(BlackScholes{100, 0.05, 0.3},
                          Autocallable{{100}, 3.0, dates, {1.05}, 0.01, 0.8, 0.6}, {}, 4096)
        .stages.slots;
  };
  CHECK(slots(36) <= 3 * slots(12));
}

TEST(a_barrier_takes_as_few_slots_on_any_number_of_dates) {
  const auto slots = [](int dates) {
    return shared_plan_of(BlackScholes{100, 0.05, 0.3}, Barrier{100, 120, 1.0, dates}, {}, 4096)
        .stages.slots;
  };
  CHECK(slots(2520) == slots(12));
}
