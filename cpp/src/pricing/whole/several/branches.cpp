#include "pricing/whole/several/branches.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <tuple>

#include "base/gauss_legendre.hpp"
#include "models/diffusion/moves.hpp"

namespace coarea::detail::whole {
namespace {

// A panel of a ramp's quadrature spans at most so many of any asset's nodes, and has so many of its
// own.
constexpr std::size_t nodes_in_panel = 2;
constexpr std::size_t points_in_panel = 3;

class BranchMaker {
 public:
  BranchMaker(StepPlan& plan, const Factors& factors)
      : plan_(plan), factors_(factors), assets_(plan.laws.size()) {}

  void add(const Term& term) {
    Factor factor = factors_[term.factor];
    factor.between = by_axis(factor.between);
    factor.power = by_axis(factor.power);
    if (factor.driver == 0) return add_box(term, factor, term.weight);
    const Driver& driver = factors_.driver(factor.driver);
    add_ramp(term, factor, {driver.best, by_axis(driver.scale)});
  }

 private:
  enum class Form : std::uint8_t { coefficients, mask, matrix };

  [[nodiscard]] const Basis& basis(std::size_t axis) const { return plan_.laws[axis].ends; }

  template <class T>
  [[nodiscard]] std::array<T, most_assets> by_axis(
      const std::array<T, most_assets>& by_asset) const {
    std::array<T, most_assets> entries{};
    for (std::size_t a = 0; a < assets_; ++a) entries[a] = by_asset[plan_.laws[a].asset];
    return entries;
  }

  Branch& branch_of(const Branch& wanted) {
    for (Branch& known : plan_.branches) {
      if (known.from == wanted.from && known.tables == wanted.tables) return known;
    }
    return plan_.branches.emplace_back(wanted);
  }

  static std::vector<double> in_form(const Basis& basis, std::vector<double> shares, Form form) {
    const std::size_t width = padded(basis.size());
    const std::size_t nodes = padded(shares.size());
    std::vector<double> numbers(form == Form::matrix ? basis.size() * width : width);
    const std::vector<double> values =
        form == Form::matrix ? basis.at_nodes() : std::vector<double>();
    for (const Basis::Element& element : basis.elements()) {
      const std::size_t first = element.first_function;
      const std::size_t end = first + element.functions;
      for (std::size_t q = element.first_node; q < element.first_node + element.nodes; ++q) {
        for (std::size_t i = first; i < end; ++i) {
          const double part = shares[q] * basis.fit()[q * width + i];
          if (form == Form::mask) numbers[i] = shares[q];
          if (form == Form::coefficients) numbers[i] += part;
          for (std::size_t j = first; j < end && form == Form::matrix; ++j)
            numbers[j * width + i] += values[j * nodes + q] * part;
        }
      }
    }
    return numbers;
  }

  Matrices factors_of(const Factor& box, Form form) {
    Matrices factors{};
    for (std::size_t a = 0; a < assets_; ++a) {
      const double*& known = made_[{a, box.between[a], box.power[a], form}];
      if (known == nullptr) {
        known = plan_.numbers
                    .emplace_back(
                        in_form(basis(a), basis(a).shares(box.between[a], box.power[a]), form))
                    .data();
      }
      factors[a] = known;
    }
    return factors;
  }

  // Leaves out the factor's driver.
  void add_box(const Term& term, Factor box, double weight) {
    Branch wanted{term.from, {}};
    bool is_mask = true;
    for (std::size_t a = 0; a < assets_; ++a) {
      const Interval range = basis(a).range();
      const auto [table, open] = plan_.laws[a].watching.places.at(box.watches);
      wanted.tables[a] = table;
      Interval& between = box.between[a];
      between = {std::max(between.lower, open.lower), std::min(between.upper, open.upper)};
      if (weight == 0 ||
          std::max(between.lower, range.lower) >= std::min(between.upper, range.upper))
        return;
      is_mask = is_mask && box.power[a] == 0 && basis(a).breaks_at(between);
    }
    Branch& branch = branch_of(wanted);
    if (term.pays) {
      branch.payments.push_back({term.to, weight, factors_of(box, Form::coefficients)});
    } else {
      branch.continuations.push_back(
          {term.to, weight, factors_of(box, is_mask ? Form::mask : Form::matrix), is_mask});
    }
  }

  // The levels of the driver at which a box changes its form, and enough between them.
  [[nodiscard]] std::vector<double> panels_of(const Factor& factor, const Driver& w,
                                              const Interval& open) const {
    std::vector<double> edges{open.lower, open.upper};
    std::vector<std::pair<double, std::size_t>> nodes;
    for (std::size_t a = 0; a < assets_; ++a) {
      const double scale = w.scale[a];
      if (scale == 0) continue;
      edges.insert(edges.end(), {scale * factor.between[a].lower, scale * factor.between[a].upper});
      for (const Basis::Element& element : basis(a).elements())
        edges.insert(edges.end(), {scale * element.prices.lower, scale * element.prices.upper});
      for (const double node : basis(a).nodes()) nodes.emplace_back(scale * node, a);
    }
    std::sort(nodes.begin(), nodes.end());
    std::array<std::size_t, most_assets> passed{};
    for (const auto& [level, asset] : nodes) {
      if (++passed[asset] < nodes_in_panel) continue;
      edges.push_back(level);
      passed = {};
    }
    for (double& edge : edges) edge = std::clamp(edge, open.lower, open.upper);
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    return edges;
  }

  // A ramp is the integral over u of 1{driver > u}: a stack of boxes.
  void add_ramp(const Term& term, const Factor& factor, const Driver& w) {
    static const std::vector<GaussNode> points = gauss_legendre(points_in_panel);
    std::array<double, most_assets> lowest{};
    std::array<double, most_assets> highest{};
    for (std::size_t a = 0; a < assets_; ++a) {
      lowest[a] = basis(a).range().lower;
      highest[a] = basis(a).range().upper;
    }
    const Interval& ramp = factor.ramp;
    const Interval open{std::clamp(w.at(lowest.data()), ramp.lower, ramp.upper),
                        std::clamp(w.at(highest.data()), ramp.lower, ramp.upper)};
    add_box(term, factor, term.weight * ((w.best ? open.upper : open.lower) - ramp.lower));
    const std::vector<double> edges = panels_of(factor, w, open);
    for (std::size_t p = 1; p < edges.size(); ++p) {
      const double length = edges[p] - edges[p - 1];
      for (const GaussNode& point : points) {
        const double u = edges[p - 1] + length * point.place;
        Factor box = factor;
        for (std::size_t a = 0; a < assets_; ++a) {
          Interval& between = box.between[a];
          if (w.scale[a] > 0 && w.best) between.upper = std::min(between.upper, u / w.scale[a]);
          if (w.scale[a] > 0 && !w.best) between.lower = std::max(between.lower, u / w.scale[a]);
        }
        add_box(term, box, (w.best ? -1 : 1) * term.weight * length * point.weight);
      }
    }
  }

  StepPlan& plan_;
  const Factors& factors_;
  std::size_t assets_;
  std::map<std::tuple<std::size_t, Interval, int, Form>, const double*> made_;
};

}  // namespace

void add_branches(StepPlan& plan, const Factors& factors) {
  BranchMaker maker(plan, factors);
  for (const Term& term : plan.step.terms) maker.add(term);
}

}  // namespace coarea::detail::whole
