// A contract in the form that estimators read.
//
// A *node* is a log-price: step × assets + asset, followed by the geometric averages. Along a fibre
// each node rises linearly in z, so a comparison holds on one side of a *limit*. A limit is the
// crossing of one node or one sum of prices, or the lowest or highest of other limits. A cash flow
// is paid between two limits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coarea/payoff.hpp"

namespace coarea::detail {

struct Expression;

struct Graph {
  using Index = std::uint32_t;
  static constexpr Index minus_infinity = 0;
  static constexpr Index plus_infinity = 1;

  struct Weighted {
    Index index;
    double weight;
  };
  /// Where a node equals `level`.
  struct NodeCrossing {
    Index limit;
    Index node;
    double level;
  };
  /// Where Σ exp(node + log_weight) = 1. The shares are the terms' sizes at today's spot.
  struct SumCrossing {
    struct Part {
      Index node;
      Index asset;  // of a price
      double log_weight;
      double share;
    };
    Index limit;
    std::vector<Part> parts;
    double offset;      // Σ share × (log_weight - log share)
    std::size_t first;  // of its parts, among those of all sums
  };
  struct Gate {
    Index limit;
    bool lowest;
    std::vector<Index> inputs;
  };
  /// One step of an amount with a maximum or minimum. Inputs are earlier steps.
  struct Operation {
    enum class Kind { node, sum, maximum, minimum };
    Kind kind;
    Index node;
    double constant;
    std::vector<Weighted> inputs;
  };
  /// The amount is constant + Σ weight × exp(node) + the last operation of `kinked`.
  struct Flow {
    Index lower;
    Index upper;
    double date;
    double weight;
    double constant;
    std::vector<Weighted> terms;
    std::vector<Operation> kinked;
    std::size_t first;  // of its terms, among those of all flows

    [[nodiscard]] bool conditional() const {
      return lower != minus_infinity || upper != plus_infinity;
    }
  };

  /// Fixed amounts on one date. Each stair pays its weight between `lower` and the lowest of its
  /// own limit and those of the stairs before it.
  struct Staircase {
    Index lower;
    double date;
    std::vector<Weighted> stairs;
  };

  std::size_t assets = 1;
  std::size_t price_nodes = 0;
  std::vector<std::vector<Weighted>> blends;  // the nodes after the prices
  std::size_t limits = 2;
  std::vector<NodeCrossing> node_crossings;
  std::vector<SumCrossing> sum_crossings;
  std::vector<Gate> gates;  // inputs first
  std::vector<Flow> flows;
  std::vector<Staircase> staircases;  // see gather_staircases

  std::size_t sum_parts = 0;
  std::size_t flow_terms = 0;
  std::size_t longest_kinked = 0;
  double size = 0;
  /// One smooth statistic decides every flow, so the fibre integral has a second derivative.
  bool smooth = false;

  [[nodiscard]] std::size_t nodes() const { return price_nodes + blends.size(); }
};

/// The future dates that a contract reads, and optionally those that it only simulates. `nodes` are
/// its expressions.
std::vector<double> dates_of(const Contract& contract, const std::vector<const Expression*>& nodes,
                             bool with_simulated);
double last_pay_date(const Contract& contract);

/// A graph, or what keeps the contract from having one, as words that follow "contract".
struct Compiled {
  std::optional<Graph> graph;
  std::string obstacle;
};

/// Of a contract from `as_of_today`. `dates` holds at least those that it reads. Gives up once the
/// graph's size passes `max_size`.
Compiled compile(const Contract& contract, const std::vector<double>& dates,
                 const std::vector<double>& spot, double max_size = 2e6);

}  // namespace coarea::detail
