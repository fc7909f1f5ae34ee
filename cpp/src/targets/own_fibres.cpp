// Runs blocks of the own-fibre estimator: each term takes its share of a block's paths in turn.
#include "pricing/kernels/power_sums.hpp"
#include "pricing/own/kernels/term_sampler.hpp"

namespace coarea::detail::COAREA_TARGET {
namespace {

class TermsWorker final : public OwnFibreWorker {
 public:
  TermsWorker(const Plan& plan, const OwnFibres& own)
      : plan_(plan),
        own_(own),
        source_(plan, own, plan.sampler == Sampler::sobol),
        sampler_(plan, own),
        curved_(plan.dynamics.curved ? static_cast<CurvedPaths*>(sampler_.paths.get()) : nullptr),
        row_(plan.outputs.width()),
        powers_(plan.outputs) {}

  void run(const Block& block, Moments* moments, double* sums) override {
    sampler_.paths->open(sums);
    sampler_.failures = Batch(0);
    for (std::size_t i = 0; i < plan_.outputs.kept.size(); ++i)
      moments[i] = {static_cast<double>(block.paths)};
    const double offset = offset_of(block.replicate);
    for (std::size_t term = 0; term < own_.terms.size(); ++term) {
      const std::uint64_t first = points_before(block.first_point, term, offset);
      const std::uint64_t last = points_before(block.first_point + block.paths, term, offset);
      if (first == last) continue;
      run_term(term, block, first, last);
      for (std::size_t i = 0; i < plan_.outputs.kept.size(); ++i) {
        const Moments part = powers_.moments(i, last - first);
        moments[i].mean += part.mean * (part.count / moments[i].count);
        moments[i].m2 += part.m2;
        moments[i].m3 += part.m3;
        moments[i].m4 += part.m4;
        moments[i].magnitude += part.magnitude;
      }
    }
    sampler_.sums.empty_into(sums);
    if (curved_ != nullptr) curved_->close();
    sums[0] = sum_of_lanes(sampler_.failures);
  }

  void pilot(std::size_t term, std::size_t count, double* columns) override {
    const std::size_t assets = own_.program.assets;
    const std::size_t prices = (sampler_.take(term).steps + 1) * assets;
    Batch* adjoint = sampler_.registers.adjoint.data();
    const Batch* value = sampler_.registers.value.data();
    const double* dates = plan_.timeline.dates.data();
    BridgeNormals source(plan_, own_, true);
    source.scramble(pilot_seed, term);
    const bool is_score = own_.terms[term].kind == Term::Kind::score;
    const bool has_tangents = own_.may_score && !is_score;
    const Row row(plan_, row_.data());
    if (has_tangents) curved_->expect_derivatives(true);
    for (std::size_t point = 0; point < count; point += lanes) {
      Generator generator(pilot_seed, first_stream + term, counting_from<std::uint64_t>(point));
      sampler_.root = Batch(0);
      sampler_.sample(source, point, generator, Batch(1), row);
      if (has_tangents) curved_->weigh_adjoints_by_tangents(adjoint);
      const auto write = [&](std::size_t column, Batch x) {
        x.store(columns + column * count + point);
      };
      Batch stretched(0);
      Batch square(0);
      for (std::size_t asset = 0; asset < assets; ++asset) {
        Batch delta = is_score ? row.delta(asset) * plan_.dynamics.spot[asset] : Batch(0);
        Batch by_noise(0);
        for (std::size_t k = prices / assets; k-- > 0;) {
          const std::size_t i = k * assets + asset;
          delta += adjoint[i];
          stretched += only(adjoint[i] != 0.0, adjoint[i] * (value[i] - value[asset]));
          if (k == 0 || own_.degrees[asset] == 0) continue;
          by_noise += adjoint[i] * (1 / dates[k - 1]);
          square += by_noise * by_noise * (dates[k - 1] - (k > 1 ? dates[k - 2] : 0));
        }
        write(first_delta + asset, own_.degrees[asset] == 0 ? Batch(0) : delta);
      }
      write(gamma_square, square);
      write(root, sampler_.root);
      write(spread, stretched);
      for (std::size_t j = 0; j < tilted_coordinates; ++j)
        write(first_delta + assets + j,
              j + assets < own_.program.price_registers ? source.coordinates()[j] : Batch(0));
    }
  }

 private:
  static constexpr std::uint64_t pilot_seed = 0x9e3779b97f4a7c15;
  static constexpr std::uint64_t first_stream = 16;  // those below are the shared fibre's

  // Scores multiply the value. They join the pathwise term if there is one, since much of their
  // noise cancels its noise.
  [[nodiscard]] bool takes_scores(std::size_t term) const {
    if (curved_ == nullptr || !curved_->scores() || !plan_.outputs.wants_derivatives())
      return false;
    return term == (own_.terms.back().kind == Term::Kind::pathwise ? own_.terms.size() - 1 : 0);
  }

  // After a sample of such a term. A payment like 1 / price is no guide to the paths near 0.
  [[gnu::noinline]] void differentiate_scored(Batch weight, const Row& row) {
    constexpr double wild_payments = 10;
    const Interpreter interpreter(own_.program, sampler_.registers, *curved_);
    const Batch value = interpreter.run(own_.program.code);
    const Batch sunk =
        curved_->sink(source_.normals()) ? interpreter.run(own_.program.code) : value;
    const Mask usable = abs(sunk) < wild_payments * plan_.largest_payment;
    curved_->differentiate_sunk(weight * (value - only(usable, sunk)), source_.normals(), row);
  }

  [[nodiscard]] double offset_of(std::uint64_t replicate) const {
    Generator generator(plan_.seed, first_stream - 1, Word(replicate));
    return uniform(generator).get(0);
  }

  // A term's samples among a replicate's first `paths`. The random offset makes that rate × paths
  // on average, and staggers the terms. Where they are many, each takes whole vectors or none.
  [[nodiscard]] std::uint64_t points_before(std::uint64_t paths, std::size_t term,
                                            double offset) const {
    const double rate = own_.terms[term].rate;
    const std::uint64_t grain = own_.terms.size() > 200 && rate < 1 ? 16 : 1;
    const double phase = offset + 0.6180339887498949 * static_cast<double>(term);
    const double grains = rate * static_cast<double>(paths) / static_cast<double>(grain);
    return grain * static_cast<std::uint64_t>(grains + (phase - std::floor(phase)) * (1 - 1e-6));
  }

  void run_term(std::size_t term, const Block& block, std::uint64_t first, std::uint64_t last) {
    const Row row(plan_, row_.data());
    const double weight = 1 / own_.terms[term].rate;
    const Bridge& bridge = sampler_.take(term).bridge;
    const bool scored = takes_scores(term);
    if (curved_ != nullptr)
      curved_->expect_derivatives((term > 0 || own_.value_is_differentiated) && !scored);
    if (scored) sampler_.registers.adjoint.clear();
    source_.scramble(plan_.seed, block.replicate + ((term + 1) << 32U));
    powers_.clear();
    for (std::uint64_t point = first - first % lanes; point < last; point += lanes) {
      const Batch points = counting_from(static_cast<double>(point));
      const Mask counts =
          (points >= static_cast<double>(first)) & (points < static_cast<double>(last));
      Generator generator(plan_.seed, first_stream + term,
                          counting_from(block.first_path - block.first_point + point));
      row_.clear();
      const Batch weights = only(counts, Batch(weight));
      Generator same = generator;
      const bool moves = sampler_.sample(source_, point, generator, weights, row);
      if (scored) {
        differentiate_scored(weights * source_.draw(own_.terms[term], bridge, point, same), row);
      } else if (moves) {
        sampler_.paths->differentiate(source_.normals(), row);
      }
      if (moves || scored) row.change_to_spot();
      powers_.add(row_.data(), counts, point < first ? first - point : 0);
    }
  }

  const Plan& plan_;
  const OwnFibres& own_;
  BridgeNormals source_;
  TermSampler sampler_;
  CurvedPaths* curved_;  // its paths, if they are
  Buffer<Batch> row_;
  PowerSums powers_;
};

}  // namespace

OwnFibreWorker* new_own_fibre_worker(const Plan& plan, const OwnFibres& own) {
  return new TermsWorker(plan, own);
}

}  // namespace coarea::detail::COAREA_TARGET
