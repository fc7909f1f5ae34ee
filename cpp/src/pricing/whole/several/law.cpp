#include "pricing/whole/several/law.hpp"

#include <algorithm>

#include "pricing/whole/spacing.hpp"

namespace coarea::detail::whole {

Law::Law(const Problem& problem, const Layout& layout, std::size_t step, std::size_t axis,
         const Request& request)
    : step_(layout.steps[step].step),
      plan_(layout.steps[step].laws[axis]),
      diffusion_(*request.diffusions[plan_.asset]),
      pace_(layout.steps[step].pace),
      before_(step == 0 ? nullptr : &layout.steps[step - 1].laws[axis].ends),
      rule_(layout.rule(step)),
      holds_weights_(axis == 0),
      spread_(problem.dependence.spread(plan_.asset)),
      width_(padded(plan_.starts.size())) {
  const auto& watches = plan_.watching.tables;
  pace_.stretches = request.stretches;
  const std::size_t means = rule_.size();
  const std::size_t table_size = (means + 1) * plan_.ends.size() * width_;
  Array values(watches.size() * table_size);
  Array slopes(request.correlation ? values.size() : 0);
  for (const bool fine : {false, true}) {
    add_expectations(conditioning(solve(fine)), values.data(),
                     slopes.empty() ? nullptr : slopes.data());
    if (!request.adjoint || step >= most_steps_kept) solutions_.clear();
  }
  for (std::size_t t = 0; t < watches.size(); ++t) {
    Table& table = tables.emplace_back();
    table.values = fitted(&values[t * table_size], means + 1);
    // The rule's error is taken out of the asset's own law, which the last matrix holds.
    const std::size_t size = table.values.size() / (means + 1);
    double* const error = &table.values[means * size];
    for (std::size_t f = 0; f < means; ++f)
      add_multiple(error, -rule_.weights[f], &table.values[f * size], size);
    for (std::size_t f = 0; f < means; ++f) add_multiple(&table.values[f * size], 1, error, size);
    table.values.resize(means * size);
    if (request.correlation) table.slopes = fitted(&slopes[t * table_size], means);
    for (Array* array : {&table.values, &table.slopes}) {
      for (std::size_t f = 0; holds_weights_ && f * size < array->size(); ++f)
        add_multiple(&(*array)[f * size], rule_.weights[f] - 1, &(*array)[f * size], size);
    }
  }
}

const Law::Solution& Law::solve(bool fine) {
  Solution& solution =
      solutions_.emplace_back(diffusion_, fine ? bisected(plan_.prices) : plan_.prices);
  solution.scale = fine ? fine_weight : coarse_weight;
  for (const double start : plan_.starts)
    solution.starts.push_back(nearest_node(solution.lattice.prices(), start));
  place_functions(solution);
  const auto carry = [&](const std::vector<Watch>& watches) {
    const Passage& passage = solution.passages.emplace_back(
        solution.lattice.passage(step_.start, step_.end, watches, pace_));
    double* const masses = solution.masses.emplace_back(unit_masses(solution)).data();
    passage.carry_masses(masses, width_);
    return masses;
  };
  carry({});
  for (const std::vector<Watch>& watches : plan_.watching.tables) {
    solution.places.push_back(watches.empty() ? 0 : solution.masses.size());
    solution.survivors.push_back(watches.empty() ? nullptr : carry(watches));
  }
  return solution;
}

// A break is a node, whose cell two elements share unless it is 0.
void Law::place_functions(Solution& solution) const {
  const std::vector<double>& prices = solution.lattice.prices();
  const auto& elements = plan_.ends.elements();
  std::size_t most_functions = 0;
  for (const Basis::Element& element : elements)
    most_functions = std::max(most_functions, element.functions);
  solution.weights.resize((prices.size() + elements.size()) * most_functions);
  double* weights = solution.weights.data();
  for (const Basis::Element& element : elements) {
    const bool is_first = &element == &elements.front();
    const bool is_last = &element == &elements.back();
    const Interval cover{is_first ? 0 : element.prices.lower,
                         is_last ? unbounded : element.prices.upper};
    const std::size_t first =
        is_first ? 0 : nearest_node(prices, cover.lower) + (cover.lower == 0 ? 1 : 0);
    const std::size_t last = is_last ? prices.size() - 1 : nearest_node(prices, cover.upper);
    solution.blocks.push_back(
        {first, last + 1, element.first_function, element.functions, weights});
    for (std::size_t j = first; j <= last; ++j, weights += element.functions) {
      plan_.ends.evaluate(element, prices[j], weights);
      const bool on_break = j > 0 && (j == first || j == last);
      const double share =
          on_break ? solution.lattice.share_between(j, cover.lower, cover.upper) : 1;
      for (std::size_t i = 0; i < element.functions; ++i) weights[i] *= share * solution.scale;
    }
  }
}

Array Law::unit_masses(const Solution& solution) const {
  Array masses(solution.lattice.prices().size() * width_);
  for (std::size_t i = 0; i < solution.starts.size(); ++i)
    masses[solution.starts[i] * width_ + i] = 1;
  return masses;
}

Conditioning Law::conditioning(const Solution& solution) const {
  return {solution.lattice.prices().size(),
          width_,
          solution.masses[0].data(),
          solution.survivors.data(),
          solution.survivors.size(),
          spread_,
          rule_.means[plan_.asset].data(),
          rule_.size(),
          solution.blocks.data(),
          solution.blocks.size(),
          plan_.ends.size()};
}

Array Law::fitted(const double* by_start, std::size_t matrices) const {
  const std::size_t rows = matrices * plan_.ends.size();
  if (before_ == nullptr) return {by_start, by_start + rows * width_};
  const std::size_t width = padded(before_->size());
  Array out(rows * width);
  multiply_matrices(
      {by_start, width_, 1, before_->fit().data(), out.data(), rows, plan_.starts.size(), width});
  return out;
}

void Law::add_unfitted(const Array& by_coefficient, double* by_start) const {
  if (before_ == nullptr)
    return add_multiple(by_start, 1, by_coefficient.data(), by_coefficient.size());
  const std::size_t count = before_->size();
  Array transposed(count * width_);
  transpose(before_->fit().data(), plan_.starts.size(), count, transposed.data());
  multiply_matrices({by_coefficient.data(), padded(count), 1, transposed.data(), by_start,
                     by_coefficient.size() / padded(count), count, width_, true});
}

void Law::pull_back(Diffusion::Adjoint& adjoint) {
  const std::size_t means = rule_.size();
  const std::size_t table_size = (means + 1) * plan_.ends.size() * width_;
  Array by_value(tables.size() * table_size);
  for (std::size_t t = 0; t < tables.size(); ++t) {
    Array& by = tables[t].adjoint;
    if (by.empty()) continue;
    const std::size_t size = by.size() / means;
    by.resize(by.size() + size);
    double* const by_error = &by[means * size];
    for (std::size_t f = 0; f < means; ++f) {
      if (holds_weights_) add_multiple(&by[f * size], rule_.weights[f] - 1, &by[f * size], size);
      add_multiple(by_error, 1, &by[f * size], size);
    }
    for (std::size_t f = 0; f < means; ++f)
      add_multiple(&by[f * size], -rule_.weights[f], by_error, size);
    add_unfitted(by, &by_value[t * table_size]);
  }
  while (solutions_.size() < 2) solve(!solutions_.empty());
  for (Solution& solution : solutions_) {
    const Array starts = unit_masses(solution);
    std::vector<Array> by_mass(solution.masses.size(), Array(starts.size()));
    std::vector<double*> by_survivor;
    by_survivor.reserve(tables.size());
    for (const std::size_t place : solution.places) by_survivor.push_back(by_mass[place].data());
    pull_back_expectations(conditioning(solution), by_value.data(), by_mass[0].data(),
                           by_survivor.data());
    for (std::size_t p = 0; p < by_mass.size(); ++p)
      solution.passages[p].carry_adjoint(starts.data(), by_mass[p].data(), width_);
    solution.lattice.take_adjoint(adjoint);
  }
}

}  // namespace coarea::detail::whole
