#include "contracts/cancellable.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>

#include "contracts/expression.hpp"
#include "market/limits.hpp"

namespace coarea {
namespace detail {
namespace {

// A flow that reads no price is fixed only when it is paid.
double time_to_pay(const CashFlow& flow) {
  double last_read = -unbounded;
  for (const Expression* e : {flow.amount.get(), flow.when.get()}) {
    if (e != nullptr && e->earliest != unbounded) last_read = std::max(last_read, e->date);
  }
  return last_read == -unbounded ? 0 : flow.date - last_read;
}

}  // namespace

Contract with_right(Contract contract, const char* name, const std::vector<double>& dates,
                    const std::vector<Statistic>& amounts, Party by, double lag) {
  require_increasing(name, dates);
  if (amounts.size() != 1 && amounts.size() != dates.size()) {
    refuse("amount", "one value, or one for each of the " + std::to_string(dates.size()) + " dates",
           static_cast<double>(amounts.size()));
  }
  const auto right = std::make_shared<const Cancellation>(Cancellation{by == Party::holder});
  double last_fixed = -unbounded;
  for (CashFlow& flow : Blocks::flows(contract)) {
    if (flow.right) throw std::invalid_argument("contract must not be cancellable already");
    if (flow.held) throw std::invalid_argument("contract must not hold a Share to be cancellable");
    flow.right = right;
    if (!flow.fixed_before) flow.fixed_before = time_to_pay(flow);
    if (!flow.amount->is_number() || flow.amount->constant != 0)
      last_fixed = std::max(last_fixed, fixed_on(flow));
  }
  for (std::size_t k = 0; k < dates.size(); ++k) {
    require_within(name, dates[k], -max_years, max_years);
    const Expression::Pointer& amount = Blocks::expression(amounts[amounts.size() == 1 ? 0 : k]);
    if (amount->earliest != unbounded && amount->date > dates[k] + same_date) {
      throw Refusal(Message::argument("amount") + " must be known on its date, but that for " +
                    Message::time(dates[k]) + " reads a price at " + Message::time(amount->date));
    }
    // A contract that has run its course cannot be ended again. One that pays nothing is the right
    // alone.
    if (last_fixed > -unbounded && dates[k] >= last_fixed - same_date) continue;
    CashFlow exercise{1, amount, dates[k] + lag, nullptr};
    exercise.right = right;
    exercise.is_exercise = true;
    exercise.fixed_before = lag;
    Blocks::flows(contract).push_back(std::move(exercise));
  }
  return contract;
}

double fixed_on(const CashFlow& flow) { return flow.date - flow.fixed_before.value_or(0); }

bool has_lapsed(const CashFlow& flow) { return flow.is_exercise && fixed_on(flow) < -same_date; }

bool has_right(const Contract& contract) {
  const auto& flows = Blocks::flows(contract);
  return std::any_of(flows.begin(), flows.end(),
                     [](const CashFlow& flow) { return flow.is_exercise && !has_lapsed(flow); });
}

void drop_lapsed_rights(Contract& contract) {
  std::set<const Cancellation*> open;
  for (const CashFlow& flow : Blocks::flows(contract)) {
    if (flow.is_exercise) open.insert(flow.right.get());
  }
  for (CashFlow& flow : Blocks::flows(contract)) {
    const bool is_fixed = !flow.is_exercise && fixed_on(flow) <= same_date;
    if (is_fixed || open.count(flow.right.get()) == 0) flow.right = nullptr;
  }
}

void fix_flows(Contract& contract, std::size_t first, double date) {
  auto& flows = Blocks::flows(contract);
  for (std::size_t f = first; f < flows.size(); ++f) flows[f].fixed_before = flows[f].date - date;
}

}  // namespace detail

Contract cancellable(Contract contract, const std::vector<double>& dates,
                     const std::vector<Statistic>& amounts, Party by) {
  if (dates.empty()) detail::refuse("dates", "at least one date", 0);
  return detail::with_right(std::move(contract), "dates", dates, amounts, by, 0);
}

}  // namespace coarea
