#include "market/fit/refit.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"
#include "market/fit/pieces.hpp"
#include "market/limits.hpp"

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

bool same_knots(const Piece& a, const Piece& b) {
  const auto close = [](double x, double y) { return std::abs(x - y) < 1e-10; };
  const auto& knots = a.basis.knots();
  return close(a.end, b.end) && std::equal(knots.begin(), knots.end(), b.basis.knots().begin(),
                                           b.basis.knots().end(), close);
}

}  // namespace

Refit::Refit(const LocalSurface& surface)
    : evidence_(recorded_evidence(surface, tape_)), objective_(evidence_) {
  const auto fitted = surface.stored ? fit_pieces(surface.forward, surface.quotes) : surface.pieces;
  for (const auto& smile : evidence_.smiles) {
    std::copy_n(fitted[parts_].log_vol.begin(), shape_size, shapes_.emplace_back().begin());
    parts_ += smile.parts.size();
  }
  if (!std::equal(fitted.begin(), fitted.end(), surface.pieces.begin(), surface.pieces.end(),
                  same_knots))
    match(surface, fitted);
  objective_.evaluate(shapes_, 0);
  objective_.gradient();
  near_.emplace(objective_, 0);
  record_outputs();
}

// A stored piece moves by the spline of its own knots that is nearest to the fit's mean move.
void Refit::match(const LocalSurface& surface, const std::vector<Piece>& fitted) {
  std::size_t first = 0;
  double start = 0;
  for (const Piece& piece : surface.pieces) {
    const double centre = surface.log_reference(piece.expiry);
    const double deviation =
        std::exp(piece.basis.value(piece.log_vol, centre)) * std::sqrt(piece.expiry);
    for (std::size_t part = 0; part < fitted.size(); ++part) {
      const Piece& mine = fitted[part];
      const double from = std::max(start, part == 0 ? 0 : fitted[part - 1].end);
      const double to = part + 1 == fitted.size() ? piece.end : std::min(piece.end, mine.end);
      if (to < from + same_date) continue;
      const double shift = surface.log_reference(mine.expiry) - centre;
      const double share = (to - from) / (piece.end - start);
      const auto rows = nearest_splines(piece.basis, centre, deviation, shape_size,
                                        [&](double x, std::vector<double>& values) {
                                          const auto point = mine.basis.at(x + shift);
                                          for (std::size_t j = 0; j < 4; ++j)
                                            values[point.index[j]] += share * point.weight[j];
                                        });
      for (std::size_t i = 0; i < rows.size(); ++i) {
        transfers_.push_back({first + i, part, {}});
        std::copy(rows[i].begin(), rows[i].end(), transfers_.back().weights.begin());
      }
    }
    first += piece.log_vol.size();
    start = piece.end;
  }
}

// The outputs are in the order in which `pull_back` finds their adjoints.
void Refit::record_outputs() {
  const StrikeGrid& grid = objective_.grid();
  std::size_t outputs = 0;
  for (std::size_t k = 0; k < shapes_.size(); ++k) {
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

Shapes Refit::by_part(const double* by_coefficient) const {
  Shapes out(parts_, Shape{});
  for (const auto& [coefficient, part, weights] : transfers_)
    add_scaled(out[part], by_coefficient[coefficient], weights);
  for (std::size_t part = 0; part < parts_ && transfers_.empty(); ++part)
    std::copy_n(by_coefficient + part * shape_size, shape_size, out[part].begin());
  return out;
}

std::vector<double> Refit::pull_back(const double* by_coefficient) const {
  constexpr double tolerance = 1e-5;
  constexpr int most_iterations = 200;
  const Shapes direct = by_part(by_coefficient);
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
    for (const double by_edge : objective_.roughness().by_edges(k, move[k], shapes_[k]))
      adjoints.push_back(by_edge);
    // Spreading a part's knots acts on the value, and on the quotes, as a change in its shape does.
    const Shape spread = times(dilation(), shapes_[k]);
    const Shape spread_move = times(dilation(), move[k]);
    for (const auto& held : smiles[k].parts) {
      adjoints.push_back(inner(direct[part], spread) + inner(response.by_part[part], spread) +
                         inner(held.gradient, spread_move));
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
