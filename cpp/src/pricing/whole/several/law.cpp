#include "pricing/whole/several/law.hpp"

#include <algorithm>
#include <map>

#include "pricing/whole/spacing.hpp"

namespace coarea::detail::whole {
namespace {

/// The integrands' weights on one lattice.
class RowMaker {
 public:
  RowMaker(const Lattice& lattice, const TablePlan& table) : lattice_(lattice) {
    for (const Integrand& integrand : table.integrands) add(integrand);
  }

  void move_into(std::vector<double>& weights, std::vector<LatticeRow>& rows) {
    weights = std::move(weights_);
    rows = std::move(rows_);
    const double* next = weights.data();
    for (LatticeRow& row : rows) row.weights = std::exchange(next, next + row.count);
  }

 private:
  void add(const Integrand& integrand) {
    const std::vector<double>& prices = lattice_.prices();
    const auto [lower, upper] = integrand.between;
    const std::size_t first = nearest_node(prices, lower);
    const std::size_t last =
        upper < prices.back() ? nearest_node(prices, upper) : prices.size() - 1;
    std::vector<double> shares(prices.size());
    for (std::size_t j = first; j <= last; ++j) {
      shares[j] = j == first || j == last ? lattice_.share_between(j, lower, upper) : 1;
      for (int k = 0; k < integrand.power; ++k) shares[j] *= prices[j];
    }
    if (integrand.splines == nullptr) {
      rows_.push_back({first, last + 1 - first, nullptr});
      for (std::size_t j = first; j <= last; ++j) weights_.push_back(shares[j]);
      return;
    }
    std::vector<Axis::Point>& points = points_[integrand.splines];
    for (std::size_t j = points.size(); j < prices.size(); ++j)
      points.push_back(integrand.splines->at(prices[j]));
    for (std::size_t spline = 0, from = first; spline < integrand.splines->size(); ++spline) {
      const auto weight = [&](std::size_t j) {
        const std::size_t k = spline - points[j].first;
        return k < 4 ? shares[j] * points[j].weights[k] : 0;
      };
      while (from <= last && points[from].first <= spline && weight(from) == 0) ++from;
      std::size_t end = from;
      for (; end <= last && weight(end) != 0; ++end) weights_.push_back(weight(end));
      rows_.push_back({std::min(from, last), end - from, nullptr});
    }
  }

  const Lattice& lattice_;
  std::map<const Axis*, std::vector<Axis::Point>> points_;
  std::vector<double> weights_;
  std::vector<LatticeRow> rows_;
};

}  // namespace

Law::Law(const Problem& problem, const StepPlan& step, const LawPlan& plan, const FactorRule& rule,
         const Request& request)
    : plan_(plan),
      diffusion_(*request.diffusions[plan.asset]),
      means_(rule.means[plan.asset]),
      spread_(problem.dependence.spread(plan.asset)),
      width_(padded(plan.starts->size())) {
  for (const TablePlan& table : plan.tables) {
    const std::size_t size = rule.size() * table.rows * width_;
    tables.push_back({table.rows, width_, Array(size), Array(request.correlation ? size : 0),
                      Array(request.adjoint ? size : 0)});
  }
  Pace pace = step.pace;
  pace.stretches = request.stretches;
  for (const bool fine : {false, true}) {
    Solution& solution =
        solutions_.emplace_back(diffusion_, fine ? bisected(plan.prices) : plan.prices);
    for (const double weight : rule.weights)
      solution.scales.push_back((fine ? fine_weight : coarse_weight) *
                                (plan.asset == 0 ? weight : 1));
    const auto solve = [&](Id watches, Passage& passage, Array& masses) {
      passage =
          solution.lattice.passage(step.step.start, step.step.end,
                                   problem.automaton.factors->watches(watches)[plan.asset], pace);
      masses = unit_masses(solution.lattice);
      passage.carry_masses(masses.data(), width_);
    };
    solve(0, solution.passage, solution.masses);
    solution.parts.resize(tables.size());
    for (std::size_t t = 0; t < tables.size(); ++t) {
      Part& part = solution.parts[t];
      if (plan.tables[t].watches != 0) solve(plan.tables[t].watches, part.passage, part.survivors);
      RowMaker(solution.lattice, plan.tables[t]).move_into(part.weights, part.rows);
      add_expectations(conditioning(solution, part), false, tables[t].values.data());
      if (request.correlation)
        add_expectations(conditioning(solution, part), true, tables[t].slopes.data());
    }
    if (!request.adjoint) solutions_.clear();
  }
}

Array Law::unit_masses(const Lattice& lattice) const {
  Array masses(lattice.prices().size() * width_);
  for (std::size_t i = 0; i < plan_.starts->size(); ++i)
    masses[nearest_node(lattice.prices(), plan_.starts->prices()[i]) * width_ + i] = 1;
  return masses;
}

Conditioning Law::conditioning(const Solution& solution, const Part& part) const {
  return {solution.lattice.prices().size(),
          width_,
          solution.masses.data(),
          part.survivors.empty() ? nullptr : part.survivors.data(),
          spread_,
          means_.data(),
          solution.scales.data(),
          means_.size(),
          part.rows.data(),
          part.rows.size()};
}

Diffusion::Adjoint Law::pull_back() {
  Diffusion::Adjoint adjoint = diffusion_.new_adjoint();
  for (Solution& solution : solutions_) {
    const Array starts = unit_masses(solution.lattice);
    Array by_mass(starts.size());
    for (std::size_t t = 0; t < tables.size(); ++t) {
      const Part& part = solution.parts[t];
      Array by_survivor(part.survivors.size());
      pull_back_expectations(conditioning(solution, part), tables[t].adjoint.data(), by_mass.data(),
                             by_survivor.data());
      if (!by_survivor.empty())
        part.passage.carry_adjoint(starts.data(), by_survivor.data(), width_);
    }
    solution.passage.carry_adjoint(starts.data(), by_mass.data(), width_);
    solution.lattice.take_adjoint(adjoint);
  }
  return adjoint;
}

}  // namespace coarea::detail::whole
