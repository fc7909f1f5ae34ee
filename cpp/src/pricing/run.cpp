#include "pricing/run.hpp"

#include <utility>

namespace coarea::detail {
namespace {

class AmendedRun final : public Run {
 public:
  AmendedRun(std::unique_ptr<Run> run, std::function<void(Greeks&)> amend)
      : run_(std::move(run)), amend_(std::move(amend)) {}

  [[nodiscard]] bool finished() const override { return run_->finished(); }
  void advance() override { run_->advance(); }
  [[nodiscard]] Progress progress() const override { return run_->progress(); }
  [[nodiscard]] Sampler sampler() const override { return run_->sampler(); }
  [[nodiscard]] bool credible() const override { return run_->credible(); }
  [[nodiscard]] Shard pending() const override { return run_->pending(); }
  std::vector<double> compute(const Shard& shard) override { return run_->compute(shard); }
  void absorb(const std::vector<double>& blocks) override { run_->absorb(blocks); }

  [[nodiscard]] Greeks result() const override {
    Greeks greeks = run_->result();
    amend_(greeks);
    return greeks;
  }

 private:
  std::unique_ptr<Run> run_;
  std::function<void(Greeks&)> amend_;
};

}  // namespace

std::unique_ptr<Run> amended(std::unique_ptr<Run> run, std::function<void(Greeks&)> amend) {
  return std::make_unique<AmendedRun>(std::move(run), std::move(amend));
}

}  // namespace coarea::detail
