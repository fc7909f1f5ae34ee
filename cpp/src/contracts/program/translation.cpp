// Translates a contract's expressions, one by one, into a Program.
#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "contracts/exits.hpp"
#include "contracts/expression.hpp"
#include "contracts/program/builder.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

using Number = ProgramBuilder::Number;
using Event = ProgramBuilder::Event;

class Translator {
 public:
  Translator(const std::vector<double>& dates, const std::vector<double>& anchored,
             const std::vector<double>& spot)
      : dates_(dates), anchored_(anchored), spot_(spot), builder_(dates.size(), spot) {}

  Program translate(const Contract& contract) {
    for (const Expression* e : in_order(contract)) {
      if (e->continuous) continue;
      if (e->kind >= Expression::Kind::above) {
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
      builder_.pay(flow.weight, numbers_.at(flow.amount.get()), {flow.date},
                   flow.when ? events_.at(flow.when.get()) : builder_.certain(true));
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

  [[nodiscard]] std::vector<Code::Input> bridges(const node::Corridors& corridors,
                                                 std::size_t step) const {
    std::vector<Code::Input> inputs;
    for (const auto& corridor : corridors) {
      inputs.push_back({log_price(step, corridor.asset), std::log(corridor.lower)});
      inputs.push_back({log_price(step + 1, corridor.asset), std::log(corridor.upper)});
    }
    return inputs;
  }

  // The corridors share one window.
  Number survival(const node::Corridors& corridors) {
    Number chance = Number::constant(1);
    for (auto step = steps_to(corridors[0].start); step < steps_to(corridors[0].end); ++step)
      chance = builder_.times(chance, builder_.stay(bridges(corridors, step)));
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
    for (auto step = steps_to(watch[0].start); step < steps_to(watch[0].end); ++step)
      payment.add_step(bridges(watch, step), after(step), after(step + 1));
  }

  const std::vector<double>& dates_;
  const std::vector<double>& anchored_;
  const std::vector<double>& spot_;
  ProgramBuilder builder_;
  std::unordered_map<const Expression*, Number> numbers_;
  std::unordered_map<const Expression*, Event> events_;
};

}  // namespace

Program program_of(const Contract& contract, const std::vector<double>& dates,
                   const std::vector<double>& anchored, const std::vector<double>& spot) {
  return Translator(dates, anchored, spot).translate(contract);
}

}  // namespace coarea::detail
