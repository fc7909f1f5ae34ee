// The building blocks of every contract: cash flows, each an amount paid on a date if conditions
// on the path hold. Times are years from today.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace coarea {
namespace detail {

struct Expression;
struct Blocks;

/// Holds when `statistic` is above the threshold, or at it unless `strict`; `negated` reverses
/// that.
struct Comparison {
  std::shared_ptr<const Expression> statistic;
  double threshold;
  bool strict;
  bool negated;
};

struct CashFlow {
  double weight;
  std::shared_ptr<const Expression> amount;
  double date;
  std::vector<Comparison> conditions;
};

}  // namespace detail

/// A number read off the path. A plain number converts to a constant.
class Statistic {
 public:
  Statistic(double constant = 0);

 private:
  friend struct detail::Blocks;
  explicit Statistic(std::shared_ptr<const detail::Expression> expression);
  std::shared_ptr<const detail::Expression> expression_;
};

/// An asset's price on a date. Date 0 is a fixing already made, at today's spot.
Statistic price(double date, std::size_t asset = 0);
std::vector<Statistic> prices(const std::vector<double>& dates, std::size_t asset = 0);

/// Weights are positive and are scaled to sum to one; none means equal weights.
Statistic average(const std::vector<Statistic>& statistics,
                  const std::vector<double>& weights = {});
/// Of prices, positive multiples of them, other geometric averages and positive constants.
Statistic geometric_average(const std::vector<Statistic>& statistics,
                            const std::vector<double>& weights = {});
Statistic maximum(const std::vector<Statistic>& statistics);
Statistic minimum(const std::vector<Statistic>& statistics);

Statistic operator+(const Statistic& left, const Statistic& right);
Statistic operator-(const Statistic& left, const Statistic& right);
Statistic operator-(const Statistic& statistic);
Statistic operator*(double factor, const Statistic& statistic);
Statistic operator*(const Statistic& statistic, double factor);
Statistic operator/(const Statistic& statistic, double divisor);

/// Comparisons that must all hold. The default one always does.
class Condition {
 private:
  friend struct detail::Blocks;
  std::vector<detail::Comparison> comparisons_;
};

Condition operator>=(const Statistic& left, const Statistic& right);
Condition operator>(const Statistic& left, const Statistic& right);
Condition operator<=(const Statistic& left, const Statistic& right);
Condition operator<(const Statistic& left, const Statistic& right);
Condition operator&(Condition left, const Condition& right);

/// A sum of cash flows. The default one pays nothing.
class Contract {
 public:
  Contract& operator+=(const Contract& other);

 private:
  friend struct detail::Blocks;
  std::vector<detail::CashFlow> flows_;
  std::vector<double> simulated_dates_;
};

Contract pay(const Statistic& amount, double at, const Condition& when = {});

Contract operator+(Contract left, const Contract& right);
Contract operator-(Contract left, const Contract& right);
Contract operator-(Contract contract);
Contract operator*(double factor, Contract contract);
Contract operator*(Contract contract, double factor);

}  // namespace coarea
