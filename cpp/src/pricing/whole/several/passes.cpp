#include "pricing/whole/several/passes.hpp"

#include <algorithm>

#include "base/interrupt.hpp"
#include "base/linear_algebra.hpp"
#include "runtime/parallel.hpp"

namespace coarea::detail::whole {
namespace {

void add_to(Array& sum, double weight, const Array& part) {
  add_multiple(sum.data(), weight, part.data(), sum.size());
}

Tensors total_of(std::vector<Tensors>& shares) {
  for (std::size_t share = 1; share < shares.size(); ++share) {
    for (std::size_t s = 0; s < shares[0].size(); ++s) add_to(shares[0][s], 1, shares[share][s]);
  }
  return std::move(shares[0]);
}

}  // namespace

Extents extents_of(const Grid& grid) {
  Extents extents{grid.size()};
  for (std::size_t a = 0; a < grid.size(); ++a) extents.of[a] = grid[a]->size();
  return extents;
}

StepPass::StepPass(const Problem& problem, const Layout& layout, std::size_t step,
                   const std::vector<std::unique_ptr<Law>>& laws,
                   std::vector<TensorProducts>& scratch)
    : problem_(problem),
      plan_(layout.steps[step]),
      before_(layout.grids_before(step)),
      laws_(laws),
      scratch_(scratch),
      nodes_(layout.rule(step).size()),
      // A share costs a tensor of its own, so it takes a few nodes.
      shares_(nodes_ < 2                 ? 1
              : nodes_ < 4 * most_shares ? 2
                                         : most_shares) {}

template <class Task>
void StepPass::for_each_share(Task task) {
  parallel_for(shares_, static_cast<int>(scratch_.size()),
               [&](std::size_t share, std::size_t worker) {
                 task(share, Nodes{share * nodes_ / shares_, (share + 1) * nodes_ / shares_},
                      scratch_[worker]);
               });
}

Tensors StepPass::zeros(const std::vector<Grid>& grids) const {
  Tensors tensors;
  for (const Grid& grid : grids) tensors.emplace_back(extents_of(grid).size());
  return tensors;
}

Matrices StepPass::rows_of(const Places& places, std::size_t node, Array Table::* array) const {
  Matrices rows{};
  for (std::size_t a = 0; a < problem_.reaches.size(); ++a) {
    const Table& table = laws_[places[a].law]->tables[places[a].table];
    rows[a] = (table.*array).data() + table.offset(node, places[a].row);
  }
  return rows;
}

MatrixAdjoints StepPass::adjoints_of(const Places& places, std::size_t node) const {
  MatrixAdjoints rows{};
  for (std::size_t a = 0; a < problem_.reaches.size(); ++a) {
    Table& table = laws_[places[a].law]->tables[places[a].table];
    if (!table.adjoint.empty()) rows[a] = &table.adjoint[table.offset(node, places[a].row)];
  }
  return rows;
}

std::vector<TensorProducts::Outer> StepPass::outers_of(
    std::size_t state, Nodes nodes, std::initializer_list<std::size_t> sloped) const {
  std::vector<TensorProducts::Outer> outers;
  for (std::size_t node = nodes.first; node < nodes.end; ++node) {
    for (const Payment& payment : plan_.payments[state]) {
      outers.push_back({payment.weight * problem_.discounts[payment.pay_date],
                        rows_of(payment.places, node, &Table::values),
                        adjoints_of(payment.places, node)});
      for (const std::size_t a : sloped)
        outers.back().rows[a] = rows_of(payment.places, node, &Table::slopes)[a];
    }
  }
  return outers;
}

Extents StepPass::by_expected(const Continuation& c, const Tensors& by_value, Array& tensor) const {
  const Extents extents = extents_of(before_[c.takers[0].first]);
  tensor.assign(extents.size(), 0);
  for (const auto& [state, weight] : c.takers) add_to(tensor, weight, by_value[state]);
  return extents;
}

Tensors StepPass::expect(const Tensors& coefficients) {
  std::vector<Tensors> values(shares_);
  for_each_share([&](std::size_t share, Nodes nodes, TensorProducts& products) {
    Tensors& own = values[share] = zeros(before_);
    Array expected;
    for (const Continuation& c : plan_.continuations) {
      const Extents from = extents_of(plan_.grids[c.to]);
      const Extents to = extents_of(before_[c.takers[0].first]);
      expected.assign(to.size(), 0);
      for (std::size_t node = nodes.first; node < nodes.end; ++node) {
        products.add_product(from, coefficients[c.to].data(),
                             rows_of(c.places, node, &Table::values), to, expected.data());
      }
      for (const auto& [state, weight] : c.takers) add_to(own[state], weight, expected);
      check_interrupt();
    }
    for (std::size_t s = 0; s < own.size(); ++s)
      products.add_outers(outers_of(s, nodes), extents_of(before_[s]), own[s].data());
  });
  return total_of(values);
}

Tensors StepPass::pull_back(const Tensors& coefficients, const Tensors& by_value,
                            std::vector<double>& flows) {
  std::vector<Tensors> by_coefficient(shares_);
  std::vector<std::vector<double>> own_flows(shares_, std::vector<double>(flows.size()));
  for_each_share([&](std::size_t share, Nodes nodes, TensorProducts& products) {
    Tensors& own = by_coefficient[share] = zeros(plan_.grids);
    Array by_out;
    for (const Continuation& c : plan_.continuations) {
      const Extents from = extents_of(plan_.grids[c.to]);
      const Extents to = by_expected(c, by_value, by_out);
      for (std::size_t node = nodes.first; node < nodes.end; ++node) {
        products.pull_back_product(from, coefficients[c.to].data(),
                                   rows_of(c.places, node, &Table::values), to, by_out.data(),
                                   own[c.to].data(), adjoints_of(c.places, node));
        check_interrupt();
      }
    }
    for (std::size_t s = 0; s < before_.size(); ++s) {
      const std::vector<Payment>& payments = plan_.payments[s];
      if (payments.empty()) continue;
      const std::vector<double> chances = products.pull_back_outers(
          outers_of(s, nodes), extents_of(before_[s]), by_value[s].data());
      for (std::size_t r = 0; r < chances.size(); ++r) {
        const Payment& payment = payments[r % payments.size()];
        own_flows[share][payment.pay_date] += payment.weight * chances[r];
      }
    }
  });
  for (const std::vector<double>& own : own_flows) {
    for (std::size_t date = 0; date < flows.size(); ++date) flows[date] += own[date];
  }
  return total_of(by_coefficient);
}

void StepPass::add_correlations(const Tensors& coefficients, const Tensors& by_value,
                                std::vector<double>& correlation) {
  const std::size_t assets = problem_.reaches.size();
  std::vector<std::vector<double>> pairs(shares_, std::vector<double>(assets * assets));
  for_each_share([&](std::size_t share, Nodes nodes, TensorProducts& products) {
    Array tensor;
    for (const Continuation& c : plan_.continuations) {
      const Extents to = by_expected(c, by_value, tensor);
      for (std::size_t node = nodes.first; node < nodes.end; ++node) {
        products.add_pair_slopes(extents_of(plan_.grids[c.to]), coefficients[c.to].data(),
                                 rows_of(c.places, node, &Table::values),
                                 rows_of(c.places, node, &Table::slopes), to, tensor.data(),
                                 pairs[share].data());
        check_interrupt();
      }
    }
    for (std::size_t s = 0; s < before_.size(); ++s) {
      for (std::size_t pair = 0; pair < assets * assets && !plan_.payments[s].empty(); ++pair) {
        if (pair / assets >= pair % assets) continue;
        tensor.assign(by_value[s].size(), 0);
        products.add_outers(outers_of(s, nodes, {pair / assets, pair % assets}),
                            extents_of(before_[s]), tensor.data());
        pairs[share][pair] += dot(tensor.data(), by_value[s].data(), tensor.size());
      }
    }
  });
  for (const std::vector<double>& own : pairs) {
    for (std::size_t i = 0; i < own.size(); ++i)
      correlation[i] += own[i] + own[i % assets * assets + i / assets];
  }
}

}  // namespace coarea::detail::whole
