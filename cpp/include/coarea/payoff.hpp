// The building blocks of every contract: cash flows, each an amount paid on a date if conditions
// on the path hold. Times are years from today, and negative in the past.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace coarea {
namespace detail {

struct Expression;
struct Blocks;

struct Cancellation {
  bool by_holder;
};

struct CashFlow {
  double weight;
  std::shared_ptr<const Expression> amount;
  double date;
  std::shared_ptr<const Expression> when;  // null for always
  /// `when` is the exit from a corridor, and `date` comes forward by the time left in it.
  bool at_exit = false;
  /// No payment, but a holding of the asset whose price today is `amount`.
  bool held = false;
  /// Shared by the flows of one cancellable contract.
  std::shared_ptr<const Cancellation> right = {};
  /// No payment, but what the contract may be cancelled for.
  bool is_exercise = false;
  /// How long before `date` it can no longer be cancelled, where its prices do not tell.
  std::optional<double> fixed_before = {};
};

/// What the argument `name` says of the past. A history must not make `event` false.
struct Claim {
  const char* name;
  std::shared_ptr<const Expression> event;
};

}  // namespace detail

/// A price that was observed at a time up to 0.
struct Fixing {
  double time = 0;
  double price = 0;
  std::size_t asset = 0;
};

class Condition;

/// A number read off the path. A plain number converts to a constant, and a condition to 1 where it
/// holds and 0 where it does not.
class Statistic {
 public:
  Statistic(double constant = 0);
  Statistic(const Condition& condition);

 private:
  friend struct detail::Blocks;
  explicit Statistic(std::shared_ptr<const detail::Expression> expression);
  std::shared_ptr<const detail::Expression> expression_;
};

/// An asset's price on a date. A past one comes from `Options::fixings`. Date 0 is a fixing already
/// made: at today's spot, unless the history has it.
Statistic price(double date, std::size_t asset = 0);
std::vector<Statistic> prices(const std::vector<double>& dates, std::size_t asset = 0);

/// Weights are positive or 0, and are scaled to sum to one; none means equal weights.
Statistic average(const std::vector<Statistic>& statistics,
                  const std::vector<double>& weights = {});
/// Of prices, their positive multiples, products, ratios and geometric averages, and positive
/// constants.
Statistic geometric_average(const std::vector<Statistic>& statistics,
                            const std::vector<double>& weights = {});
Statistic maximum(const std::vector<Statistic>& statistics);
Statistic minimum(const std::vector<Statistic>& statistics);
/// Up to 1,000 statistics in ascending order: on each path, element 0 is the smallest.
std::vector<Statistic> ranked(const std::vector<Statistic>& statistics);

Statistic abs(const Statistic& statistic);
/// The exponent is from -100 to 100. Unless it is whole, a statistic that can be negative is
/// refused.
Statistic pow(const Statistic& statistic, double exponent);
/// The natural logarithm. A statistic that can be negative or 0 is refused.
Statistic log(const Statistic& statistic);

Statistic operator+(const Statistic& left, const Statistic& right);
Statistic operator-(const Statistic& left, const Statistic& right);
Statistic operator-(const Statistic& statistic);
Statistic operator*(double factor, const Statistic& statistic);
Statistic operator*(const Statistic& statistic, double factor);
Statistic operator/(const Statistic& statistic, double divisor);
Statistic operator*(const Statistic& left, const Statistic& right);
Statistic operator/(const Statistic& left, const Statistic& right);

/// An event on the path. The default one always holds.
class Condition {
 private:
  friend struct detail::Blocks;
  std::shared_ptr<const detail::Expression> event_;
};

Condition operator>=(const Statistic& left, const Statistic& right);
Condition operator>(const Statistic& left, const Statistic& right);
Condition operator<=(const Statistic& left, const Statistic& right);
Condition operator<(const Statistic& left, const Statistic& right);
Condition operator&(const Condition& left, const Condition& right);
Condition operator|(const Condition& left, const Condition& right);
Condition operator~(const Condition& condition);

/// The price is above `lower` and below `upper` at every instant from `start` to `end`. The bounds
/// may be 0 and infinity.
Condition stays_between(double lower, double upper, double start, double end,
                        std::size_t asset = 0);

Statistic where(const Condition& condition, const Statistic& then, const Statistic& otherwise);

/// A sum of cash flows. The default one pays nothing.
class Contract {
 public:
  Contract& operator+=(const Contract& other);

 private:
  friend struct detail::Blocks;
  std::vector<detail::CashFlow> flows_;
  std::vector<double> simulated_dates_;
  std::vector<detail::Claim> claims_;
  std::vector<std::string> slips_;  // warnings of terms that were probably meant in other units
};

Contract pay(const Statistic& amount, double at, const Condition& when = {});

enum class Party { issuer, holder };

/// On each date, once that date's own flows are fixed, the party may end the contract for an
/// amount, and does so optimally. There is one amount, or one for each date. Flows that are fixed
/// later are dropped: a flow is fixed by the last price that it reads or, if it reads none, when it
/// is paid.
Contract cancellable(Contract contract, const std::vector<double>& dates,
                     const std::vector<Statistic>& amounts, Party by = Party::issuer);

Contract operator+(Contract left, const Contract& right);
Contract operator-(Contract left, const Contract& right);
Contract operator-(Contract contract);
Contract operator*(double factor, Contract contract);
Contract operator*(Contract contract, double factor);

}  // namespace coarea
