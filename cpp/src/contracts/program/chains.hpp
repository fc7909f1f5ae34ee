// Long runs of events that each add one comparison to the one before, as a daily knock-out does.
//
// Taken comparison by comparison, a date's boundary matters only on the few paths that reach it
// first on that date, and there the jump is all that is left of the contract. Taken as the running
// extreme against the level, it matters on every path, and the jump is that date's payment.
#pragma once

#include <map>
#include <unordered_map>
#include <utility>
#include <vector>

#include "contracts/expression.hpp"

namespace coarea::detail {

class Chains {
 public:
  /// An `all` or `any` of the event `earlier`, and of the comparison `latest` or its negation.
  struct Link {
    const Expression* earlier;
    const Expression* latest;
    const Expression* first;  // the chain's first comparison
    const Expression* base;   // any other event that it starts from, or null
    bool holds;               // whether its comparisons count as they are, and not negated
    std::size_t length;
  };

  /// `nodes` come after their children.
  explicit Chains(const std::vector<const Expression*>& nodes);

  /// Null unless the event is a link of a long chain.
  [[nodiscard]] const Link* link(const Expression* event) const;
  /// The link such that `event` says that it is the first of its chain to fail, or null.
  [[nodiscard]] const Expression* broken_by(const Expression& event) const;

 private:
  void try_link(const Expression& event);

  std::unordered_map<const Expression*, Link> links_;
  /// The links of kind `all`, by `earlier` and `latest`.
  std::map<std::pair<const Expression*, const Expression*>, const Expression*> survivals_;
};

}  // namespace coarea::detail
