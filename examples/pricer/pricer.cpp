// A pricer built on the installed package. pricer.py prints the same lines from Python.
#include <coarea/coarea.hpp>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <string>

namespace {

void print(const char* name, const coarea::Estimate& estimate) {
  std::printf("  %s %.17g +- %.17g\n", name, estimate.value, estimate.standard_error);
}

void report(const char* title, const coarea::Greeks& greeks) {
  std::printf("%s\n", title);
  print("price", greeks.price());
  print("delta", greeks.delta());
  print("gamma", greeks.gamma());
  print("vega", greeks.vega());
  print("rho", greeks.rho());
  print("theta", greeks.theta());
  for (const std::string& warning : greeks.warnings) {
    std::fprintf(stderr, "warning: %s\n", warning.c_str());
  }
}

// A call on the quarterly average, which is lost if any fixing is at or below 80.
coarea::Contract knock_out_asian() {
  const auto fixings = coarea::prices({0.25, 0.5, 0.75, 1.0});
  const auto average = coarea::average(fixings);
  return coarea::pay(average - 100, 1.0, (average >= 100) & (coarea::minimum(fixings) > 80));
}

// Asks for far more paths than it will wait for, and keeps the estimate so far.
void cancel(const coarea::Model& model, const coarea::Contract& contract) {
  coarea::Options options;
  options.paths = 1'000'000'000;
  options.progress = [](std::uint64_t done, std::uint64_t /*planned*/) { return done < 100'000; };
  const auto greeks = coarea::greeks(model, contract, options);
  // To stderr, because where a run stops depends on the number of threads.
  std::fprintf(stderr, "%s after %s paths: price %.3f +- %.3f\n",
               greeks.cancelled ? "cancelled" : "finished", std::to_string(greeks.paths).c_str(),
               greeks.price().value, greeks.price().standard_error);
}

}  // namespace

int main() try {
  const coarea::BlackScholes model{/*spot=*/100, /*rate=*/0.05, /*vol=*/0.3};
  const coarea::Barrier barrier{/*strike=*/100, /*barrier=*/120, /*maturity=*/1.0,
                                /*monitoring=*/100};
  coarea::Options options;
  options.seed = 1;

  report("up-and-out call", coarea::greeks(model, barrier, options));
  report("knock-out Asian call", coarea::greeks(model, knock_out_asian(), options));
  cancel(model, barrier);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
