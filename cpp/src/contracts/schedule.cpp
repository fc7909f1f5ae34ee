#include <algorithm>
#include <stdexcept>

#include "coarea/contracts.hpp"
#include "contracts/expression.hpp"
#include "contracts/terms.hpp"

namespace coarea {

Schedule Schedule::continuous(std::optional<double> start, std::optional<double> end) {
  Schedule schedule(0);
  schedule.continuous_ = true;
  schedule.start_ = start;
  schedule.end_ = end;
  return schedule;
}

namespace detail {
namespace {

double up_to_maturity(const char* name, double date, double maturity) {
  if (same_time(date, maturity)) return maturity;
  if (!(date >= -max_years && date < maturity))
    refuse(name, "dates up to the maturity " + Message::value(maturity), date);
  return date;
}

}  // namespace

std::vector<double> Blocks::dates(const char* name, const Schedule& schedule, double maturity,
                                  double start) {
  require_time("maturity", maturity);
  if (schedule.continuous_) {
    throw std::invalid_argument(std::string(name) +
                                " must be a count or a list of dates here: only barriers, touches "
                                "and a knock-in can be continuous");
  }
  std::vector<double> dates = schedule.dates_;
  if (schedule.count_) {
    const double count = *schedule.count_;
    require_within(name, count, 0, max_dates);
    start = std::min(start, maturity);
    for (int i = 1; i <= count; ++i) dates.push_back(start + (maturity - start) * (i / count));
  }
  for (double& date : dates) date = up_to_maturity(name, date, maturity);
  require_sorted(name, dates);
  return dates;
}

std::optional<Blocks::Window> Blocks::window(const char* name, const Schedule& schedule,
                                             double maturity) {
  if (!schedule.continuous_) return std::nullopt;
  require_time("maturity", maturity);
  const double end = up_to_maturity(name, schedule.end_.value_or(maturity), maturity);
  if (!schedule.start_) return Window{-unbounded, end};
  const double start = up_to_maturity(name, *schedule.start_, maturity);
  if (end < start) refuse(name, "a window that ends after its start " + Message::value(start), end);
  return Window{start, end};
}

void require_known_dates(const char* name, const Schedule& schedule, double maturity, double paid) {
  if (Blocks::count(schedule) < 2 || maturity >= -same_date || paid < -same_date) return;
  refuse(name, "the dates themselves once maturity has passed, since a count runs from today",
         Blocks::count(schedule));
}

std::vector<double> monitored(const Schedule& monitoring, double maturity, double paid,
                              bool may_be_empty) {
  auto dates = Blocks::dates("monitoring", monitoring, maturity);
  if (dates.empty() && !may_be_empty) refuse("monitoring", "at least one date", 0);
  require_known_dates("monitoring", monitoring, maturity, paid);
  return dates;
}

std::vector<double> so_far(const std::vector<double>& dates) {
  if (dates.empty() || dates[0] >= -same_date) return {};
  return {dates.begin(), std::upper_bound(dates.begin(), dates.end(), same_date)};
}

double pay_date(double maturity, const std::optional<double>& payment) {
  require_time("maturity", maturity);
  if (!payment) return maturity;
  if (!same_time(*payment, maturity)) require_within("payment", *payment, maturity, max_years);
  return std::max(*payment, maturity);
}

}  // namespace detail
}  // namespace coarea
