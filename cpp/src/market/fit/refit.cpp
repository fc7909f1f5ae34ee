#include "market/fit/refit.hpp"

#include <cmath>

#include "base/linear_algebra.hpp"

namespace coarea::detail::fitting {
namespace {

// For central differences, in which nothing is solved for again.
constexpr double moneyness_bump = 1e-4;  // in deviations
constexpr double rescale_bump = 1e-6;

Evidence recorded_evidence(const LocalSurface& surface, Tape& tape) {
  std::vector<Taped> vols;
  vols.reserve(surface.quotes.vol.size());
  for (const double vol : surface.quotes.vol) vols.push_back(tape.input(vol));
  return {surface.quotes, vols, TapedForward(surface.forward, &tape, {true, true, true})};
}

/// Leaves no quote missed, if the pieces are not today's fit.
const Evidence& agreeing(Evidence& evidence, const PieceShapes& pieces) {
  if (pieces.exact()) return evidence;
  Objective objective(evidence);
  objective.evaluate(pieces.shapes(), 0);
  for (std::size_t k = 0; k < evidence.smiles.size(); ++k) {
    auto& quotes = evidence.smiles[k].quotes;
    for (std::size_t q = 0; q < quotes.size(); ++q)
      quotes[q].vol.value = objective.smiles()[k].misses[q].fitted;
  }
  return evidence;
}

}  // namespace

Refit::Refit(const LocalSurface& surface)
    : evidence_(recorded_evidence(surface, tape_)),
      pieces_(surface, evidence_),
      objective_(agreeing(evidence_, pieces_)) {
  objective_.evaluate(pieces_.shapes(), 0);
  objective_.gradient();
  near_ = std::make_unique<GaussNewton>(objective_, 0);
  record_outputs();
}

// The outputs are in the order in which `pull_back` finds their adjoints.
void Refit::record_outputs() {
  const StrikeGrid& grid = objective_.grid();
  std::size_t outputs = 0;
  for (std::size_t k = 0; k < evidence_.smiles.size(); ++k) {
    const auto& given = evidence_.smiles[k];
    const auto& smile = objective_.smiles()[k];
    const double bump = moneyness_bump * given.parts.back().deviation.value;
    for (const auto& quote : given.quotes) {
      for (const Taped* input : {&quote.vol, &quote.error, &quote.tolerance, &quote.moneyness})
        tape_.output(*input, outputs++);
      const auto shifted = [&](double shift) {
        Miss miss(grid, given, quote, shift);
        miss.evaluate(smile.values, 0);
        for (double& weight : miss.reading.weight) weight *= miss.slope / (2 * bump);
        return miss.reading;
      };
      by_moneyness_.push_back({shifted(bump), shifted(-bump)});
    }
    for (const Taped& edge : given.edges) tape_.output(edge, outputs++);
    for (std::size_t p = 0; p < given.parts.size(); ++p) {
      tape_.output(log(given.parts[p].deviation), outputs++);
      for (std::size_t s = 0; s < given.parts[p].legs.size(); ++s) {
        const auto& payment = given.parts[p].legs[s].payment;
        if (!payment) continue;
        tape_.output(log(payment->before) - log(payment->after), outputs++);
        const auto& step = smile.parts[p].steps[s];
        auto& values = values_by_rescale_.emplace_back(grid.size(), 0.0);
        auto& adjoint = adjoints_by_rescale_.emplace_back(grid.size(), 0.0);
        for (const double move : {-rescale_bump, rescale_bump}) {
          const double rescale = step.rescale * std::exp(move);
          const auto readings = grid.dividend(1 - 1 / rescale, rescale);
          for (std::size_t i = 0; i < grid.size(); ++i) {
            values[i] += readings[i].of(step.values) / (2 * move);
            readings[i].add_adjoint(step.adjoint[i] / (2 * move), adjoint);
          }
        }
      }
    }
  }
}

std::vector<double> Refit::pull_back(const double* by_coefficient) const {
  constexpr double tolerance = 1e-5;
  constexpr int most_iterations = 200;
  const Shapes& shapes = pieces_.shapes();
  const Shapes direct = pieces_.by_part(by_coefficient);
  const auto& smiles = objective_.smiles();
  Shapes by_shape(smiles.size(), Shape{});
  for (std::size_t k = 0, part = 0; k < smiles.size(); ++k) {
    for (std::size_t p = 0; p < smiles[k].parts.size(); ++p)
      add_scaled(by_shape[k], -1, direct[part++]);
  }
  const Shapes move = solve_exactly(objective_, *near_, by_shape, tolerance, most_iterations);
  const Objective::Response response = objective_.respond(move);

  std::vector<double> adjoints;
  auto by_moneyness = by_moneyness_.begin();
  for (std::size_t k = 0, part = 0, payment = 0; k < smiles.size(); ++k) {
    for (const Miss& miss : smiles[k].misses) {
      const double change = miss.reading.linear(response.values[k]);
      for (const double slope : {miss.slope_by_vol, miss.slope_by_error, miss.slope_by_tolerance})
        adjoints.push_back(slope * change);
      adjoints.push_back((by_moneyness++)->linear(response.values[k]));
    }
    for (const double by_edge : objective_.roughness().by_edges(k, move[k], shapes[k]))
      adjoints.push_back(pieces_.exact() ? by_edge : 0);
    // Spreading a part's knots acts on the value, and on the quotes, as a change in its shape does.
    const Shape spread = times(dilation(), shapes[k]);
    const Shape spread_move = times(dilation(), move[k]);
    for (const auto& held : smiles[k].parts) {
      const double by_spread = inner(direct[part], spread) + inner(response.by_part[part], spread) +
                               inner(held.gradient, spread_move);
      adjoints.push_back(pieces_.exact() ? by_spread : 0);
      ++part;
      for (const auto& step : held.steps) {
        if (step.payment.empty()) continue;
        adjoints.push_back(
            dot(response.adjoints_after_payments[payment], values_by_rescale_[payment]) +
            dot(adjoints_by_rescale_[payment], response.before_payments[payment]));
        ++payment;
      }
    }
  }
  return tape_.pull_back({adjoints.data()})[0];
}

}  // namespace coarea::detail::fitting
