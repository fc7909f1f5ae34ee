#include "pricing/parts.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>

#include "contracts/expression.hpp"
#include "contracts/graph.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

// Each part costs a simulation.
constexpr std::size_t most_parts = 8;

/// Disjoint sets of flows.
class Links {
 public:
  explicit Links(std::size_t size) : parent_(size) { std::iota(parent_.begin(), parent_.end(), 0); }

  std::size_t root(std::size_t i) {
    while (parent_[i] != i) i = parent_[i] = parent_[parent_[i]];
    return i;
  }
  /// Joins a flow to the first that had this key. Returns whether it is the first.
  template <class Map, class Key>
  bool claim(Map& owners, const Key& key, std::size_t flow) {
    const auto [entry, is_new] = owners.try_emplace(key, flow);
    parent_[root(flow)] = root(entry->second);
    return is_new;
  }

 private:
  std::vector<std::size_t> parent_;
};

// A flow that is always paid has no event, and reads only what its amount does.
const Expression& event_of(const CashFlow& flow) { return flow.when ? *flow.when : *flow.amount; }

double last_fixing(const CashFlow& flow) {
  return std::max(flow.amount->date, event_of(flow).date);
}

Links links_of(const std::vector<CashFlow>& flows) {
  Links links(flows.size());
  std::unordered_map<const Expression*, std::size_t> readers;
  std::map<std::pair<double, double>, std::size_t> spans;
  std::vector<const Expression*> unread;
  for (std::size_t i = 0; i < flows.size(); ++i) {
    const CashFlow& flow = flows[i];
    const double first = std::min(flow.amount->earliest, event_of(flow).earliest);
    links.claim(spans, std::pair(first, last_fixing(flow)), i);
    unread = {flow.amount.get(), &event_of(flow)};
    while (!unread.empty()) {
      const Expression* e = unread.back();
      unread.pop_back();
      if (e->date <= 0 || !links.claim(readers, e, i)) continue;
      for (const auto& term : e->terms) unread.push_back(term.child.get());
    }
  }
  return links;
}

// Numbers the groups' parts, given their last fixings in order. Too many groups, such as the days
// of a range accrual, are parted only where one fixing is far later than the one before.
std::vector<std::size_t> part_numbers(const std::vector<std::pair<double, std::size_t>>& groups) {
  std::vector<std::size_t> numbers(groups.size(), 0);
  for (std::size_t i = 1; i < groups.size(); ++i) {
    const bool apart = groups.size() <= most_parts || groups[i].first > 4 * groups[i - 1].first;
    numbers[i] = std::min(numbers[i - 1] + (apart ? 1 : 0), most_parts - 1);
  }
  return numbers;
}

class SideBySide final : public Worker {
 public:
  explicit SideBySide(const std::vector<Workload>& workloads) {
    for (const Workload& workload : workloads)
      parts_.push_back({workload.new_worker(), workload.outputs, workload.sums});
  }

  void run(const Block& block, Moments* moments, double* sums) override {
    for (const Part& part : parts_) {
      part.worker->run(block, moments, sums);
      moments += part.outputs;
      sums += part.sums;
    }
  }

 private:
  struct Part {
    std::unique_ptr<Worker> worker;
    std::size_t outputs;
    std::size_t sums;
  };
  std::vector<Part> parts_;
};

}  // namespace

std::vector<Contract> parts_of(const Contract& contract) {
  const auto& flows = Blocks::flows(contract);
  if (flows.size() < 2) return {contract};
  Links links = links_of(flows);
  std::vector<double> last(flows.size(), 0.0);
  for (std::size_t i = 0; i < flows.size(); ++i)
    last[links.root(i)] = std::max(last[links.root(i)], last_fixing(flows[i]));
  std::vector<std::pair<double, std::size_t>> groups;
  for (std::size_t i = 0; i < flows.size(); ++i) {
    if (last[i] > same_date) groups.emplace_back(last[i], i);
  }
  std::sort(groups.begin(), groups.end());
  const auto numbers = part_numbers(groups);
  if (groups.empty() || numbers.back() == 0) return {contract};

  // The first part also takes the flows that are already known, and the contract's claims.
  std::vector<std::size_t> part_of(flows.size(), 0);
  for (std::size_t i = 0; i < groups.size(); ++i) part_of[groups[i].second] = numbers[i];
  // Paying nothing on the last date gives every part the T of theta_maturity.
  std::vector<Contract> parts(numbers.back() + 1, pay(0, last_pay_date(contract)));
  Blocks::claims(parts[0]) = Blocks::claims(contract);
  for (std::size_t i = 0; i < flows.size(); ++i)
    Blocks::flows(parts[part_of[links.root(i)]]).push_back(flows[i]);
  return parts;
}

Workload side_by_side(std::vector<Workload> workloads) {
  if (workloads.size() == 1) return std::move(workloads[0]);
  Workload all;
  all.work = 0;
  for (const Workload& part : workloads) {
    all.outputs += part.outputs;
    all.sums += part.sums;
    all.replicated |= part.replicated;
    all.work += part.work;
    all.least_block = std::max(all.least_block, part.least_block);
    all.largest_block = std::max(all.largest_block, part.largest_block);
  }
  all.new_worker = [parts = std::move(workloads)] { return std::make_unique<SideBySide>(parts); };
  return all;
}

Tally share_of(const Tally& tally, const Plan& plan, std::size_t first_output,
               std::size_t first_sum) {
  Tally share{tally.replicated, plan.outputs.kept.size(), plan.risk.size, tally.paths, {}, {}};
  for (std::size_t g = 0; g < tally.groups(); ++g) {
    const Moments* moments = &tally.moments[g * tally.outputs + first_output];
    const double* totals = &tally.totals[g * tally.sums + first_sum];
    share.moments.insert(share.moments.end(), moments, moments + share.outputs);
    share.totals.insert(share.totals.end(), totals, totals + share.sums);
  }
  return share;
}

}  // namespace coarea::detail
