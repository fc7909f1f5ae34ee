#include "contracts/program/chains.hpp"

#include <unordered_set>

#include "contracts/outline.hpp"

namespace coarea::detail {
namespace {

// With fewer dates each is often the first, and a boundary on one date is the cheaper to sample.
constexpr std::size_t shortest_chain = 24;

/// A comparison, which is null for any other event, and whether it is to hold.
std::pair<const Expression*, bool> comparison_in(const Expression& event) {
  const bool holds = event.kind != Expression::Kind::negation;
  const Expression& inner = holds ? event : *event.terms[0].child;
  return {inner.kind == Expression::Kind::above ? &inner : nullptr, holds};
}

bool is_pair(const Expression& e) {
  return (e.kind == Expression::Kind::all || e.kind == Expression::Kind::any) &&
         e.terms.size() == 2 && !e.continuous;
}

// Then one fibre crosses the extreme of the two just once.
bool are_alike(const Expression& first, const Expression& second) {
  const Expression& statistic = *first.terms[0].child;
  // A running total is its own extreme, and a copy would have a second boundary beside each.
  const Expression& later = *second.terms[0].child;
  if (later.pieces > most_pieces && later.earliest == statistic.earliest) return false;
  return first.strict == second.strict && statistic.is_monotone() && statistic.trend == later.trend;
}

}  // namespace

Chains::Chains(const std::vector<const Expression*>& nodes) {
  for (const Expression* e : nodes) {
    if (is_pair(*e)) try_link(*e);
  }
  std::unordered_set<const Expression*> continued;
  for (auto e = nodes.rbegin(); e != nodes.rend(); ++e) {
    const Link* own = is_pair(**e) ? link(*e) : nullptr;
    if (own == nullptr) continue;
    if (own->length < shortest_chain && continued.count(*e) == 0) {
      links_.erase(*e);
      continue;
    }
    if (own->earlier != own->base) continued.insert(own->earlier);
    if ((*e)->kind == Expression::Kind::all) survivals_[{own->earlier, own->latest}] = *e;
  }
}

void Chains::try_link(const Expression& event) {
  for (const std::size_t side : {0U, 1U}) {
    const Expression* earlier = event.terms[side].child.get();
    const auto [latest, holds] = comparison_in(*event.terms[1 - side].child);
    if (latest == nullptr) continue;
    const auto [first, first_holds] = comparison_in(*earlier);
    const Link* known = earlier->kind == event.kind ? link(earlier) : nullptr;
    const Link before =
        known != nullptr ? *known : Link{nullptr, first, first, nullptr, first_holds, 1};
    if (before.first != nullptr && before.holds == holds && are_alike(*before.first, *latest)) {
      links_[&event] = {earlier, latest, before.first, before.base, holds, before.length + 1};
    } else {
      links_[&event] = {earlier, latest, latest, earlier, holds, 1};
    }
    return;
  }
}

const Chains::Link* Chains::link(const Expression* event) const {
  const auto found = links_.find(event);
  return found == links_.end() ? nullptr : &found->second;
}

const Expression* Chains::broken_by(const Expression& event) const {
  if (!is_pair(event) || event.kind != Expression::Kind::all) return nullptr;
  for (const std::size_t side : {0U, 1U}) {
    const auto [latest, holds] = comparison_in(*event.terms[1 - side].child);
    const auto found = survivals_.find({event.terms[side].child.get(), latest});
    if (found != survivals_.end() && link(found->second)->holds != holds) return found->second;
  }
  return nullptr;
}

}  // namespace coarea::detail
