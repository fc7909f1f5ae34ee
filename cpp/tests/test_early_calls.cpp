// A note's early calls, on their own fibres, against the shared fibre alone.
#include <cmath>
#include <memory>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"
#include "shared_plan.hpp"

using namespace coarea;
using namespace coarea::detail;

namespace {

std::vector<Moments> moments_of(const SharedPlan& plan) {
  std::vector<Moments> moments(plan.outputs.kept.size());
  double failures = 0;
  std::unique_ptr<Worker>(new_shared_fibre_worker(plan))
      ->run({0, 0, 0, 4096}, moments.data(), &failures);
  return moments;
}

}  // namespace

TEST(early_calls_change_the_noise_and_not_the_mean) {
  const MultiAssetBlackScholes model{{100, 90}, 0.03, {0.2, 0.3}, {{1, 0.4}, {0.4, 1}}};
  Options options;
  options.sampler = Sampler::random;
  for (const int watched : {8, 96}) {
    const Autocallable note{{100, 90}, 2.0, 8, {1.0}, 0.02, 0.7, 0.6, watched};
    SharedPlan plan = shared_plan_of(model, note, options, 4096);
    CHECK(plan.early_calls != nullptr);
    const auto own = moments_of(plan);
    plan.early_calls = nullptr;
    const auto shared = moments_of(plan);
    for (std::size_t i = 0; i < own.size(); ++i)
      CHECK_NEAR(own[i].mean, shared[i].mean, 4 * std::sqrt(own[i].m2 + shared[i].m2) / 4096);
    const std::size_t delta = plan.outputs.offset(Greek::delta);
    CHECK(own[delta].m2 < 0.7 * shared[delta].m2);
  }
}
