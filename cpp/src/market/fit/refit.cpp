#include "market/fit/refit.hpp"

#include <cmath>
#include <numeric>

#include "base/linear_algebra.hpp"
#include "market/limits.hpp"

namespace coarea::detail::fitting {
namespace {

// For differences, in which nothing is solved for again.
constexpr double moneyness_bump = 1e-4;  // in deviations
constexpr double rescale_bump = 1e-6;
constexpr double grid_bump = 1e-5;
constexpr double steps_bump = 1e-7;

/// Vega stays a refit's while that moves each fitted volatility by within this share of the rise.
constexpr double leeway_of_vega = 0.006;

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

/// The slopes of a weighted sum of a shape's values at the nodes, in a move of its knots.
struct ByKnots {
  double spread = 0;  // the log of their unit
  double offset = 0;
};

ByKnots by_knots(const StrikeGrid& grid, const Objective::Part& part, double deviation,
                 const Shape& shape, const Objective::Values& weights) {
  ByKnots sums;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    const auto& node = part.nodes[i];
    double slope = 0;
    for (std::size_t j = 0; j < 4; ++j) slope += node.slope[j] * shape[node.index[j]];
    sums.spread -= weights[i] * grid.moneyness[i] * slope;
    sums.offset -= weights[i] * slope;
  }
  return {sums.spread / deviation, sums.offset / deviation};
}

Taped log_rescale(const DupireLeg& leg) {
  return leg.payment ? log(leg.payment->before) - log(leg.payment->after) : Taped();
}

}  // namespace

Refit::Refit(const LocalSurface& surface)
    : evidence_(recorded_evidence(surface, tape_)),
      pieces_(surface, evidence_),
      objective_(agreeing(evidence_, pieces_)),
      quotes_(surface.quotes.vol.size()) {
  objective_.evaluate(pieces_.shapes(), 0);
  const Shapes gradient = objective_.gradient();
  near_ = std::make_unique<GaussNewton>(objective_, 0);
  for (const Piece& piece : surface.pieces) coefficients_ += piece.log_vol.size();
  const double coarser = finest_deviation(evidence_).value * (1 + grid_bump);
  Objective moved(evidence_, regridded(objective_.grid(), coarser));
  moved.evaluate(pieces_.shapes(), 0);
  gradient_by_grid_.assign(gradient.size(), Shape{});
  add_scaled(gradient_by_grid_, 1 / grid_bump, moved.gradient());
  add_scaled(gradient_by_grid_, -1 / grid_bump, gradient);
  record_outputs(surface);
  if (!pieces_.exact()) return;
  hold_ =
      std::make_unique<Hold>(surface, evidence_, pieces_.shapes(), objective_, *near_, gradient);
  need_to_hold_ = hold_->need();
  if (need_to_hold_ == 0) return;
  by_spot_ = hold_->by_spot();
  by_rise_ = hold_->by_vols(std::vector<double>(quotes_, 1.0), leeway_of_vega);
}

// What holding adds to vega is shared evenly, so that the quotes' buckets still add up to it.
void Refit::hold_misses(const double* by_coefficient, std::vector<double>& by_input) const {
  const auto along = [&](const std::vector<double>& slope) {
    return dot(by_coefficient, slope.data(), slope.size());
  };
  by_input.back() += need_to_hold_ * (along(by_spot_) - by_input.back());
  const double added = along(by_rise_) - std::accumulate(by_input.data(), &by_input[quotes_], 0.0);
  for (std::size_t q = 0; q < quotes_; ++q)
    by_input[q] += need_to_hold_ * added / static_cast<double>(quotes_);
}

// The outputs are in the order in which `pull_back` finds their adjoints.
void Refit::record_outputs(const LocalSurface& surface) {
  const StrikeGrid& grid = objective_.grid();
  const TapedForward held_forward(surface.forward);
  std::size_t outputs = 0;
  tape_.output(log(finest_deviation(evidence_)), outputs++);
  double start = 0;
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
      const auto& [end, deviation, steps, legs, centre] = given.parts[p];
      tape_.output(pieces_.exact() ? log(deviation) : given.quotes[0].moneyness, outputs++);
      auto recut = dupire_legs(held_forward, start, end, steps.value + steps_bump);
      if (recut.size() != legs.size()) recut = legs;
      start = end;
      for (std::size_t s = 0; s < legs.size(); ++s) {
        tape_.output(steps.mapped(0, (recut[s].length / legs[s].length - 1) / steps_bump),
                     outputs++);
        if (!legs[s].payment) continue;
        const Taped rescale = log_rescale(legs[s]);
        const double by_steps = (log_rescale(recut[s]).value - rescale.value) / steps_bump;
        tape_.output(rescale + steps.mapped(0, by_steps), outputs++);
        record_payment(smile.parts[p].steps[s]);
      }
    }
  }
  if (pieces_.exact()) return;
  stored_pieces_ = surface.pieces.size();
  auto smile = evidence_.smiles.begin();
  for (const Piece& piece : surface.pieces) {
    while (smile + 1 != evidence_.smiles.end() && smile->expiry < piece.expiry - same_date) ++smile;
    tape_.output(smile->quotes[0].moneyness, outputs++);
  }
}

void Refit::record_payment(const Objective::Step& step) {
  const StrikeGrid& grid = objective_.grid();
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

std::vector<double> Refit::pull_back(const double* by_coefficient) const {
  const Shapes& shapes = pieces_.shapes();
  const Shapes direct = pieces_.by_part(by_coefficient);
  const auto& smiles = objective_.smiles();
  Shapes by_shape(smiles.size(), Shape{});
  for (std::size_t k = 0, part = 0; k < smiles.size(); ++k) {
    for (std::size_t p = 0; p < smiles[k].parts.size(); ++p)
      add_scaled(by_shape[k], -1, direct[part++]);
  }
  Objective::Response response;
  const Shapes move = solve_exactly(objective_, *near_, by_shape, &response);

  // Stored pieces keep their knots at their prices, so those move as a strike's moneyness does.
  // They have no fit whose grid or steps could move.
  const auto if_exact = [&](double adjoint) { return pieces_.exact() ? adjoint : 0; };
  std::vector<double> adjoints{if_exact(inner(move, gradient_by_grid_))};
  const double* by_spread = by_coefficient + coefficients_;
  auto by_step = response.by_step.begin();
  auto by_moneyness = by_moneyness_.begin();
  for (std::size_t k = 0, part = 0, payment = 0; k < smiles.size(); ++k) {
    for (const Miss& miss : smiles[k].misses) {
      const double change = miss.reading.linear(response.values[k]);
      for (const double slope : {miss.slope_by_vol, miss.slope_by_error, miss.slope_by_tolerance})
        adjoints.push_back(slope * change);
      adjoints.push_back((by_moneyness++)->linear(response.values[k]));
    }
    for (const double by_edge : objective_.roughness().by_edges(k, move[k], shapes[k]))
      adjoints.push_back(if_exact(by_edge));
    for (std::size_t p = 0; p < smiles[k].parts.size(); ++p, ++part) {
      const auto& held = smiles[k].parts[p];
      const double deviation = evidence_.smiles[k].parts[p].deviation.value;
      const StrikeGrid& grid = objective_.grid();
      const ByKnots of_shape =
          by_knots(grid, held, deviation, shapes[k], response.by_log_vol[part]);
      const ByKnots of_move = by_knots(grid, held, deviation, move[k], held.by_log_vol);
      adjoints.push_back(pieces_.exact() ? by_spread[part] + of_shape.spread + of_move.spread
                                         : of_shape.offset + of_move.offset);
      for (const auto& step : held.steps) {
        adjoints.push_back(if_exact(*by_step++ / 2));  // its length acts as its variance does
        if (step.payment.empty()) continue;
        adjoints.push_back(
            dot(response.adjoints_after_payments[payment], values_by_rescale_[payment]) +
            dot(adjoints_by_rescale_[payment], response.before_payments[payment]));
        ++payment;
      }
    }
  }
  adjoints.insert(adjoints.end(), by_spread + stored_pieces_, by_spread + 2 * stored_pieces_);
  std::vector<double> by_input = tape_.pull_back({adjoints.data()})[0];
  if (need_to_hold_ > 0) hold_misses(by_coefficient, by_input);
  return by_input;
}

}  // namespace coarea::detail::fitting
