#include "market/forward_equation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace coarea::detail {
namespace {

constexpr double widest_gap = 0.25;

// With w = 1 - 1 / (1 - z / p), exp(z) = 1 + Σ (L_m(p) - L_{m-1}(p)) w^m in Laguerre's polynomials.
// Four terms, with p a root of L_4, also damp the stiffest modes to 0.
constexpr double pole = 4.536620296921128;
constexpr std::size_t stages = 4;
constexpr std::array<double, stages> stage_weight{
    -pole, pole * (pole / 2 - 1), pole * (-1 + pole * (1 - pole / 6)),
    pole * (-1 + pole * (1.5 + pole * (pole / 24 - 0.5)))};

bool is_zero(double x) { return x == 0; }

bool is_zero(const Lanes& lanes) {
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    if (lanes.get(lane) != 0) return false;
  }
  return true;
}

}  // namespace

std::vector<double> read_all(const std::vector<Reading>& readings,
                             const std::vector<double>& values) {
  std::vector<double> read;
  read.reserve(readings.size());
  for (const Reading& reading : readings) read.push_back(reading.of(values));
  return read;
}

StrikeGrid::StrikeGrid(double finest, double reach, double spacing) {
  std::vector<double> half{0};
  while (half.back() < reach || half.size() < 8) {
    const auto gap = [&](double x) {
      return 1 / std::hypot(1 / (spacing * std::hypot(finest, x)), 1 / widest_gap);
    };
    half.push_back(half.back() + gap(half.back() + gap(half.back()) / 2));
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

// Over a smooth call, the nodes' time values sum to gap² / 12 more than their integral.
std::vector<double> StrikeGrid::time_values_today() const {
  std::vector<double> values(size(), 0.0);
  values[centre] = (1 / inverse_gap[centre - 1] + 1 / inverse_gap[centre]) / 24;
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

DupireStep::DupireStep(const StrikeGrid& grid, double length)
    : grid_(&grid),
      length_(length),
      inertia_(grid.size(), 0.0),
      lower_(inertia_),
      upper_(inertia_),
      inverse_pivot_(inertia_),
      forces_(stages * grid.size(), 0.0) {}

// Minus the jump in slope at an inner node.
template <class T>
T DupireStep::bend(const T* values, std::size_t i) const {
  const double below = grid_->inverse_gap[i - 1];
  const double above = grid_->inverse_gap[i];
  return (below + above) * values[i] + -below * values[i - 1] + -above * values[i + 1];
}

// `right(i)` is the right-hand side, and `use(i, x)` sees each unknown as it is found.
template <class T, class Right, class Use>
void DupireStep::solve(T* x, Right right, Use use) const {
  const std::size_t last = grid_->size() - 1;
  T carried{};
  for (std::size_t i = 1; i < last; ++i)
    x[i] = carried = inverse_pivot_[i] * right(i) + lower_[i] * carried;
  carried = T{};
  for (std::size_t i = last - 1; i > 0; --i) {
    x[i] = carried = x[i] + upper_[i] * carried;
    use(i, carried);
  }
}

void DupireStep::advance(const Values& slowness, Values& values) {
  const StrikeGrid& grid = *grid_;
  const std::size_t n = grid.size();
  const double scale = 2 * pole / length_;
  for (std::size_t i = 1; i + 1 < n; ++i) inertia_[i] = scale * slowness[i];
  for (std::size_t i = 1; i + 1 < n; ++i) {
    const auto& mass = grid.mass[i];
    const double below = grid.inverse_gap[i - 1] - mass[0] * inertia_[i - 1];
    const double above = grid.inverse_gap[i] - mass[2] * inertia_[i + 1];
    const double middle = grid.inverse_gap[i - 1] + grid.inverse_gap[i] + mass[1] * inertia_[i];
    inverse_pivot_[i] = 1 / (middle - below * upper_[i - 1]);
    lower_[i] = below * inverse_pivot_[i];
    upper_[i] = above * inverse_pivot_[i];
  }
  Values result(n, 0.0);
  Values before(n, 0.0);
  for (std::size_t k = 0; k < stages; ++k) {
    result.swap(before);
    const double* source = k == 0 ? values.data() : before.data();
    const std::size_t kink = k == 0 ? grid.centre : 0;  // of the intrinsic value
    solve(
        result.data(), [&](std::size_t i) { return bend(source, i) - (i == kink ? 1 : 0); },
        [&](std::size_t i, double x) {
          values[i] += stage_weight[k] * x;
          forces_[k * n + i] = 2 * inertia_[i] * x;
        });
  }
}

// `use(k, i, x)` sees the tangent of each solve's result.
template <class T, class Use>
void DupireStep::advance_linear(std::vector<T>& tangents, const std::vector<T>& log_vol,
                                Use use) const {
  const std::size_t n = tangents.size();
  // A few splines reach only a few nodes.
  std::size_t low = 0;
  std::size_t high = log_vol.size();
  while (low < high && is_zero(log_vol[low])) ++low;
  while (low < high && is_zero(log_vol[high - 1])) --high;
  std::vector<T> result(n);
  std::vector<T> before(n);
  for (std::size_t k = 0; k < stages; ++k) {
    result.swap(before);
    const T* source = k == 0 ? tangents.data() : before.data();
    const double* force = &forces_[k * n];
    const auto right = [&](std::size_t i) {
      const T sum = bend(source, i);
      if (i + 1 < low || i > high || low == high) return sum;
      const auto& mass = grid_->mass[i];
      return sum + ((mass[0] * force[i - 1]) * log_vol[i - 1] + (mass[1] * force[i]) * log_vol[i] +
                    (mass[2] * force[i + 1]) * log_vol[i + 1]);
    };
    solve(result.data(), right, [&](std::size_t i, const T& x) {
      tangents[i] += stage_weight[k] * x;
      use(k, i, x);
    });
  }
}

// `source(k, i)` adds to each transposed solve's right-hand side. `use(k, i, x)` sees the
// transposed mass times its result.
template <class Source, class Use>
void DupireStep::retreat_linear(Values& adjoint, Source source, Use use) const {
  const std::size_t last = adjoint.size() - 1;
  const auto& mass = grid_->mass;
  Values x(last + 1, 0.0);
  Values passed(last + 1, 0.0);  // to the solve before
  for (std::size_t k = stages; k-- > 0;) {
    double carried = 0;
    for (std::size_t i = 1; i < last; ++i) {
      const double right = passed[i] + stage_weight[k] * adjoint[i] + source(k, i);
      x[i] = carried = right + upper_[i - 1] * carried;
    }
    carried = 0;
    for (std::size_t i = last - 1; i > 0; --i) {
      carried = x[i] + lower_[i + 1] * carried;
      x[i] = carried * inverse_pivot_[i];
    }
    for (std::size_t i = 1; i < last; ++i) {
      use(k, i, mass[i + 1][0] * x[i + 1] + mass[i][1] * x[i] + mass[i - 1][2] * x[i - 1]);
      passed[i] = bend(x.data(), i);
    }
  }
  passed.front() = -grid_->inverse_gap.front() * x[1];
  passed.back() = -grid_->inverse_gap.back() * x[last - 1];
  for (std::size_t i = 0; i <= last; ++i) adjoint[i] += passed[i];
}

void DupireStep::retreat(Values& adjoint, Values& by_log_vol) {
  const std::size_t n = adjoint.size();
  adjoints_.resize(stages * n);
  retreat_linear(
      adjoint, [](std::size_t /*k*/, std::size_t /*i*/) { return 0.0; },
      [&](std::size_t k, std::size_t i, double x) {
        adjoints_[k * n + i] = x;
        by_log_vol[i] += x * forces_[k * n + i];
      });
}

void DupireStep::advance_tangents(std::vector<Lanes>& tangents,
                                  const std::vector<Lanes>& log_vol) const {
  advance_linear(tangents, log_vol, [](std::size_t /*k*/, std::size_t /*i*/, const Lanes&) {});
}

// The notes are the change in `by_log_vol` with every adjoint held.
void DupireStep::advance_tangent(Values& tangent, const Values& log_vol, Values& notes) const {
  const std::size_t n = tangent.size();
  notes.assign(n, 0.0);
  advance_linear(tangent, log_vol, [&](std::size_t k, std::size_t i, double x) {
    notes[i] += 2 * adjoints_[k * n + i] * (inertia_[i] * x - forces_[k * n + i] * log_vol[i]);
  });
}

void DupireStep::retreat_tangent(Values& adjoint, const Values& log_vol, const Values& notes,
                                 Values& by_log_vol) const {
  const std::size_t n = adjoint.size();
  for (std::size_t i = 0; i < n; ++i) by_log_vol[i] += notes[i];
  retreat_linear(
      adjoint,
      [&](std::size_t k, std::size_t i) {
        return 2 * inertia_[i] * log_vol[i] * adjoints_[k * n + i];
      },
      [&](std::size_t k, std::size_t i, double x) { by_log_vol[i] += x * forces_[k * n + i]; });
}

}  // namespace coarea::detail
