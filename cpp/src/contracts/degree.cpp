#include "contracts/degree.hpp"

#include <cmath>
#include <unordered_map>

#include "contracts/expression.hpp"

namespace coarea::detail {
namespace {

/// The degree that some statistics must share. The number 0 has every degree.
class CommonDegree {
 public:
  void add(double degree) {
    if (!degree_) degree_ = degree;
    agree_ = agree_ && std::abs(degree - *degree_) < rounding;
  }
  [[nodiscard]] std::optional<double> value() const {
    const double degree = degree_.value_or(0);
    if (!agree_) return std::nullopt;
    return std::abs(degree - std::round(degree)) < rounding ? std::round(degree) : degree;
  }

 private:
  static constexpr double rounding = 1e-12;
  std::optional<double> degree_;
  bool agree_ = true;
};

bool is_zero(const Expression& e) { return e.is_number() && e.constant == 0; }

using Degrees = std::unordered_map<const Expression*, double>;

std::optional<double> degree_of(const Expression& e, std::size_t asset, const Degrees& degrees) {
  using Kind = Expression::Kind;
  const auto of_term = [&](std::size_t i) { return degrees.at(e.terms[i].child.get()); };
  if (e.kind == Kind::price) return e.asset == asset ? 1 : 0;
  if (e.kind == Kind::times) return of_term(0) + of_term(1);
  if (e.kind == Kind::ratio) return of_term(0) - of_term(1);
  if (e.kind == Kind::power) return e.constant * of_term(0);
  if (e.kind == Kind::above && e.constant == 0) return 0;
  for (const Expression::Corridor& corridor : e.corridors) {
    if (corridor.asset == asset) return std::nullopt;
  }
  CommonDegree common;
  if (e.kind == Kind::product) {
    double total = 0;
    for (const auto& term : e.terms) total += term.child->asset == asset ? term.weight : 0;
    common.add(total);
    return common.value();
  }
  if (e.constant != 0 || e.kind == Kind::logarithm) common.add(0);
  for (std::size_t i = e.kind == Kind::choice ? 1 : 0; i < e.terms.size(); ++i) {
    if (!is_zero(*e.terms[i].child)) common.add(of_term(i));
  }
  return common.value();
}

}  // namespace

std::optional<double> degree_in(const Contract& contract, std::size_t asset) {
  Degrees degrees;
  for (const Expression* e : in_order(contract)) {
    const auto degree = degree_of(*e, asset, degrees);
    if (!degree) return std::nullopt;
    degrees[e] = *degree;
  }
  CommonDegree common;
  for (const CashFlow& flow : Blocks::flows(contract)) {
    if (!is_zero(*flow.amount)) common.add(degrees.at(flow.amount.get()));
  }
  return common.value();
}

}  // namespace coarea::detail
