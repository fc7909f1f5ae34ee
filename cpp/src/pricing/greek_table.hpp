// All that is known of a Greek, but how to compute it. The bindings and Python read this table.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "coarea/greeks.hpp"
#include "runtime/driver.hpp"

namespace coarea::detail {

/// What a Greek's entries stand for, which also gives their labels.
enum class Shape : std::uint8_t {
  scalar,
  by_asset,
  by_two_assets,  // a symmetric matrix
  by_pair,        // the same with an empty diagonal
  by_quote,       // asset by asset
  by_dividend,    // likewise
  by_rate_pillar,
  by_pay_date
};

/// What `rtol` is relative to. An empty bucket would never meet a tolerance relative to itself.
enum class RelativeTo : std::uint8_t { itself, largest_entry };

struct GreekFacts {
  Greek greek;
  const char* name;
  Shape shape;
  RelativeTo tolerance;
  const char* unit;
};

const std::vector<GreekFacts>& greek_table();
const GreekFacts& about(Greek greek);
inline std::string name_of(Greek greek) { return about(greek).name; }

inline bool is_matrix(Shape shape) {
  return shape == Shape::by_two_assets || shape == Shape::by_pair;
}
/// Of a shape that depends on the number of assets alone.
std::size_t entries_of(Shape shape, std::size_t assets);

bool requests(const Options& options, Greek greek);
void request(Options& options, Greek greek);
void withdraw(Options& options, Greek greek);
/// Throws "which must not include <name><reason>".
[[noreturn]] void refuse_greek(Greek greek, const std::string& reason);

/// The largest ratio of a standard error to its tolerance.
double shortfall(const Budget& budget, const Greeks& greeks);

}  // namespace coarea::detail
