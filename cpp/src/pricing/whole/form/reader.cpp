#include "pricing/whole/form/reader.hpp"

#include <algorithm>
#include <utility>

#include "market/limits.hpp"
#include "pricing/cash_flows.hpp"

namespace coarea::detail::whole {
namespace {

using Kind = Expression::Kind;

constexpr std::size_t most_answers = 300'000;
constexpr std::size_t most_splits = 500;

[[noreturn]] void refuse_comparison() {
  throw Obstacle(
      "compares something other than prices with fixed levels, such as an average, a basket or a "
      "ratio of prices");
}

}  // namespace

Reader::Reader(const std::vector<const Expression*>& in_order, const std::vector<double>& dates,
               const std::vector<std::size_t>& assets, Factors& factors, Diagram& diagram)
    : dates_(dates), assets_(assets), factors_(factors), diagram_(diagram) {
  shapes_.reserve(in_order.size());
  for (const Expression* e : in_order) note_shape(*e);
}

// Dates mostly repeat one formula, whose shape is then found once.
void Reader::note_shape(const Expression& e) {
  if (e.date > e.earliest + same_date || !e.corridors.empty()) return;
  const bool is_price = e.kind == Kind::price;
  Formula& formula = formula_;
  formula.numbers = {static_cast<double>(e.kind), e.strict ? 1.0 : 0.0,
                     is_price ? static_cast<double>(e.asset) : e.constant};
  formula.children.clear();
  for (const auto& term : e.terms) {
    const auto found = shapes_.find(term.child.get());
    if (found == shapes_.end()) return;
    formula.numbers.push_back(term.weight);
    formula.children.push_back(found->second);
  }
  const auto [known, is_new] = formulas_.try_emplace(formula);
  if (is_new) {
    known->second = is_price ? shape_of_price(asset_index(e.asset), factors_)
                             : shape_of(e, formula.children, factors_);
  }
  if (known->second) shapes_.emplace(&e, &*known->second);
}

// A sum that holds a choice, as a choice between two sums. So counts and net amounts can be
// compared.
const Expression* Reader::by_cases(const Expression& sum) {
  if (const auto known = cases_.find(&sum); known != cases_.end()) return known->second.get();
  const auto is_choice = [](const auto& term) { return term.child->kind == Kind::choice; };
  const auto found = std::find_if(sum.terms.begin(), sum.terms.end(), is_choice);
  if (found == sum.terms.end() || cases_.size() > most_splits) refuse_comparison();
  const auto with = [&](std::size_t side) {
    node::Terms terms = sum.terms;
    terms[static_cast<std::size_t>(found - sum.terms.begin())].child =
        found->child->terms[side].child;
    Expression::Pointer part = node::sum(sum.constant, std::move(terms));
    kept_.push_back(part);
    note_shape(*part);
    return part;
  };
  return (cases_[&sum] = node::choice(found->child->terms[0].child, with(1), with(2))).get();
}

std::size_t Reader::date_index(double time) const { return place_among(dates_, time); }

std::size_t Reader::asset_index(std::size_t asset) const {
  return static_cast<std::size_t>(std::find(assets_.begin(), assets_.end(), asset) -
                                  assets_.begin());
}

bool Reader::is_decided(const Question& question) {
  const auto is_clear = [&](double bound) { return !nearly_equal(bound, question.threshold); };
  const Expression& e = *question.e;
  return question.compares && ((e.lowest > question.threshold && is_clear(e.lowest)) ||
                               (e.highest < question.threshold && is_clear(e.highest)));
}

std::vector<Reader::Question> Reader::needed_for(const Question& question) {
  const Expression& e = *question.e;
  std::vector<Question> needed;
  if (shapes_.count(&e) > 0 || is_decided(question)) return needed;
  needed.reserve(e.terms.size());
  for (const auto& term : e.terms)
    needed.push_back({term.child.get(), question.compares, question.threshold, question.strict});
  if (question.compares) {
    if (e.kind == Kind::choice) {
      needed[0] = {needed[0].e};
    } else if (e.kind == Kind::sum && e.terms.size() == 1) {
      needed[0].threshold = (question.threshold - e.constant) / e.terms[0].weight;
      needed[0].strict = question.strict == (e.terms[0].weight > 0);
    } else if (e.kind == Kind::sum) {
      needed = {{by_cases(e), true, question.threshold, question.strict}};
    } else if (e.kind != Kind::minimum && e.kind != Kind::maximum) {
      refuse_comparison();
    }
    return needed;
  }
  if (e.kind == Kind::above) return {{needed[0].e, true, e.constant, e.strict}};
  const auto is_whole_power = [](const auto& term) { return term.weight == 1 || term.weight == 2; };
  const bool known =
      e.kind == Kind::sum || e.kind == Kind::times || e.kind == Kind::choice ||
      e.kind == Kind::negation || e.kind == Kind::all || e.kind == Kind::any ||
      e.kind == Kind::survival ||
      (e.kind == Kind::product && std::all_of(e.terms.begin(), e.terms.end(), is_whole_power));
  if (known) return needed;
  throw Obstacle(e.kind == Kind::inside
                     ? "pays at the moment that a barrier is touched"
                     : "pays an amount that is not linear in one date's prices, or in their worst "
                       "or best, such as a ratio or an extreme over time");
}

Multiple Reader::any_of(std::vector<Multiple> events) {
  for (Multiple& event : events) event = diagram_.complement(event);
  return diagram_.complement(diagram_.product_of(std::move(events)));
}

Multiple Reader::survival(const Expression& e) {
  Multiple chance{1, 0};
  for (std::size_t k = date_index(e.earliest) + 1; k <= date_index(e.date); ++k) {
    Watches watches;
    for (const Expression::Corridor& c : e.corridors) {
      if (k > date_index(c.start) && k <= date_index(c.end))
        watches.at(asset_index(c.asset)).push_back({dates_[k - 1], dates_[k], c.lower, c.upper});
    }
    Factor stays;
    stays.watches = factors_.add(std::move(watches));
    chance = diagram_.make(k, {{factors_.add(stays), chance.node, chance.weight}});
  }
  return chance;
}

const Sum* Reader::sum_of_shape(const Question& question) {
  const auto found = shapes_.find(question.e);
  if (found == shapes_.end()) return nullptr;
  const Shape& shape = *found->second;
  const auto [sum, is_new] =
      sums_.try_emplace({&shape, question.compares, question.threshold, question.strict});
  if (is_new) {
    sum->second =
        as_sum(question.compares ? shape_above(shape, question.threshold, question.strict) : shape,
               factors_);
  }
  return &sum->second;
}

const Sum* Reader::on_its_date(const Expression& e) { return sum_of_shape({&e}); }

Multiple Reader::answer(const Question& question, std::vector<Multiple> parts) {
  const Expression& e = *question.e;
  if (is_decided(question)) return {e.lowest > question.threshold ? 1.0 : 0.0, 0};
  if (const Sum* sum = sum_of_shape(question)) return diagram_.make(date_index(e.date), *sum);
  if (e.kind == Kind::choice) {
    return diagram_.plus(diagram_.times(parts[0], parts[1]),
                         diagram_.times(diagram_.complement(parts[0]), parts[2]));
  }
  if (e.kind == Kind::sum && question.compares)
    return e.terms.size() > 1 || e.terms[0].weight > 0 ? parts[0] : diagram_.complement(parts[0]);
  if (e.kind == Kind::sum) {
    for (std::size_t i = 0; i < parts.size(); ++i) parts[i].weight *= e.terms[i].weight;
    return diagram_.plus(diagram_.sum_of(std::move(parts)), {e.constant, 0});
  }
  if (e.kind == Kind::product) {
    for (std::size_t i = 0; i < e.terms.size(); ++i) {
      if (e.terms[i].weight == 2) parts[i] = diagram_.times(parts[i], parts[i]);
    }
    parts.push_back({e.constant, 0});
  }
  if (e.kind == Kind::survival) return survival(e);
  if (e.kind == Kind::negation) return diagram_.complement(parts[0]);
  if (e.kind == Kind::any || e.kind == Kind::maximum) return any_of(std::move(parts));
  return diagram_.product_of(std::move(parts));
}

// Expressions may be very deep, so the questions that one needs wait on a list.
Multiple Reader::value(const Expression& e) {
  if (shapes_.count(&e) > 0) return answer({&e}, {});
  for (std::vector<Question> waiting{{&e}}; !waiting.empty();) {
    const Question question = waiting.back();
    if (answers_.count(question) > 0) {
      waiting.pop_back();
      continue;
    }
    const std::size_t before = waiting.size();
    std::vector<Multiple> parts;
    for (const Question& needed : needed_for(question)) {
      const auto found = answers_.find(needed);
      if (found == answers_.end()) {
        waiting.push_back(needed);
      } else {
        parts.push_back(found->second);
      }
    }
    if (waiting.size() == before) answers_.emplace(question, answer(question, std::move(parts)));
    if (answers_.size() > most_answers) throw Obstacle("has too many conditions");
  }
  return answers_.at({&e});
}

}  // namespace coarea::detail::whole
