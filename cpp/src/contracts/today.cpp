#include "contracts/today.hpp"

#include <algorithm>
#include <cmath>

#include "contracts/cancellable.hpp"
#include "contracts/cases.hpp"
#include "contracts/continuous.hpp"
#include "contracts/walk.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

using Pointer = Expression::Pointer;
using Corridor = Expression::Corridor;

// A window that opened over a long weekend may have no fixing yet.
constexpr double longest_closure = 5.0 / 365;

Message naming(std::size_t asset, double time) {
  return Message::asset(asset) + " at " + Message::time(time);
}

[[noreturn]] void refuse_fixing(const Fixing& fixing) {
  const bool positive = fixing.price > 0 && std::isfinite(fixing.price);
  throw Refusal("the fixing of " + naming(fixing.asset, fixing.time) + " must be " +
                (positive ? "from " + text(1 / max_amount) + " to " + text(max_amount)
                          : "positive and finite") +
                ", got " + text(fixing.price));
}

bool is_past(const Expression& e) { return e.earliest < 0; }

/// The fixings and today's spot. A price that is not a number is missing.
class History {
 public:
  History(const std::vector<Fixing>& fixings, const std::vector<double>& spot)
      : rows_(&fixings), spot_(spot) {
    const auto earlier = [](const Fixing& a, const Fixing& b) { return a.time < b.time; };
    for (const Fixing& fixing : fixings) {
      if (!std::isfinite(fixing.time)) refuse("the time of each fixing", "finite", fixing.time);
    }
    if (std::is_sorted(fixings.begin(), fixings.end(), earlier)) return;
    sorted_ = fixings;
    std::sort(sorted_.begin(), sorted_.end(), earlier);
    rows_ = &sorted_;
  }

  [[nodiscard]] std::optional<double> price(std::size_t asset, double time) const {
    std::optional<double> found;
    for_each(asset, time, time, [&](const Fixing& fixing) {
      if (found && *found != fixing.price) {
        throw Refusal(Message::argument("fixings") + " has two prices of " + naming(asset, time) +
                      ": " + text(*found) + " and " + text(fixing.price));
      }
      found = fixing.price;
    });
    return found || time < 0 ? found : spot_[asset];
  }

  struct Passage {
    bool observed = false;
    std::optional<double> exit;
  };

  /// What is known of a corridor up to today.
  [[nodiscard]] Passage passage(const Corridor& c) const {
    Passage passage;
    if (c.start > 0) return {true, {}};
    const auto see = [&](const Fixing& fixing) {
      if (!passage.exit && !(fixing.price > c.lower && fixing.price < c.upper))
        passage.exit = fixing.time;
    };
    for_each(c.asset, c.start, std::min(c.end, 0.0), [&](const Fixing& fixing) {
      passage.observed = true;
      see(fixing);
    });
    if (c.end >= -same_date) {
      see({0, spot_[c.asset], c.asset});
      passage.observed = passage.observed || c.start == -unbounded || c.start > -longest_closure;
    }
    return passage;
  }

 private:
  template <class Visit>
  void for_each(std::size_t asset, double from, double to, Visit visit) const {
    auto row = std::partition_point(rows_->begin(), rows_->end(),
                                    [&](const Fixing& f) { return f.time < from - same_date; });
    for (; row != rows_->end() && row->time <= to + same_date; ++row) {
      if (row->asset != asset || std::isnan(row->price)) continue;
      if (!(row->price >= 1 / max_amount && row->price <= max_amount)) refuse_fixing(*row);
      visit(*row);
    }
  }

  const std::vector<Fixing>* rows_;
  std::vector<Fixing> sorted_;
  const std::vector<double>& spot_;
};

/// Rewrites a contract with what is known. What is missing stays in place, since it may not matter.
class Ageing {
 public:
  Ageing(const History& history, std::vector<Message>& warnings)
      : history_(history),
        warnings_(warnings),
        rewrite_([](const Expression& e) { return e.earliest <= 0; },
                 [this](const Pointer& leaf) { return known(leaf); }) {}

  void check(const Claim& claim) {
    if (!rewrite_(claim.event)->is_never()) return;
    throw Refusal(Message::argument("fixings") + " contradict " + claim.name +
                  ": the prices from " + Message::time(claim.event->earliest) + " to " +
                  Message::time(claim.event->date) + " do not bear it out");
  }

  /// Nothing for a holding, or a flow that was paid before `since`.
  std::optional<CashFlow> aged(const CashFlow& written, double since = 0) {
    if (written.held || has_lapsed(written)) return std::nullopt;
    CashFlow flow = written;
    if (flow.at_exit && flow.when) {
      const Corridor& corridor = flow.when->terms[0].child->corridors[0];
      if (const auto exit = history_.passage(corridor).exit;
          exit && flow.date >= since - same_date) {
        rewrite_(written.when);  // for its warning
        flow.date -= corridor.end - *exit;
      }
    }
    if (flow.date < since - same_date) return std::nullopt;
    flow.date = std::max(flow.date, since);
    set_payment(flow, rewrite_(written.amount), rewrite_(written.when));
    flow.at_exit = flow.at_exit && flow.when;
    for (const Pointer& e : {flow.when, flow.amount}) {
      if (e && is_past(*e)) refuse_missing(*e);
      if (e && e->undefined) {
        throw Refusal(Message::argument("contract") + " has a divisor of 0 in its payment at " +
                      Message::time(flow.date));
      }
    }
    return flow;
  }

 private:
  Pointer known(const Pointer& leaf) {
    if (leaf->kind == Expression::Kind::price) {
      const auto price = history_.price(leaf->asset, leaf->date);
      return price ? node::number(*price) : leaf;
    }
    node::Corridors rest;
    for (Corridor corridor : leaf->corridors) {
      const auto [observed, exit] = history_.passage(corridor);
      if (exit) {
        if (corridor.start == -unbounded && *exit < 0) warn_of_open_start(corridor.asset, *exit);
        return node::truth(false);
      }
      if (observed) corridor.start = std::max(corridor.start, 0.0);
      if (!observed || corridor.end > same_date) rest.push_back(corridor);
    }
    return node::inside(rest);
  }

  void warn_of_open_start(std::size_t asset, double time) {
    Message warning = "the fixing of " + naming(asset, time) +
                      " counts as a hit, since continuous monitoring with no start covers all "
                      "the history. Give it a start to confirm that, or to leave the fixing out";
    if (std::find(warnings_.begin(), warnings_.end(), warning) == warnings_.end())
      warnings_.push_back(std::move(warning));
  }

  [[noreturn]] static void refuse_missing(const Expression& root) {
    const Expression& leaf =
        first_leaf(root, [&](const Expression& e) { return e.earliest == root.earliest; });
    for (const Corridor& c : leaf.corridors) {
      if (c.start >= 0) continue;
      const double end = std::min(c.end, 0.0);
      throw Refusal(Message::argument("fixings") + " has no price of " +
                    naming(c.asset, c.start == -unbounded ? end : c.start) +
                    ", nor any other while it was watched, up to " + Message::time(end));
    }
    throw Refusal(Message::argument("fixings") + " has no price of " +
                  naming(leaf.asset, leaf.date) + ", which the contract reads");
  }

  const History& history_;
  std::vector<Message>& warnings_;
  Rewriter rewrite_;
};

void require_assets(const Pointer& e, std::size_t assets) {
  if (!e || e->asset < assets) return;
  refuse("each asset in the contract", "numbered below the model's " + std::to_string(assets),
         static_cast<double>(e->asset));
}

}  // namespace

LiveContract as_of_today(const Contract& contract, const std::vector<Fixing>& fixings,
                         const std::vector<double>& spot) {
  require_within("the number of spots", static_cast<double>(spot.size()), 1, max_assets);
  for (const double price : spot) require_price("spot", price);
  LiveContract live;
  const History history(fixings, spot);
  Ageing ageing(history, live.warnings);
  for (const Claim& claim : Blocks::claims(contract)) {
    require_assets(claim.event, spot.size());
    ageing.check(claim);
  }
  auto& flows = Blocks::flows(live.contract);
  flows.reserve(Blocks::flows(contract).size());
  for (const CashFlow& flow : Blocks::flows(contract)) {
    require_assets(flow.amount, spot.size());
    require_assets(flow.when, spot.size());
    if (auto rest = ageing.aged(flow)) flows.push_back(std::move(*rest));
  }
  Blocks::simulated_dates(live.contract) = Blocks::simulated_dates(contract);
  split_comparisons(live.contract);
  drop_lapsed_rights(live.contract);
  replace_continuous_events(live.contract);
  return live;
}

double paid_since(const Contract& contract, const std::vector<Fixing>& fixings,
                  const std::vector<double>& spot, double since) {
  std::vector<Message> warnings;
  const History history(fixings, spot);
  Ageing ageing(history, warnings);
  double paid = 0;
  for (const CashFlow& written : Blocks::flows(contract)) {
    require_assets(written.amount, spot.size());
    require_assets(written.when, spot.size());
    const auto flow = ageing.aged(written, since);
    // All that a past flow reads is known, so its amount has become a number.
    if (flow && flow->date < -same_date) paid += flow->weight * flow->amount->constant;
  }
  return paid;
}

}  // namespace coarea::detail
