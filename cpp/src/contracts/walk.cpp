#include "contracts/walk.hpp"

#include <algorithm>
#include <unordered_set>

#include "contracts/graph.hpp"
#include "market/limits.hpp"

namespace coarea::detail {

// Null if the node's children must be rewritten first.
Expression::Pointer Rewriter::ready(const Expression::Pointer& e) {
  if (!affected_(*e)) return e;
  if (e->kind == Expression::Kind::price) return leaf_(e);
  if (const auto found = done_.find(e.get()); found != done_.end()) return found->second;
  return e->terms.empty() ? done_[e.get()] = leaf_(e) : nullptr;
}

Expression::Pointer Rewriter::operator()(const Expression::Pointer& root) {
  if (!root) return nullptr;
  Expression::Pointer result = ready(root);
  if (!result) stack_.push_back({root.get(), {}});
  while (!stack_.empty()) {
    auto& [e, rewritten] = stack_.back();
    rewritten.reserve(e->terms.size());
    if (result) rewritten.push_back({e->terms[rewritten.size()].weight, std::move(result)});
    if (rewritten.size() == e->terms.size()) {
      result = done_[e] = remake_(*e, std::move(rewritten));
      stack_.pop_back();
    } else {
      const Expression::Pointer& child = e->terms[rewritten.size()].child;
      result = ready(child);
      if (!result) stack_.push_back({child.get(), {}});
    }
  }
  return result;
}

void rewrite_flows(Contract& contract, Rewriter rewrite) {
  // The rewriter knows nodes by their addresses, so the old ones must last.
  const std::vector<CashFlow> written = Blocks::flows(contract);
  for (CashFlow& flow : Blocks::flows(contract))
    set_payment(flow, rewrite(flow.amount), rewrite(flow.when));
}

std::vector<const Expression*> in_order(const Contract& contract) {
  std::vector<const Expression*> order;
  std::unordered_set<const Expression*> seen;
  std::vector<std::pair<const Expression*, std::size_t>> stack;  // with the next child to visit
  double terms = 0;
  order.reserve(2 * Blocks::flows(contract).size());
  seen.reserve(2 * Blocks::flows(contract).size());
  const auto enter = [&](const Expression::Pointer& e) {
    // A node with one owner is met once.
    if (!e || (e.use_count() > 1 && !seen.insert(e.get()).second)) return;
    terms += static_cast<double>(e->terms.size());
    require_within("the number of terms in the contract", terms, 0, 4 * max_terms);
    stack.emplace_back(e.get(), 0);
  };
  for (const CashFlow& flow : Blocks::flows(contract)) {
    for (const auto* root : {&flow.when, &flow.amount}) {
      for (enter(*root); !stack.empty();) {
        auto& [e, next] = stack.back();
        if (next < e->terms.size()) {
          enter(e->terms[next++].child);
        } else {
          order.push_back(e);
          stack.pop_back();
        }
      }
    }
  }
  return order;
}

std::vector<double> dates_of(const Contract& contract, const std::vector<const Expression*>& nodes,
                             bool with_simulated) {
  std::vector<double> all;
  if (with_simulated) all = Blocks::simulated_dates(contract);
  for (const Expression* e : nodes) {
    if (e->kind == Expression::Kind::price) all.push_back(e->date);
    for (const auto& corridor : e->corridors) all.insert(all.end(), {corridor.start, corridor.end});
  }
  if (!std::is_sorted(all.begin(), all.end())) std::sort(all.begin(), all.end());
  std::vector<double> dates;
  for (const double date : all) {
    if (date - same_date > (dates.empty() ? 0 : dates.back())) dates.push_back(date);
  }
  require_within("the number of dates in the contract", static_cast<double>(dates.size()), 0,
                 max_dates + 1);
  return dates;
}

double last_pay_date(const Contract& contract) {
  double last = 0;
  for (const CashFlow& flow : Blocks::flows(contract)) last = std::max(last, flow.date);
  return last;
}

}  // namespace coarea::detail
