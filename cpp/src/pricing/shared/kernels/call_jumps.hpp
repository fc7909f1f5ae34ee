// The boundary terms of the early calls, each on its own two fibres (early_calls.hpp).
//
// In the plane of e and f a call's boundary is a line, e = e*. The shared fibre meets it at one
// point, z = G, and would take φ(G) × the jump there. Over the whole line that is
// early × φ(e*) × the jump's mean along f.
#pragma once

#include <memory>

#include "pricing/shared/kernels/call_lines.hpp"
#include "pricing/shared/kernels/claim.hpp"
#include "pricing/shared/kernels/stein_gamma.hpp"

namespace coarea::detail::COAREA_TARGET {

class CallJumps {
 public:
  CallJumps(const SharedPlan& plan, CashFlows<double>& flows, const SteinGamma<double>& stein)
      : plan_(plan),
        trade_(plan.early_calls->trade),
        calls_(plan.early_calls->calls),
        shared_(flows.line),
        crossings_(flows.crossings),
        stein_(stein),
        assets_(plan.graph.assets),
        lines_(plan, calls_.size(), shared_, shared_.level.data()),
        densities_(calls_.size()),
        scores_(calls_.size() * assets_),
        mirrored_level_(plan.early_calls->mirrors_first ? plan.graph.price_nodes : 0),
        by_score_(assets_) {
    for (std::size_t i = 0; i < scores_.size(); ++i) {
      const auto& call = calls_[i / assets_];
      scores_[i] = stein.late_score(call.nodes, i % assets_) / call.late;
    }
    if (plan.early_calls->mirrors_first)
      mirror_ = std::make_unique<CallLines>(plan, 1, shared_, mirrored_level_.data());
  }

  /// Replaces the shared fibre's derivatives in the calls' limits. `z` is that of the normals. It
  /// is independent of every line, so it also serves as the sample on each.
  void differentiate(const Batch* normals, Batch z) {
    const Batch first_across = place(normals, z);
    recall_earlier_dates();
    const Batch share = normal_cdf(z);
    if (mirror_) evaluate_mirror(first_across, z, share);
    lines_.evaluate(z, share);
    if (mirror_) {
      densities_[0] *= 0.5;
      lines_[0].jump += (*mirror_)[0].jump;
      lines_[0].moment += (*mirror_)[0].moment;
    }
    for (std::size_t k = 0; k < calls_.size(); ++k)
      crossings_.by_limit[slot_of(calls_[k].test)] = densities_[k] * lines_[k].jump;
  }

  /// After Stein's gamma, which took each score where the shared fibre meets the line.
  void correct_gamma(const Batch* normals, Batch z, const Row& row) {
    for (std::size_t k = 0; k < calls_.size(); ++k) {
      for (std::size_t j = 0; j < assets_; ++j)
        by_score_[j] = lines_[k].moment * scores_[k * assets_ + j];
      if (k == 0 && mirror_) reverse_late_scores(normals, z);
      Batch unclaimed = densities_[k];
      for (const auto& [limit, node, level] : trade_.tests[calls_[k].test].crossings) {
        const double inverse = shared_.inverse_slope[node];
        const Batch claimed =
            claim((level - shared_.level[node]) * inverse == lines_[k].root, unclaimed);
        const Batch derivative = claimed * inverse;
        Batch* gamma = &row.gamma(node + assets_ - calls_[k].nodes, 0);
        for (std::size_t j = 0; j < assets_; ++j)
          gamma[j] = fnma(derivative, by_score_[j], gamma[j]);
      }
    }
  }

 private:
  [[nodiscard]] Graph::Index slot_of(std::size_t test) const {
    return plan_.stages.slot_of[trade_.tests[test].limit];
  }

  // At z = 0 the path has e = across / early and f = -across / late. Returns the first call's.
  Batch place(const Batch* normals, Batch z) {
    const double* dual = plan_.aim.dual.data();
    Batch along(0);
    Batch first(0);
    for (std::size_t k = 0, i = 0; k < calls_.size(); ++k) {
      const auto [date, test, nodes, early, late] = calls_[k];
      for (; i < nodes; ++i) along = fma(dual[i], normals[i], along);
      const Batch across = fnma(early * early, z, along);
      if (k == 0) first = across;
      CallLine& line = lines_[k];
      line.root = crossings_.z[slot_of(test)];
      line.origin = fnma(1 / late, across, late * line.root);
      line.arrears = Batch(0);
      densities_[k] = early * normal_pdf(fma(1 / early, across, early * line.root));
    }
    return first;
  }

  // Before its date a line is the shared fibre's path. An earlier call leaves no jump.
  void recall_earlier_dates() {
    for (std::size_t index = 0, first = 0; index < calls_.back().date; ++index) {
      const Callable::Date& date = trade_.dates[index];
      if (calls_[first].date == index) ++first;
      const Batch call = date.call ? crossings_.z[slot_of(*date.call)] : Batch(1e150);
      const Batch coupon = date.coupon ? crossings_.z[slot_of(*date.coupon)] : call;
      for (std::size_t k = first; k < calls_.size(); ++k) {
        CallLine& line = lines_[k];
        densities_[k] = only(line.root < call, densities_[k]);
        line.arrears = only(line.root < coupon, line.arrears + date.if_missed);
      }
    }
  }

  // The first call's jump again, with the signs of the later normals reversed.
  void evaluate_mirror(Batch across, Batch z, Batch share) {
    const std::size_t early = calls_[0].nodes;
    const Batch* level = shared_.level.data();
    const double* mean = plan_.dynamics.mean.value.data();
    Batch* mirrored = mirrored_level_.data();
    for (std::size_t i = 0; i < early; ++i) mirrored[i] = level[i];
    for (std::size_t asset = 0; asset < assets_; ++asset) {
      Batch twice = 2.0 * level[early - assets_ + asset];
      for (std::size_t i = early + asset; i < mirrored_level_.size(); i += assets_) {
        twice += 2 * mean[i];
        mirrored[i] = twice - level[i];
      }
    }
    CallLine& line = (*mirror_)[0];
    line.root = lines_[0].root;
    line.origin = fma(2 / calls_[0].late, across, lines_[0].origin);
    line.arrears = lines_[0].arrears;
    mirror_->evaluate(-z, 1.0 - share);
  }

  // The mirrored jump takes the later normals' score with the opposite sign.
  void reverse_late_scores(const Batch* normals, Batch z) {
    const Batch twice = 2.0 * (*mirror_)[0].jump;
    for (std::size_t j = 0; j < assets_; ++j) {
      const Batch score =
          fnma(scores_[j] * calls_[0].late, z, stein_.late_score(calls_[0].nodes, j, normals));
      by_score_[j] = fnma(twice, score, by_score_[j]);
    }
  }

  const SharedPlan& plan_;
  const Callable& trade_;
  const std::vector<EarlyCalls::Call>& calls_;
  const Line<double>& shared_;
  Crossings<double>& crossings_;
  const SteinGamma<double>& stein_;
  std::size_t assets_;
  CallLines lines_;
  Buffer<Batch> densities_;
  Buffer<double> scores_;  // Stein's, for a unit of f; by call and asset
  Buffer<Batch> mirrored_level_;
  Buffer<Batch> by_score_;
  std::unique_ptr<CallLines> mirror_;
};

}  // namespace coarea::detail::COAREA_TARGET
