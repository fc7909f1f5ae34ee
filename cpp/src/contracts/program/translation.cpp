// Translates a contract's expressions, one by one, into a Program.
#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "contracts/exits.hpp"
#include "contracts/expression.hpp"
#include "contracts/pieces.hpp"
#include "contracts/program/builder.hpp"
#include "contracts/program/chains.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

using Number = ProgramBuilder::Number;
using Event = ProgramBuilder::Event;

class Translator {
 public:
  Translator(const std::vector<double>& dates, const std::vector<double>& anchored,
             const std::vector<double>& spot, const std::vector<bool>& leaps)
      : dates_(dates),
        anchored_(anchored),
        spot_(spot),
        leaps_(leaps),
        builder_(dates.size(), spot) {}

  Program translate(const Contract& contract) {
    const auto nodes = in_order(contract);
    const Chains chains(nodes);
    for (const Expression* e : nodes) {
      if (e->continuous) continue;
      if (const Chains::Link* link = chains.link(e)) {
        events_[e] = first_passage(*e, *link);
      } else if (e->kind >= Expression::Kind::above) {
        events_[e] = event(*e);
      } else {
        numbers_[e] = number(*e);
      }
    }
    for (const CashFlow& flow : Blocks::flows(contract)) {
      if (flow.at_exit) {
        pay_at_exit(flow);
        continue;
      }
      const auto pay = [&](double sign, const Expression* when) {
        builder_.pay(sign * flow.weight, numbers_.at(flow.amount.get()), {flow.date},
                     when != nullptr ? events_.at(when) : builder_.certain(true));
      };
      // The payments for ending on neighbouring dates then cancel within one boundary's jump.
      if (const Expression* survival = flow.when ? chains.broken_by(*flow.when) : nullptr) {
        pay(1, chains.link(survival)->earlier);
        pay(-1, survival);
      } else {
        pay(1, flow.when.get());
      }
    }
    return builder_.finish();
  }

 private:
  // The steps up to a date.
  [[nodiscard]] std::size_t steps_to(double date) const {
    const auto after = std::upper_bound(dates_.begin(), dates_.end(), date + same_date);
    return static_cast<std::size_t>(after - dates_.begin());
  }

  [[nodiscard]] Register log_price(std::size_t steps, std::size_t asset) const {
    return static_cast<Register>(steps * spot_.size() + asset);
  }

  [[nodiscard]] const Number& term(const Expression& e, std::size_t i) const {
    return numbers_.at(e.terms[i].child.get());
  }

  Number number(const Expression& e) {
    if (e.kind == Expression::Kind::price)
      return {log_price(steps_to(e.date), e.asset), true, 1, 0};
    if (e.kind == Expression::Kind::survival) return survival(e.corridors);
    if (e.kind == Expression::Kind::choice)
      return builder_.choice(events_.at(e.terms[0].child.get()), term(e, 1), term(e, 2));
    if (e.kind == Expression::Kind::times) return builder_.times(term(e, 0), term(e, 1));
    if (e.kind == Expression::Kind::ratio) return builder_.ratio(term(e, 0), term(e, 1));
    if (e.kind == Expression::Kind::power) return builder_.power(term(e, 0), e.constant);
    if (e.kind == Expression::Kind::logarithm) return builder_.logarithm(term(e, 0));
    ProgramBuilder::Weighted weighted;
    std::vector<Number> terms;
    for (std::size_t i = 0; i < e.terms.size(); ++i) {
      terms.push_back(term(e, i));
      weighted.emplace_back(e.terms[i].weight, terms.back());
    }
    if (e.kind == Expression::Kind::sum) return builder_.sum(e.constant, weighted);
    if (e.kind == Expression::Kind::product) return builder_.product(e.constant, weighted);
    return builder_.extreme(e.kind == Expression::Kind::maximum, terms);
  }

  Event event(const Expression& e) {
    if (e.kind == Expression::Kind::above) return builder_.above(term(e, 0), e.constant, e.strict);
    if (e.kind == Expression::Kind::negation) return ~events_.at(e.terms[0].child.get());
    const bool any = e.kind == Expression::Kind::any;
    Event all = builder_.certain(true);
    for (const auto& part : e.terms) {
      const Event next = events_.at(part.child.get());
      all = builder_.both(all, any ? ~next : next);
    }
    return any ? ~all : all;
  }

  // A link as one comparison of the running extreme, which is kept in the first link's units.
  Event first_passage(const Expression& e, const Chains::Link& link) {
    const auto earlier = furthest_.find(link.earlier);
    const double level = link.first->constant;
    const double own_level = link.latest->constant;
    // A factor keeps prices in logs.
    const Number latest = level * own_level > 0
                              ? builder_.sum(0, {{level / own_level, term(*link.latest, 0)}})
                              : builder_.sum(level - own_level, {{1, term(*link.latest, 0)}});
    std::vector<Number> so_far{term(*link.first, 0), latest};
    if (link.length > 1 && earlier != furthest_.end()) so_far[0] = earlier->second;
    if (link.length == 1) so_far.pop_back();
    const bool any = e.kind == Expression::Kind::any;
    const Number furthest = furthest_[&e] = builder_.extreme(any == link.holds, so_far);
    const Event passed = builder_.above(furthest, level, link.first->strict);
    const Event own = link.holds ? passed : ~passed;
    if (link.base == nullptr) return own;
    const Event base = events_.at(link.base);
    return any ? ~builder_.both(~base, ~own) : builder_.both(base, own);
  }

  [[nodiscard]] std::vector<Code::Input> bridges(const node::Corridors& corridors,
                                                 std::size_t step) const {
    std::vector<Code::Input> inputs;
    for (const auto& corridor : corridors) {
      inputs.push_back({log_price(step, corridor.asset), std::log(corridor.lower)});
      inputs.push_back({log_price(step + 1, corridor.asset), std::log(corridor.upper)});
    }
    return inputs;
  }

  [[nodiscard]] bool is_leap(std::size_t step) const { return !leaps_.empty() && leaps_[step]; }

  // A leap across a barrier is a jump of the payoff, so it is a comparison and not a chance.
  Event ends_inside(const node::Corridors& corridors, std::size_t step) {
    Event inside = builder_.certain(true);
    for (const auto& corridor : corridors) {
      const Number price{log_price(step + 1, corridor.asset), true, 1, 0};
      if (corridor.lower > 0)
        inside = builder_.both(inside, builder_.above(price, corridor.lower, true));
      if (std::isfinite(corridor.upper))
        inside = builder_.both(inside, ~builder_.above(price, corridor.upper, false));
    }
    return inside;
  }

  // The corridors share one window.
  Number survival(const node::Corridors& corridors) {
    Number chance = Number::constant(1);
    for (auto step = steps_to(corridors[0].start); step < steps_to(corridors[0].end); ++step)
      chance = is_leap(step)
                   ? builder_.choice(ends_inside(corridors, step), chance, Number::constant(0))
                   : builder_.times(chance, builder_.stay(bridges(corridors, step)));
    return chance;
  }

  void pay_at_exit(const CashFlow& flow) {
    const node::Corridors& watch = flow.when->terms[0].child->corridors;
    const double lag = flow.date - watch[0].end;
    const auto after = [&](std::size_t steps) -> PayDate {
      if (steps == 0) return {lag, 0, 1};
      return {dates_[steps - 1] + lag, anchored_[steps - 1]};
    };
    ExitPayment payment(builder_, flow.weight * flow.amount->constant);
    for (auto step = steps_to(watch[0].start); step < steps_to(watch[0].end); ++step) {
      if (is_leap(step)) {
        payment.add_leap(ends_inside(watch, step), after(step + 1));
      } else {
        payment.add_step(bridges(watch, step), after(step), after(step + 1));
      }
    }
  }

  const std::vector<double>& dates_;
  const std::vector<double>& anchored_;
  const std::vector<double>& spot_;
  const std::vector<bool>& leaps_;
  ProgramBuilder builder_;
  std::unordered_map<const Expression*, Number> numbers_;
  std::unordered_map<const Expression*, Event> events_;
  std::unordered_map<const Expression*, Number> furthest_;  // by link
};

}  // namespace

Program program_of(const Contract& contract, const std::vector<double>& dates,
                   const std::vector<double>& anchored, const std::vector<double>& spot,
                   const std::vector<bool>& leaps) {
  return Translator(dates, anchored, spot, leaps).translate(with_choices_as_kinks(contract));
}

}  // namespace coarea::detail
