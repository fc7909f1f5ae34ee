#include "pricing/whole/one/passes.hpp"

#include <algorithm>
#include <cmath>

#include "base/interrupt.hpp"
#include "base/linear_algebra.hpp"
#include "market/limits.hpp"

namespace coarea::detail::whole {
namespace {

constexpr std::size_t steps_between_polls = 16;

Columns reaches_of(const std::vector<double>& x) {
  constexpr std::size_t nearby = 5;
  const std::size_t n = x.size();
  Columns reaches(n, 1);
  for (std::size_t j = 1; j + 1 < n; ++j) {
    // An anchor can make a cell tiny, so the spacing is the widest nearby, less the way to it.
    double spacing = 0;
    for (std::size_t i = j < nearby ? 0 : j - nearby; i < std::min(j + nearby, n - 1); ++i)
      spacing = std::max(spacing, x[i + 1] - x[i] - (i < j ? x[j] - x[i + 1] : x[i] - x[j]));
    reaches[0][j] = spacing / (x[j + 1] - x[j - 1]);
  }
  return reaches;
}

}  // namespace

LinePasses::LinePasses(const Automaton& automaton, const std::vector<double>& discounts,
                       const Diffusion& diffusion, std::vector<double> prices,
                       std::vector<Pace> paces)
    : steps_(automaton.steps),
      factors_(*automaton.factors),
      discounts_(discounts),
      diffusion_(diffusion),
      has_smile_(diffusion.surface().has_smile()),
      lattice_(diffusion, std::move(prices)),
      n_(lattice_.prices().size()),
      paces_(std::move(paces)),
      stride_(diffusion, lattice_.prices()),
      ones_(shares(0)),
      group_(n_),
      amounts_(n_),
      reaches_(n_) {}

// The terms that share their watches move together, as a column for each state that they start
// from.
template <class Visit>
void LinePasses::for_each_group(std::size_t k, Visit visit) {
  const std::vector<Term>& terms = steps_[k].terms;
  for (auto first = terms.begin(); first != terms.end(); ++first) {
    const Id watches = factors_[first->factor].watches;
    const auto is_member = [&](const Term& term) {
      return factors_[term.factor].watches == watches;
    };
    if (std::any_of(terms.begin(), first, is_member)) continue;
    states_.clear();
    for (const Term& term : terms) {
      if (is_member(term) && column_of(term) == states_.size()) states_.push_back(term.from);
    }
    visit(watches);
  }
}

std::size_t LinePasses::column_of(const Term& term) const {
  return static_cast<std::size_t>(std::find(states_.begin(), states_.end(), term.from) -
                                  states_.begin());
}

Columns LinePasses::backward(bool keeps) {
  Columns values(n_, steps_.back().states);
  Columns earlier(n_);
  if (keeps) ends_ = holds_ = std::vector<Columns>(steps_.size(), Columns(n_));
  for (std::size_t k = steps_.size(); k-- > 0;) {
    if (const auto& right = steps_[k].exercise)
      exercise(*right, values, keeps ? &holds_[k] : nullptr);
    const std::size_t states = k == 0 ? 1 : steps_[k - 1].states;
    if (k % steps_between_polls == 0) check_interrupt();
    if (states == 1 && steps_[k].is_idle()) {
      if (keeps) ends_[k] = values;
      move_back(k, 0, values);
      continue;
    }
    earlier.reset(states);
    for_each_group(k, [&](Id watches) {
      set_ends(k, watches, values);
      move_back(k, watches, group_);
      for (std::size_t c = 0; c < states_.size(); ++c)
        add_products(earlier.size(), 1, ones_, group_[c], earlier[states_[c]]);
    });
    std::swap(values, earlier);
    if (keeps) std::swap(ends_[k], earlier);
  }
  return values;
}

void LinePasses::forward(Columns masses, std::vector<double>& flows, Diffusion::Adjoint& adjoint) {
  Columns later(n_);
  Columns moved(n_);
  for (std::size_t k = 0; k < steps_.size(); ++k) {
    if (k % steps_between_polls == 0) check_interrupt();
    later.reset(steps_[k].states);
    for_each_group(k, [&](Id watches) {
      moved.reset(states_.size());
      for (std::size_t c = 0; c < states_.size(); ++c)
        std::copy_n(masses[states_[c]], n_, moved[c]);
      set_ends(k, watches, ends_[k]);
      carry_forward(passage(k, watches), moved, group_);
      for (const Term& term : steps_[k].terms) {
        if (factors_[term.factor].watches != watches) continue;
        const double* const arrived = moved[column_of(term)];
        if (term.pays) {
          flows[term.to] += term.weight * dot(shares(term.factor), arrived, n_);
        } else {
          add_products(later.size(), term.weight, shares(term.factor), arrived, later[term.to]);
        }
      }
    });
    if (const auto& right = steps_[k].exercise) pay_exercise(*right, holds_[k], later, flows);
    std::swap(masses, later);
  }
  lattice_.take_adjoint(adjoint);
}

void LinePasses::move_back(std::size_t k, Id watches, Columns& values) {
  const Step& step = steps_[k];
  const Diffusion::Slot& slot = diffusion_.slots()[diffusion_.slot_after(step.start)];
  const double last = slot.drop != nullptr ? slot.end - same_date : slot.end + same_date;
  if (watches != 0 || step.end >= last || has_smile_)
    return carry_back(passage(k, watches), values);
  stride_.carry_back(slot, step.end - step.start,
                     static_cast<std::size_t>(std::ceil(paces_[k].substeps - 1e-6)), values);
}

// Equal steps often follow each other, and then share one.
const Passage& LinePasses::passage(std::size_t k, Id watches) {
  const Step& step = steps_[k];
  const double length = step.end - step.start;
  const double substeps = paces_[k].substeps;
  const auto is_within = [&](const Diffusion::Slot& slot) {
    return watches == 0 && step.start > slot.start + same_date && step.end < slot.end - same_date;
  };
  if (plain_.slot != nullptr && is_within(*plain_.slot) && nearly_equal(length, plain_.length) &&
      substeps <= plain_.substeps && substeps > plain_.substeps - 1)
    return passage_;
  const Diffusion::Slot& slot = diffusion_.slots()[diffusion_.slot_after(step.start)];
  plain_ = {is_within(slot) ? &slot : nullptr, length, std::ceil(substeps)};
  return passage_ = lattice_.passage(step.start, step.end, factors_.watches(watches)[0], paces_[k]);
}

const double* LinePasses::shares(Id id) {
  if (id >= shares_by_factor_.size()) shares_by_factor_.resize(id + 1);
  if (shares_by_factor_[id] != nullptr) return shares_by_factor_[id];
  const Interval between = factors_[id].between[0];
  const int power = factors_[id].power[0];
  const auto [found, is_new] = shares_.try_emplace({between, power}, n_, 1);
  double* const shares = found->second[0];
  for (std::size_t j = 0; j < n_ && is_new; ++j) {
    const bool is_inner = j > 0 && j + 1 < n_;
    const bool is_within =
        is_inner && prices()[j - 1] >= between.lower && prices()[j + 1] <= between.upper;
    if (is_inner && (prices()[j + 1] <= between.lower || prices()[j - 1] >= between.upper))
      continue;
    shares[j] = is_within ? 1 : lattice_.share_between(j, between.lower, between.upper);
    for (int k = 0; k < power; ++k) shares[j] *= prices()[j];
  }
  return shares_by_factor_[id] = shares;
}

void LinePasses::set_ends(std::size_t k, Id watches, const Columns& values) {
  group_.reset(states_.size());
  for (const Term& term : steps_[k].terms) {
    if (factors_[term.factor].watches != watches) continue;
    add_products(group_.size(), term.pays ? term.weight * discounts_[term.to] : term.weight,
                 shares(term.factor), term.pays ? ones_ : values[term.to], group_[column_of(term)]);
  }
}

void LinePasses::set_amounts(const Sum& amount) {
  const auto same = [](const Summand& a, const Summand& b) {
    return a.factor == b.factor && a.weight == b.weight;
  };
  if (amount_ != nullptr &&
      std::equal(amount.begin(), amount.end(), amount_->begin(), amount_->end(), same))
    return;
  amount_ = &amount;
  amounts_.reset(1);
  for (const Summand& part : amount)
    add_products(amounts_.size(), part.weight, shares(part.factor), ones_, amounts_[0]);
}

void LinePasses::exercise(const Exercise& right, Columns& values, Columns* holds) {
  if (reaches_.count() == 0) reaches_ = reaches_of(prices());
  if (holds != nullptr) holds->reset(values.count());
  for (std::size_t s = 0; s < values.count(); ++s) {
    set_amounts(right.amounts[s]);
    choose_on_column(values.size(), right.raises, discounts_[right.pay_date], amounts_[0],
                     reaches_[0], values[s], holds != nullptr ? (*holds)[s] : nullptr);
  }
}

void LinePasses::pay_exercise(const Exercise& right, const Columns& holds, Columns& masses,
                              std::vector<double>& flows) {
  for (std::size_t s = 0; s < masses.count(); ++s) {
    set_amounts(right.amounts[s]);
    double expected = 0;
    double chance = 0;
    for (std::size_t j = 0; j < n_; ++j) {
      const double leaving = masses[s][j] * (1 - holds[s][j]);
      chance += leaving;
      expected += leaving * amounts_[0][j];
      masses[s][j] *= holds[s][j];
    }
    right.pay(expected, chance, flows);
  }
}

}  // namespace coarea::detail::whole
