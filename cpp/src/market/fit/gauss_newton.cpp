#include "market/fit/gauss_newton.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/interrupt.hpp"

namespace coarea::detail::fitting {
namespace {

/// Keeps a step finite at an expiry whose quotes all have no say.
constexpr double least_curvature = 1e-6;

static_assert(shape_size % Lanes::count == 0);
constexpr std::size_t shape_blocks = shape_size / Lanes::count;
/// Changes in the time values, by block of coefficients and node.
using Tangents = std::array<std::vector<Lanes>, shape_blocks>;

/// Moves tangents through an expiry's parts. If they are `driven`, each coefficient moves its own.
void carry(const Objective::Smile& smile, bool driven, Tangents& tangents) {
  for (std::size_t block = 0; block < shape_blocks; ++block) {
    auto& lanes = tangents[block];
    for (const auto& part : smile.parts) {
      std::vector<Lanes> log_vol(driven ? lanes.size() : 0);
      for (std::size_t i = 0; i < log_vol.size(); ++i) {
        const auto& node = part.nodes[i];
        for (std::size_t j = 0; j < 4; ++j) {
          if (node.index[j] / Lanes::count == block)
            log_vol[i].add(node.index[j] % Lanes::count, node.weight[j]);
        }
      }
      for (const auto& step : part.steps) {
        step.dupire.advance_tangents(lanes, log_vol);
        if (step.payment.empty()) continue;
        const auto before = lanes;
        for (std::size_t i = 0; i < lanes.size(); ++i) lanes[i] = step.payment[i].linear(before);
      }
    }
  }
}

Shapes by_node(const Tangents& tangents) {
  Shapes rows(tangents[0].size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t j = 0; j < shape_size; ++j)
      rows[i][j] = tangents[j / Lanes::count][i].get(j % Lanes::count);
  }
  return rows;
}

/// The least-squares solution of total × gain = own, with each node's error relative to its size.
Square gain_of(const Objective::Smile& smile, const Shapes& total, const Shapes& own) {
  constexpr double faintest = 1e-6;  // of the largest response
  constexpr double ridge = 1e-9;
  constexpr double closest_nodes = 0.3;  // in knots
  const auto& nodes = smile.parts.back().nodes;
  std::vector<double> sizes;
  sizes.reserve(total.size());
  for (const Shape& row : total) {
    sizes.push_back(0);
    for (const double x : row) sizes.back() += std::abs(x);
  }
  const double least = faintest * *std::max_element(sizes.begin(), sizes.end()) + 1e-100;
  Shapes left;
  Shapes right;
  double last_place = -1;
  for (std::size_t i = 0; i < total.size(); ++i) {
    // Near the forward, a late expiry has many more nodes than it needs.
    double place = 0;
    for (std::size_t j = 0; j < 4; ++j)
      place += nodes[i].weight[j] * static_cast<double>(nodes[i].index[j]);
    if (sizes[i] < least / 10 || place < last_place + closest_nodes) continue;
    last_place = place;
    add_scaled(left.emplace_back(), 1 / (sizes[i] + least), total[i]);
    add_scaled(right.emplace_back(), 1 / (sizes[i] + least), own[i]);
  }
  Square normal = transposed_times(left.data(), left.data(), left.size());
  for (std::size_t j = 0; j < shape_size; ++j) normal[j][j] += ridge;
  const SquareRoot root(normal);
  return root.backward(root.forward(transposed_times(left.data(), right.data(), left.size())));
}

/// The curvature of an expiry's losses in its state.
Square curvature_of(const Objective::Smile& smile, const Shapes& total, double caution) {
  Shapes rows(smile.misses.size(), Shape{});
  for (std::size_t q = 0; q < rows.size(); ++q) {
    const Miss& miss = smile.misses[q];
    const double root = std::sqrt(miss.positive + caution * (miss.reweighted - miss.positive));
    for (std::size_t j = 0; j < miss.reading.weight.size(); ++j)
      add_scaled(rows[q], root * miss.reading.weight[j], total[miss.reading.first + j]);
  }
  return transposed_times(rows.data(), rows.data(), rows.size());
}

}  // namespace

GaussNewton::GaussNewton(const Objective& objective, double caution) {
  const auto& smiles = objective.smiles();
  const std::size_t nodes = objective.grid().size();
  std::vector<Square> gains;
  std::vector<Square> curvatures;
  Tangents total;
  total.fill(std::vector<Lanes>(nodes));
  for (const auto& smile : smiles) {
    if (!gains.empty()) carry(smile, false, total);
    Tangents own;
    own.fill(std::vector<Lanes>(nodes));
    carry(smile, true, own);
    for (std::size_t block = 0; block < shape_blocks; ++block) {
      for (std::size_t i = 0; i < nodes; ++i) total[block][i] += own[block][i];
    }
    const Shapes rows = by_node(total);
    gains.push_back(gain_of(smile, rows, by_node(own)));
    curvatures.push_back(curvature_of(smile, rows, caution));
  }

  // The least cost of the later expiries is (aᵀ states a + cᵀ shapes c) / 2 + aᵀ mixed c.
  Square states{};
  Square mixed{};
  Square shapes{};
  stages_.reserve(smiles.size());
  for (std::size_t k = smiles.size(); k-- > 0;) {
    const Square& gain = gains[k];
    const Square& tie = objective.roughness().tie(k);
    add_scaled(states, 1, curvatures[k]);
    const Square states_gain = transposed_times(states, gain);
    const Square gain_states = transposed(states_gain);
    const Square gain_states_gain = transposed_times(gain, states_gain);
    const Square mixed_gain = transposed_times(mixed, gain);

    Square curvature = shapes;
    for (const Square* term : {&objective.roughness().own(k), &tie, &gain_states_gain, &mixed_gain})
      add_scaled(curvature, 1, *term);
    add_scaled(curvature, 1, transposed(mixed_gain));
    for (std::size_t j = 0; j < shape_size; ++j) curvature[j][j] += least_curvature;
    Square coupling = transposed(mixed);
    add_scaled(coupling, 1, gain_states);
    add_scaled(coupling, -1, gain_states_gain);
    add_scaled(coupling, -1, mixed_gain);
    const SquareRoot root(curvature);
    const Stage& stage =
        stages_.emplace_back(Stage{gain, root, root.forward(coupling), root.forward(tie)});
    if (k == 0) break;

    add_scaled(states, -1, states_gain);
    add_scaled(states, -1, gain_states);
    add_scaled(states, 1, gain_states_gain);
    add_scaled(states, -1, transposed_times(stage.by_state, stage.by_state));
    // Rounding's asymmetry would grow from one expiry to the next.
    for (std::size_t i = 0; i < shape_size; ++i) {
      for (std::size_t j = 0; j < i; ++j) states[j][i] = states[i][j];
    }
    mixed = transposed_times(stage.by_state, stage.by_shape);
    shapes = tie;
    add_scaled(shapes, -1, transposed_times(stage.by_shape, stage.by_shape));
  }
}

Shapes GaussNewton::solve(const Shapes& right) const {
  const std::size_t count = stages_.size();
  Shapes out(count);
  Shape on_state{};
  Shape on_shape{};
  for (std::size_t k = count; k-- > 0;) {
    const Stage& stage = stages_[count - 1 - k];
    const Shape passed = transposed_times(stage.gain, on_state);
    add_scaled(on_shape, 1, passed);
    add_scaled(on_shape, 1, right[k]);
    out[k] = stage.root.forward(on_shape);
    add_scaled(on_state, -1, passed);
    add_scaled(on_state, -1, transposed_times(stage.by_state, out[k]));
    on_shape = transposed_times(stage.by_shape, out[k]);
  }
  Shape state{};
  for (std::size_t k = 0; k < count; ++k) {
    const Stage& stage = stages_[count - 1 - k];
    if (k > 0) {
      add_scaled(out[k], -1, times(stage.by_state, state));
      add_scaled(out[k], 1, times(stage.by_shape, out[k - 1]));
    }
    Shape change = out[k] = stage.root.backward(out[k]);
    add_scaled(change, -1, state);
    add_scaled(state, 1, times(stage.gain, change));
  }
  return out;
}

Shapes solve_exactly(const Objective& objective, const GaussNewton& near, const Shapes& right,
                     Objective::Response* response, double tolerance, int most_iterations) {
  Shapes solution(right.size(), Shape{});
  Shapes residual = right;
  Shapes direction = near.solve(residual);
  double size = inner(residual, direction);
  const double enough = tolerance * tolerance * size;
  for (int iteration = 0; iteration == 0 || (iteration < most_iterations && size > enough);
       ++iteration) {
    check_interrupt();
    const Objective::Response product = objective.respond(direction);
    const double curvature = inner(direction, product.gradient);
    if (!(curvature > 0) && iteration > 0) break;
    const double length = curvature > 0 ? size / curvature : 1;
    add_scaled(solution, length, direction);
    if (response != nullptr) response->add(length, product);
    if (!(curvature > 0)) break;
    add_scaled(residual, -length, product.gradient);
    Shapes next = near.solve(residual);
    const double next_size = inner(residual, next);
    add_scaled(next, next_size / size, direction);
    direction = std::move(next);
    size = next_size;
  }
  return solution;
}

}  // namespace coarea::detail::fitting
