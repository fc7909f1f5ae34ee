#include "market/fit/objective.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace coarea::detail::fitting {
namespace {

using Values = Objective::Values;
using Nodes = std::vector<SplineBasis::Point>;

/// The grid has about three nodes between two knots.
constexpr double spacing_of_fit = 0.1;

StrikeGrid grid_of(const Evidence& evidence, double spacing) {
  constexpr double beyond_quotes = 4;  // in a quote's deviations
  constexpr double least_reach = 8;    // in those of the level
  double reach = 0;
  for (const auto& smile : evidence.smiles) {
    const double root_time = std::sqrt(smile.expiry);
    reach = std::max(reach, least_reach * smile.level.value * root_time);
    for (const auto& quote : smile.quotes) {
      reach = std::max(
          reach, std::abs(quote.moneyness.value) + beyond_quotes * quote.vol.value * root_time);
    }
  }
  return {finest_deviation(evidence).value, std::min(reach, 20.0), spacing};
}

Values at_nodes(const Nodes& nodes, const Shape& shape) {
  Values values(nodes.size(), 0.0);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    for (std::size_t j = 0; j < 4; ++j) values[i] += nodes[i].weight[j] * shape[nodes[i].index[j]];
  }
  return values;
}

/// The transpose of that.
Shape from_nodes(const Nodes& nodes, const Values& values) {
  Shape shape{};
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    for (std::size_t j = 0; j < 4; ++j) shape[nodes[i].index[j]] += nodes[i].weight[j] * values[i];
  }
  return shape;
}

Values adjoint_before(const std::vector<Reading>& payment, const Values& after) {
  Values before(after.size(), 0.0);
  for (std::size_t i = 0; i < after.size(); ++i) payment[i].add_adjoint(after[i], before);
  return before;
}

void add_values(Values& to, double scale, const Values& from) {
  to.resize(from.size(), 0.0);
  for (std::size_t i = 0; i < to.size(); ++i) to[i] += scale * from[i];
}

void add_values(std::vector<Values>& to, double scale, const std::vector<Values>& from) {
  to.resize(from.size());
  for (std::size_t i = 0; i < to.size(); ++i) add_values(to[i], scale, from[i]);
}

}  // namespace

void Objective::Response::add(double scale, const Response& other) {
  add_values(by_log_vol, scale, other.by_log_vol);
  add_values(by_step, scale, other.by_step);
  add_values(values, scale, other.values);
  add_values(before_payments, scale, other.before_payments);
  add_values(adjoints_after_payments, scale, other.adjoints_after_payments);
}

Taped finest_deviation(const Evidence& evidence) {
  Taped finest = HUGE_VAL;
  for (const auto& smile : evidence.smiles) {
    const Taped deviation = std::sqrt(smile.expiry) * smile.level;
    if (deviation.value < finest.value) finest = deviation;
  }
  return finest;
}

StrikeGrid regridded(const StrikeGrid& grid, double finest) {
  return {finest, (grid.moneyness[grid.size() - 2] + grid.moneyness.back()) / 2, spacing_of_fit};
}

StrikeGrid finer_grid(const Evidence& evidence, double factor) {
  return grid_of(evidence, spacing_of_fit / factor);
}

Objective::Objective(const Evidence& evidence)
    : Objective(evidence, grid_of(evidence, spacing_of_fit)) {}

Objective::Objective(const Evidence& evidence, StrikeGrid grid)
    : grid_(std::move(grid)), roughness_(evidence) {
  for (const auto& given : evidence.smiles) {
    Smile& smile = smiles_.emplace_back();
    smile.misses.reserve(given.quotes.size());
    for (const auto& quote : given.quotes) smile.misses.emplace_back(grid_, given, quote);
    for (const auto& [end, deviation, steps, legs, centre] : given.parts) {
      Part& part = smile.parts.emplace_back();
      part.nodes.reserve(grid_.size());
      for (const double x : grid_.moneyness)
        part.nodes.push_back(standard_basis().at((x - centre) / deviation.value));
      for (const auto& [length, payment] : legs) {
        const double rescale = payment ? payment->before.value / payment->after.value : 0;
        part.steps.push_back(
            {DupireStep(grid_, length), rescale,
             payment ? grid_.dividend(1 - 1 / rescale, rescale) : std::vector<Reading>()});
      }
    }
  }
}

void Objective::aim(const std::vector<double>& vols, const Shapes& origin) {
  origin_ = origin;
  auto vol = vols.begin();
  for (Smile& smile : smiles_) {
    for (Miss& miss : smile.misses) miss.aim(*vol++);
  }
}

double Objective::evaluate(const Shapes& shapes, double slack) {
  Shapes change = shapes;
  if (!origin_.empty()) add_scaled(change, -1, origin_);
  double total = roughness_.evaluate(change);
  Values values = grid_.time_values_today();
  for (std::size_t k = 0; k < smiles_.size(); ++k) {
    for (Part& part : smiles_[k].parts) {
      Values slowness = at_nodes(part.nodes, shapes[k]);
      for (std::size_t i = 0; i < slowness.size(); ++i)
        slowness[i] = std::exp(-2 * (slowness[i] + grid_.moneyness[i]));
      for (Step& step : part.steps) {
        step.dupire.advance(slowness, values);
        if (step.payment.empty()) continue;
        step.values = values;
        values = read_all(step.payment, step.values);
      }
    }
    smiles_[k].values = values;
    for (Miss& miss : smiles_[k].misses) total += miss.evaluate(values, slack);
  }
  return total;
}

Shapes Objective::gradient() {
  Shapes total = roughness_.gradient();
  Values adjoint(grid_.size(), 0.0);
  for (std::size_t k = smiles_.size(); k-- > 0;) {
    auto& parts = smiles_[k].parts;
    for (const Miss& miss : smiles_[k].misses) miss.reading.add_adjoint(miss.slope, adjoint);
    for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
      Values by_log_vol(grid_.size(), 0.0);
      for (auto step = part->steps.rbegin(); step != part->steps.rend(); ++step) {
        if (!step->payment.empty()) {
          step->adjoint = adjoint;
          adjoint = adjoint_before(step->payment, step->adjoint);
        }
        step->dupire.retreat(adjoint, by_log_vol);
      }
      add_scaled(total[k], 1, from_nodes(part->nodes, by_log_vol));
      part->by_log_vol = std::move(by_log_vol);
    }
  }
  return total;
}

// The tangents of `evaluate` and then of `gradient`.
Objective::Response Objective::respond(const Shapes& direction) const {
  Response out{roughness_.respond(direction), {}, {}, {}, {}, {}};
  std::vector<Values> log_vols;  // by part
  std::vector<Values> notes;     // by step
  Values tangent(grid_.size(), 0.0);
  for (std::size_t k = 0; k < smiles_.size(); ++k) {
    for (const Part& part : smiles_[k].parts) {
      log_vols.push_back(at_nodes(part.nodes, direction[k]));
      for (const Step& step : part.steps) {
        step.dupire.advance_tangent(tangent, log_vols.back(), notes.emplace_back());
        if (step.payment.empty()) continue;
        const Values& before = out.before_payments.emplace_back(tangent);
        for (std::size_t i = 0; i < tangent.size(); ++i)
          tangent[i] = step.payment[i].linear(before);
      }
    }
    out.values.push_back(tangent);
  }
  Values adjoint(grid_.size(), 0.0);
  for (std::size_t k = smiles_.size(); k-- > 0;) {
    const auto& parts = smiles_[k].parts;
    for (const Miss& miss : smiles_[k].misses)
      miss.reading.add_adjoint(miss.curvature * miss.reading.linear(out.values[k]), adjoint);
    for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
      Values& by_log_vol = out.by_log_vol.emplace_back(grid_.size(), 0.0);
      double of_later_steps = 0;
      for (auto step = part->steps.rbegin(); step != part->steps.rend(); ++step) {
        if (!step->payment.empty())
          adjoint =
              adjoint_before(step->payment, out.adjoints_after_payments.emplace_back(adjoint));
        step->dupire.retreat_tangent(adjoint, log_vols.back(), notes.back(), by_log_vol);
        notes.pop_back();
        const double sum = std::reduce(by_log_vol.begin(), by_log_vol.end());
        out.by_step.push_back(sum - std::exchange(of_later_steps, sum));
      }
      log_vols.pop_back();
      add_scaled(out.gradient[k], 1, from_nodes(part->nodes, by_log_vol));
    }
  }
  std::reverse(out.by_log_vol.begin(), out.by_log_vol.end());
  std::reverse(out.by_step.begin(), out.by_step.end());
  std::reverse(out.adjoints_after_payments.begin(), out.adjoints_after_payments.end());
  return out;
}

}  // namespace coarea::detail::fitting
