#include <cstdint>
#include <vector>

#include "coarea/coarea.hpp"
#include "harness.hpp"

using namespace coarea;

namespace {

Autocallable yearly_note() {
  Autocallable note;
  note.reference = {100, 100, 100};
  note.maturity = 1;
  note.monitoring = 4;
  note.call_levels = {1};
  note.coupon = 0.02;
  note.coupon_level = 0.8;
  note.knock_in = 0.7;
  note.knock_in_monitoring = 12;
  return note;
}

MultiAssetBlackScholes three_assets() {
  return {{100, 100, 100}, 0.03, {0.2, 0.25, 0.3}, {{1, 0.5, 0.5}, {0.5, 1, 0.5}, {0.5, 0.5, 1}}};
}

}  // namespace

TEST(whole_paths_agree_with_sampling_on_a_note) {
  Options options;
  options.which = {Greek::price, Greek::delta, Greek::vega, Greek::correlation};
  options.paths = 30'000;
  const Greeks whole = greeks(three_assets(), yearly_note(), options);
  CHECK(whole.estimator == "whole paths");
  CHECK(whole.sampler == Sampler::automatic);
  options.method = Method::sampled;
  const Greeks sampled = greeks(three_assets(), yearly_note(), options);
  CHECK_ESTIMATE(sampled.price(), whole.price().value, 0.05);
  CHECK_ESTIMATE(sampled.delta(2), whole.delta(2).value, 0.01);
  CHECK_ESTIMATE(sampled.vega(1), whole.vega(1).value, 0.5);
  CHECK_ESTIMATE(sampled.correlation(0, 2), whole.correlation(0, 2).value, 0.1);
}

TEST(a_cancelled_refinement_keeps_its_last_level) {
  const Barrier barrier{100, 120, 1, 12};
  const BlackScholes model{100, 0.05, 0.3};
  Options options;
  options.paths = 1'600'000;
  std::vector<std::uint64_t> done;
  options.progress = [&](std::uint64_t paths, std::uint64_t planned) {
    done.push_back(paths);
    CHECK(planned == 1'600'000);
    return false;
  };
  const Greeks stopped = greeks(model, barrier, options);
  CHECK(stopped.cancelled);
  CHECK(done == std::vector<std::uint64_t>{100'000});
  CHECK(stopped.price().value == greeks(model, barrier).price().value);
}

// Longstaff and Schwartz (2001), with delta by QuantLib.
TEST(a_holder_exercises_a_bermudan_put) {
  std::vector<double> dates;
  std::vector<Statistic> gains;
  for (int k = 1; k < 50; ++k) {
    dates.push_back(k / 50.0);
    gains.push_back(40 - price(dates.back()));
  }
  const Contract put = cancellable(European{40, 1, Right::put}, dates, gains, Party::holder);
  const Greeks found = greeks(BlackScholes{36, 0.06, 0.2}, put);
  CHECK_NEAR(found.price().value, 4.4778, 1e-4);
  CHECK_NEAR(found.delta().value, -0.69586, 1e-5);
  CHECK_REFUSED(greeks(Merton{36, 0.06, 0.2, 1, 0, 0.1}, put), "right of exercise");
}
