#include "market/forward_equation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace coarea::detail {
namespace {

constexpr double relative_spacing = 0.055;
constexpr double widest_spacing = 0.25;
constexpr double steps_to_horizon = 6;

// With w = 1 - 1 / (1 - z / p), exp(z) = 1 + Σ (L_m(p) - L_{m-1}(p)) w^m in Laguerre's polynomials.
// Four terms, with p a root of L_4, also damp the stiffest modes to 0.
constexpr double pole = 4.536620296921128;
constexpr std::size_t stages = 4;
constexpr std::array<double, stages> stage_weight{
    -pole, pole * (pole / 2 - 1), pole * (-1 + pole * (1 - pole / 6)),
    pole * (-1 + pole * (1.5 + pole * (pole / 24 - 0.5)))};

}  // namespace

StrikeGrid::StrikeGrid(double finest, double reach) {
  std::vector<double> half{0};
  while (half.back() < reach || half.size() < 8) {
    const auto spacing = [&](double x) {
      return 1 / std::hypot(1 / (relative_spacing * std::hypot(finest, x)), 1 / widest_spacing);
    };
    half.push_back(half.back() + spacing(half.back() + spacing(half.back()) / 2));
  }
  centre = half.size() - 1;
  for (std::size_t i = centre; i > 0; --i) moneyness.push_back(-half[i]);
  moneyness.insert(moneyness.end(), half.begin(), half.end());
  for (const double x : moneyness) level.push_back(std::exp(x));
  for (std::size_t i = 0; i + 1 < size(); ++i)
    inverse_gap.push_back(1 / (level[i] * std::expm1(moneyness[i + 1] - moneyness[i])));
  mass.resize(size());
  for (std::size_t i = 1; i + 1 < size(); ++i) {
    const double a = 1 / inverse_gap[i - 1];
    const double b = 1 / inverse_gap[i];
    const double below = (a * a + a * b - b * b) / (12 * a);
    const double above = (b * b + a * b - a * a) / (12 * b);
    mass[i] = {below, (a + b) / 2 - below - above, above};
  }
}

// Sampling the payoff's kink adds a variance of gap² / 6, which this takes back.
std::vector<double> StrikeGrid::time_values_today() const {
  std::vector<double> values(size(), 0.0);
  values[centre] = -(1 / inverse_gap[centre - 1] + 1 / inverse_gap[centre]) / 24;
  return values;
}

// Interpolates the call above the forward and the put below it, since those are smooth.
Reading StrikeGrid::reading(double at) const {
  const double x = std::clamp(at, moneyness.front(), moneyness.back());
  const auto above = std::upper_bound(moneyness.begin(), moneyness.end(), x) - moneyness.begin();
  Reading out;
  out.first = std::clamp<std::size_t>(static_cast<std::size_t>(above), 3, size() - 3) - 3;
  const double* nodes = &moneyness[out.first];
  for (std::size_t j = 0; j < out.weight.size(); ++j) {
    double top = 1;
    double bottom = 1;
    for (std::size_t k = 0; k < out.weight.size(); ++k) {
      if (k == j) continue;
      top *= x - nodes[k];
      bottom *= nodes[j] - nodes[k];
    }
    out.weight[j] = top / bottom;
    if ((nodes[j] < 0) != (x < 0)) out.constant += top / bottom * std::abs(std::expm1(nodes[j]));
  }
  return out;
}

std::vector<Reading> StrikeGrid::dividend(double share, double rescale) const {
  std::vector<Reading> readings;
  readings.reserve(size());
  for (const double strike : level) {
    const double before = strike / rescale + share;
    Reading out = reading(std::log(before));
    for (double& weight : out.weight) weight *= rescale;
    out.constant = rescale * (out.constant + std::max(1 - before, 0.0)) - std::max(1 - strike, 0.0);
    readings.push_back(out);
  }
  return readings;
}

Period::Period(const StrikeGrid& grid, const std::vector<double>& log_vol, double length,
               double horizon, int least_steps)
    : grid_(&grid),
      steps_(static_cast<std::size_t>(
          std::max<double>(least_steps, std::ceil(steps_to_horizon * length / horizon - 1e-6)))),
      inertia_(grid.size(), 0.0),
      lower_(inertia_),
      upper_(inertia_),
      inverse_pivot_(inertia_) {
  const std::size_t last = grid.size() - 1;
  const double scale = 2 * pole * static_cast<double>(steps_) / length;
  for (std::size_t i = 1; i < last; ++i)
    inertia_[i] = scale * std::exp(-2 * (log_vol[i] + grid.moneyness[i]));
  for (std::size_t i = 1; i < last; ++i) {
    const auto& mass = grid.mass[i];
    const double below = grid.inverse_gap[i - 1] - mass[0] * inertia_[i - 1];
    const double above = grid.inverse_gap[i] - mass[2] * inertia_[i + 1];
    const double middle = grid.inverse_gap[i - 1] + grid.inverse_gap[i] + mass[1] * inertia_[i];
    inverse_pivot_[i] = 1 / (middle - below * upper_[i - 1]);
    lower_[i] = below * inverse_pivot_[i];
    upper_[i] = above * inverse_pivot_[i];
  }
}

// Minus the jump in slope at an inner node.
template <class T>
T Period::bend(const std::vector<T>& values, std::size_t i) const {
  const double below = grid_->inverse_gap[i - 1];
  const double above = grid_->inverse_gap[i];
  return (below + above) * values[i] + -below * values[i - 1] + -above * values[i + 1];
}

// `right(i)` is the right-hand side, and `use(i, x)` sees each unknown as it is found.
template <class T, class Right, class Use>
void Period::solve(std::vector<T>& x, Right right, Use use) const {
  const std::size_t last = x.size() - 1;
  T carried{};
  for (std::size_t i = 1; i < last; ++i)
    x[i] = carried = inverse_pivot_[i] * right(i) + lower_[i] * carried;
  carried = T{};
  for (std::size_t i = last - 1; i > 0; --i) {
    x[i] = carried = x[i] + upper_[i] * carried;
    use(i, carried);
  }
}

void Period::solve_transposed(std::vector<double>& x) const {
  const std::size_t last = x.size() - 1;
  x.front() = x.back() = 0;
  double carried = 0;
  for (std::size_t i = 1; i < last; ++i) x[i] = carried = x[i] + upper_[i - 1] * carried;
  carried = 0;
  for (std::size_t i = last - 1; i > 0; --i) {
    carried = x[i] + lower_[i + 1] * carried;
    x[i] = carried * inverse_pivot_[i];
  }
}

void Period::advance(std::vector<double>& values) {
  results_.assign(steps_ * stages, std::vector<double>(values.size(), 0.0));
  for (std::size_t k = 0; k < results_.size(); ++k) {
    const bool first = k % stages == 0;
    const auto& source = first ? values : results_[k - 1];
    const std::size_t kink = first ? grid_->centre : 0;  // of the intrinsic value
    const double weight = stage_weight[k % stages];
    solve(
        results_[k], [&](std::size_t i) { return bend(source, i) - (i == kink ? 1 : 0); },
        [&](std::size_t i, double x) { values[i] += weight * x; });
  }
}

std::vector<double> Period::retreat(std::vector<double>& adjoint) {
  const std::size_t n = adjoint.size();
  const auto& mass = grid_->mass;
  std::vector<double> by_log_vol(n, 0.0);
  std::vector<double> x(n);
  std::vector<double> carried(n, 0.0);
  adjoints_.assign(results_.size(), by_log_vol);
  for (std::size_t k = results_.size(); k-- > 0;) {
    const double weight = stage_weight[k % stages];
    for (std::size_t i = 0; i < n; ++i) x[i] = carried[i] + weight * adjoint[i];
    solve_transposed(x);
    for (std::size_t i = 1; i + 1 < n; ++i) {
      adjoints_[k][i] = mass[i + 1][0] * x[i + 1] + mass[i][1] * x[i] + mass[i - 1][2] * x[i - 1];
      by_log_vol[i] += 2 * inertia_[i] * adjoints_[k][i] * results_[k][i];
      carried[i] = bend(x, i);
    }
    if (k % stages != 0) continue;
    carried.front() = -grid_->inverse_gap.front() * x[1];
    carried.back() = -grid_->inverse_gap.back() * x[n - 2];
    for (std::size_t i = 0; i < n; ++i) adjoint[i] += std::exchange(carried[i], 0.0);
  }
  return by_log_vol;
}

std::vector<Lanes> Period::advance_tangents(std::vector<Lanes>& tangents,
                                            const std::vector<Lanes>& log_vol) const {
  const std::size_t n = tangents.size();
  // A few splines reach only a few nodes.
  const auto moves = [](const Lanes& lanes) {
    bool any = false;
    for (std::size_t lane = 0; lane < Lanes::count; ++lane) any = any || lanes.get(lane) != 0;
    return any;
  };
  std::size_t low = 0;
  std::size_t high = log_vol.size();
  while (low < high && !moves(log_vol[low])) ++low;
  while (low < high && !moves(log_vol[high - 1])) --high;
  std::vector<Lanes> change(n);
  std::vector<Lanes> result(n);
  std::vector<Lanes> before(n);
  for (std::size_t k = 0; k < results_.size(); ++k) {
    result.swap(before);
    const auto& source = k % stages == 0 ? tangents : before;
    const auto right = [&](std::size_t i) {
      Lanes sum = bend(source, i);
      if (i + 1 < low || i > high || low == high) return sum;
      const auto moved = [&](std::size_t j, double mass) {
        return (2 * mass * inertia_[j] * results_[k][j]) * log_vol[j];
      };
      const auto& mass = grid_->mass[i];
      return sum + moved(i - 1, mass[0]) + moved(i, mass[1]) + moved(i + 1, mass[2]);
    };
    const double weight = stage_weight[k % stages];
    solve(result, right, [&](std::size_t i, const Lanes& x) {
      tangents[i] += weight * x;
      change[i] += (2 * inertia_[i] * adjoints_[k][i]) * x;
    });
  }
  return change;
}

}  // namespace coarea::detail
