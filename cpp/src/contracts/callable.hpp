// A graph read as a trade that ends on the first date when several prices are all above their
// levels. In this form one pass over the dates values a path, so a jump is cheap to evaluate.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "contracts/graph.hpp"

namespace coarea::detail {

/// Amounts are present values, less a constant that every path pays.
struct Callable {
  /// Holds above the highest of its crossings.
  struct Test {
    Graph::Index limit;
    std::vector<Graph::NodeCrossing> crossings;
  };

  /// Tests are named by their place in `tests`.
  struct Date {
    std::size_t step = 0;
    std::optional<std::size_t> call;
    /// Holds wherever the call does. With none, the coupon is earned on a call.
    std::optional<std::size_t> coupon;
    double if_called = 0;
    double if_earned = 0;
    /// Arrears grow by `if_missed`, and are paid at this discount when a coupon is earned.
    double if_missed = 0;
    double discount = 0;
  };

  /// Paid at the end, if the trade was never called, `holds` does, and each of `fails` does not.
  struct Final {
    std::optional<std::size_t> holds;
    std::vector<std::size_t> fails;
    double fixed = 0;
    /// Times the arrears.
    double discount = 0;
    /// Times the lowest of exp(node + weight) over `worst`.
    double scale = 0;
    std::vector<Graph::Weighted> worst;
  };

  /// Whether one test has a lower level than another, for each of the same prices.
  [[nodiscard]] bool is_lower(std::size_t first, std::size_t second) const;

  std::vector<Test> tests;
  /// The tests from this one on belong to the final flows.
  std::size_t first_final_test = 0;
  /// All but the last.
  std::vector<Date> dates;
  std::vector<Final> finals;
};

/// Of a graph with no staircases yet, if every flow fits. `discount` is a function of the date.
std::optional<Callable> as_callable(const Graph& graph,
                                    const std::function<double(double)>& discount);

}  // namespace coarea::detail
