#include "pricing/whole/several/passes.hpp"

#include <algorithm>

#include "base/interrupt.hpp"
#include "models/diffusion/moves.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

// Each share costs tensors of its own.
constexpr std::size_t most_shares = 4;

void add_to(Array& sum, const Array& part) {
  add_multiple(sum.data(), 1, part.data(), part.size());
}

// A share leaves empty the tensors that it does not touch.
Tensors total_of(std::vector<Tensors>& shares, std::size_t size) {
  Tensors total(shares[0].size());
  for (std::size_t s = 0; s < total.size(); ++s) {
    for (Tensors& share : shares) {
      if (total[s].empty()) total[s].swap(share[s]);
      add_to(total[s], share[s]);
    }
    total[s].resize(size);
  }
  return total;
}

// Continuations are few, so their weight goes into a copy of one matrix.
Matrices weighted(const Continuation& c, const Extents& extents, std::vector<double>& copy) {
  copy.assign(c.factors[0], c.factors[0] + extents.of[0] * padded(extents.of[0]));
  for (double& entry : copy) entry *= c.weight;
  Matrices matrices = c.factors;
  matrices[0] = copy.data();
  return matrices;
}

}  // namespace

StepPass::StepPass(const Problem& problem, const Layout& layout, std::size_t step,
                   const std::vector<std::unique_ptr<Law>>& laws,
                   std::vector<TensorProducts>& scratch)
    : problem_(problem),
      plan_(layout.steps[step]),
      laws_(laws),
      scratch_(scratch),
      states_before_(layout.states_before(step)),
      nodes_(layout.rule(step).size()),
      shares_(plan_.branches.size() * nodes_ < 4 * most_shares ? 2 : most_shares) {}

template <class Task>
void StepPass::in_parallel(std::size_t count, Task task) {
  parallel_for(count, static_cast<int>(scratch_.size()),
               [&](std::size_t index, std::size_t worker) { task(index, scratch_[worker]); });
}

template <class Task>
void StepPass::for_each_pair(Task task) {
  const std::size_t pairs = plan_.branches.size() * nodes_;
  in_parallel(shares_, [&](std::size_t share, TensorProducts& products) {
    for (std::size_t pair = share * pairs / shares_; pair < (share + 1) * pairs / shares_; ++pair) {
      check_interrupt();
      task(share, pair / nodes_, pair % nodes_, products);
    }
  });
}

Table& StepPass::table(std::size_t branch, std::size_t axis) const {
  return laws_[axis]->tables[plan_.branches[branch].tables[axis]];
}

std::size_t StepPass::matrix_size(std::size_t axis) const {
  return plan_.ends.of[axis] * padded(plan_.starts.of[axis]);
}

Matrices StepPass::matrices(std::size_t branch, std::size_t node, Array Table::* array) const {
  Matrices matrices{};
  for (std::size_t a = 0; a < laws_.size(); ++a)
    matrices[a] = &(table(branch, a).*array)[node * matrix_size(a)];
  return matrices;
}

Tensors StepPass::sum_branches(const Tensors& values) {
  const Extents& extents = plan_.ends;
  Tensors sums(plan_.branches.size());
  in_parallel(sums.size(), [&](std::size_t b, TensorProducts& products) {
    sums[b].resize(extents.size());
    std::vector<TensorProducts::Outer> paid;
    for (const Payment& payment : plan_.branches[b].payments)
      paid.push_back({payment.weight * problem_.discounts[payment.pay_date], payment.factors});
    products.add_outers(paid, extents, sums[b].data());
    std::vector<double> copy;
    for (const Continuation& c : plan_.branches[b].continuations) {
      const double* const later = values[c.to].data();
      if (c.is_mask) {
        products.add_masked({c.weight, c.factors}, extents, later, sums[b].data());
      } else {
        products.add_product(extents, later, weighted(c, extents, copy), extents, sums[b].data());
        check_interrupt();
      }
    }
  });
  return sums;
}

Tensors StepPass::expect(const Tensors& branches) {
  std::vector<Tensors> values(shares_, Tensors(states_before_));
  for_each_pair([&](std::size_t share, std::size_t b, std::size_t node, TensorProducts& products) {
    Array& value = values[share][plan_.branches[b].from];
    value.resize(plan_.starts.size());
    products.add_product(plan_.ends, branches[b].data(), matrices(b, node, &Table::values),
                         plan_.starts, value.data());
  });
  return total_of(values, plan_.starts.size());
}

Tensors StepPass::pull_back_expectation(const Tensors& branches, const Tensors& by_value,
                                        double* correlation) {
  const std::size_t assets = laws_.size();
  std::vector<Tensors> by_branch(shares_, Tensors(branches.size()));
  std::vector<std::vector<double>> pairs(shares_, std::vector<double>(assets * assets));
  // Branches may share a table, so each has its own adjoint at first.
  Tensors by_table;
  for (std::size_t i = 0; i < branches.size() * assets; ++i)
    by_table.emplace_back(nodes_ * matrix_size(i % assets));
  for_each_pair([&](std::size_t share, std::size_t b, std::size_t node, TensorProducts& products) {
    TensorProducts::Wanted wanted{branches[b].data(), {}, nullptr, {}};
    for (std::size_t a = 0; a < assets; ++a)
      wanted.by_matrices[a] = &by_table[b * assets + a][node * matrix_size(a)];
    if (correlation != nullptr) {
      wanted.pairs = pairs[share].data();
      wanted.slopes = matrices(b, node, &Table::slopes);
    }
    by_branch[share][b].resize(plan_.ends.size());
    products.pull_back_product(plan_.ends, matrices(b, node, &Table::values), plan_.starts,
                               by_value[plan_.branches[b].from].data(), by_branch[share][b].data(),
                               &wanted);
  });
  for (std::size_t i = 0; i < by_table.size(); ++i) {
    Table& own = table(i / assets, i % assets);
    if (!own.adjoint.empty()) add_to(by_table[i], own.adjoint);
    own = {{}, {}, std::move(by_table[i])};
  }
  for (const std::vector<double>& own : pairs) {
    for (std::size_t i = 0; i < own.size() && correlation != nullptr; ++i)
      correlation[plan_.laws[i / assets].asset * assets + plan_.laws[i % assets].asset] +=
          own[i] + own[i % assets * assets + i / assets];
  }
  return total_of(by_branch, plan_.ends.size());
}

Tensors StepPass::pull_back_sums(const Tensors& by_branch, std::vector<double>& flows) {
  const Extents& extents = plan_.ends;
  Tensors by_value(plan_.step.states);
  std::vector<std::vector<double>> expected(by_branch.size());
  in_parallel(by_value.size() + expected.size(), [&](std::size_t task, TensorProducts& products) {
    if (task < expected.size()) {
      std::vector<TensorProducts::Outer> paid;
      for (const Payment& payment : plan_.branches[task].payments)
        paid.push_back({payment.weight, payment.factors});
      expected[task] = products.dots(paid, extents, by_branch[task].data());
      return;
    }
    const std::size_t state = task - expected.size();
    Array& by = by_value[state];
    by.resize(extents.size());
    std::vector<double> copy;
    for (std::size_t b = 0; b < by_branch.size(); ++b) {
      for (const Continuation& c : plan_.branches[b].continuations) {
        if (c.to != state) continue;
        if (c.is_mask) {
          products.add_masked({c.weight, c.factors}, extents, by_branch[b].data(), by.data());
        } else {
          products.pull_back_product(extents, weighted(c, extents, copy), extents,
                                     by_branch[b].data(), by.data());
          check_interrupt();
        }
      }
    }
  });
  for (std::size_t b = 0; b < expected.size(); ++b) {
    for (std::size_t p = 0; p < expected[b].size(); ++p)
      flows[plan_.branches[b].payments[p].pay_date] += expected[b][p];
  }
  return by_value;
}

}  // namespace coarea::detail::whole
