// Passes over a graph of expressions, in linear time and without recursion.
#pragma once

#include <functional>
#include <unordered_map>
#include <utility>

#include "contracts/expression.hpp"

namespace coarea::detail {

/// Replaces leaves, and folds what that makes known. Nodes that were shared stay shared.
class Rewriter {
 public:
  using Test = bool (*)(const Expression&);
  using Replace = std::function<Expression::Pointer(const Expression::Pointer&)>;
  using Remake = std::function<Expression::Pointer(const Expression&, node::Terms)>;

  /// `affected` holds for every leaf to replace, and for all that read one. `remake` is given each
  /// such reader, with its new children.
  Rewriter(Test affected, Replace leaf, Remake remake = node::like)
      : affected_(affected), leaf_(std::move(leaf)), remake_(std::move(remake)) {}

  /// Null stays null. The roots must outlive the rewriter.
  Expression::Pointer operator()(const Expression::Pointer& root);

 private:
  struct Visit {
    const Expression* node;
    node::Terms rewritten;
  };

  Expression::Pointer ready(const Expression::Pointer& e);

  Test affected_;
  Replace leaf_;
  Remake remake_;
  std::unordered_map<const Expression*, Expression::Pointer> done_;
  std::vector<Visit> stack_;
};

/// Rewrites the amount and the event of every flow.
void rewrite_flows(Contract& contract, Rewriter rewrite);

/// The first leaf under a node that passes `test`, which must hold for all that read that leaf.
template <class Test>
const Expression& first_leaf(const Expression& root, Test test) {
  const Expression* e = &root;
  for (std::size_t i = 0; i < e->terms.size();) {
    if (test(*e->terms[i].child)) {
      e = e->terms[i].child.get();
      i = 0;
    } else {
      ++i;
    }
  }
  return *e;
}

}  // namespace coarea::detail
