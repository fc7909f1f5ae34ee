// Along a line or a ray every constraint is a half-line, so together they leave an interval. Its
// mass is the probability, and each of its ends adds to the gradient of the constraint there.
#include "coarea/chance.hpp"

#include <algorithm>
#include <utility>

#include "density/bundle.hpp"
#include "density/function_range.hpp"
#include "density/pilot.hpp"
#include "density/simulation.hpp"

namespace coarea::detail::fibres {
namespace {

using Method = Chance::Method;

/// One constraint, scaled so that its largest weight is 1.
struct Row {
  std::size_t position;
  double scale;
  Vector weights;
  double bound;
  /// Roughly the standard deviation of weights · X.
  double spread = 0;
  /// The pass that gives its gradient.
  std::size_t pass = 0;
};

/// A fibre, and for each row weights · direction on a line, or weights · origin on a ray.
struct Pass {
  Fibre fibre;
  Vector products;
};

/// A limit on u, where a point is x + u direction, or origin + u (x - origin).
struct End {
  double u;
  std::size_t row;
  double rate;  // of that row's value in u
};

class Simulation {
 public:
  Simulation(const Distribution& law, std::vector<Row> rows, Method method)
      : law_(law), ellipse_(law.ellipse()), pilot_(law), rows_(std::move(rows)) {
    if (method == Method::cmc) {
      add_pass(Fibre::coordinate(pilot_, shared_coordinate()));
    } else {
      add_pass(Fibre::radial(pilot_, ellipse_ != nullptr ? ellipse_->centre : Vector(law.dim)));
    }
    for (std::size_t r = 0; r < rows_.size(); ++r) assign_pass(r, method);
  }

  /// Columns: the probability, the whole boundary's weight, then each row's bound and weights.
  [[nodiscard]] Tally run(const Sampling& sampling) const {
    const std::size_t work = (rows_.size() + 8) * (law_.dim + passes_.size());
    return simulate(law_, sampling, work,
                    [this](const Samples& samples) { return tally(samples); });
  }

 private:
  struct Terms {
    Vector probability;
    Vector boundary;
    std::vector<Vector> hits;  // for each row, its non-zero terms
  };

  void add_pass(Fibre fibre) {
    Vector products;
    const Vector& vector = fibre.kind == Fibre::Kind::line ? fibre.direction : fibre.origin;
    for (const Row& row : rows_) products.push_back(dot(row.weights, vector));
    passes_.push_back({std::move(fibre), std::move(products)});
  }

  // How far each coordinate moves a row.
  [[nodiscard]] Vector influence(const Row& row) const {
    Vector sizes;
    for (std::size_t j = 0; j < law_.dim; ++j) {
      const double spread =
          ellipse_ != nullptr ? std::sqrt(ellipse_->shape[j * law_.dim + j]) : pilot_.spread[j];
      sizes.push_back(std::abs(row.weights[j]) * spread);
    }
    return sizes;
  }

  static std::size_t largest(const Vector& values) {
    return static_cast<std::size_t>(std::max_element(values.begin(), values.end()) -
                                    values.begin());
  }

  [[nodiscard]] std::size_t shared_coordinate() const {
    Vector total(law_.dim);
    for (const Row& row : rows_) {
      const Vector sizes = influence(row);
      const double most = sizes[largest(sizes)];
      for (std::size_t j = 0; j < law_.dim; ++j) total[j] += sizes[j] / most;
    }
    return largest(total);
  }

  // On the first pass a row's gradient is the exact derivative of the estimated probability. A row
  // that those fibres hardly cross, such as one through the origin of the rays, gets its own line.
  void assign_pass(std::size_t r, Method method) {
    Row& row = rows_[r];
    const Vector sizes = influence(row);
    const std::size_t best = largest(sizes);
    const double product = passes_[0].products[r];
    if (ellipse_ != nullptr && method != Method::cmc) {
      // This line holds all the variance of the row, which `automatic` prefers to consistency.
      Vector direction = shape_times(*ellipse_, row.weights);
      row.spread = std::sqrt(dot(row.weights, direction));
      if (method == Method::cov && std::abs(row.bound - product) > 0.2 * row.spread) return;
      row.pass = passes_.size();
      return add_pass(Fibre::line(pilot_, std::move(direction)));
    }
    row.spread = std::sqrt(dot(sizes, sizes));
    const double movement =
        std::abs(method == Method::cmc ? product : row.bound) * passes_[0].fibre.width;
    if (movement > 0.25 * sizes[best]) return;
    Fibre fibre = Fibre::coordinate(pilot_, best);
    while (row.pass < passes_.size() && passes_[row.pass].fibre.name != fibre.name) ++row.pass;
    if (row.pass == passes_.size()) add_pass(std::move(fibre));
  }

  [[nodiscard]] Tally tally(const Samples& samples) const {
    const std::size_t count = samples.x.count;
    Vector values;
    values.reserve(count * rows_.size());
    for (std::size_t i = 0; i < count; ++i) {
      for (const Row& row : rows_)
        values.push_back(dot(row.weights.data(), samples.x[i], law_.dim));
    }
    Tally tally;
    Terms terms{Vector(count), Vector(count), std::vector<Vector>(rows_.size())};
    for (std::size_t p = 0; p < passes_.size(); ++p) {
      const Bundle bundle(law_, passes_[p].fibre, samples, tally.notes);
      // An elliptical law is symmetric about its centre, so a ray and its opposite share a law.
      const bool both_ways = ellipse_ != nullptr && passes_[p].fibre.kind == Fibre::Kind::radial;
      sweep(bundle, p, values, 1, both_ways ? 0.5 : 1, terms);
      if (both_ways) sweep(bundle, p, values, -1, 0.5, terms);
    }
    tally.read(terms.probability, count);
    tally.read(terms.boundary, count);
    const std::size_t width = 1 + law_.dim;
    for (const Vector& hits : terms.hits) {
      const std::size_t found = hits.size() / width;
      for (std::size_t c = 0; c < width; ++c) {
        Moments column = found > 0 ? Moments::of(&hits[c], found, width) : Moments{};
        column.merge({static_cast<double>(count - found)});
        tally.columns.push_back(column);
      }
    }
    return tally;
  }

  // The interval of u on which every row holds, given the rows' values at the sample.
  [[nodiscard]] std::pair<End, End> interval(const Pass& pass, const double* values,
                                             double side) const {
    const bool ray = pass.fibre.kind == Fibre::Kind::radial;
    End low{ray ? 0 : -infinity, rows_.size(), 0};
    End high{infinity, rows_.size(), 0};
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const double rate = ray ? side * (values[r] - pass.products[r]) : pass.products[r];
      const double slack = rows_[r].bound - (ray ? pass.products[r] : values[r]);
      if (rate == 0 && slack < 0) return {high, low};
      if (rate > 0 && slack / rate < high.u) high = {slack / rate, r, rate};
      if (rate < 0 && slack / rate > low.u) low = {slack / rate, r, rate};
    }
    return {low, high};
  }

  void sweep(const Bundle& bundle, std::size_t p, const Vector& values, double side, double share,
             Terms& terms) const {
    const Fibre& fibre = passes_[p].fibre;
    const bool ray = fibre.kind == Fibre::Kind::radial;
    const auto to_t = [&](double u) { return ray ? std::log(u) : u; };
    Pieces pieces;
    NodeList nodes;
    std::vector<End> ends;
    for (std::size_t i = 0; i < bundle.points().count; ++i) {
      const auto [low, high] = interval(passes_[p], &values[i * rows_.size()], side);
      if (!(low.u < high.u)) continue;
      if (p == 0) pieces.add(i, to_t(low.u), to_t(high.u));
      for (const End& end : {low, high}) {
        if (end.row == rows_.size() || rows_[end.row].pass != p) continue;
        nodes.add(i, to_t(end.u));
        ends.push_back(end);
      }
    }
    const Vector masses = bundle.integrate(pieces);
    for (std::size_t n = 0; n < masses.size(); ++n)
      terms.probability[pieces.index[n]] += share * masses[n];
    const Vector densities = bundle.density(nodes.view());
    for (std::size_t n = 0; n < ends.size(); ++n) {
      if (densities[n] == 0) continue;
      const auto [u, r, rate] = ends[n];
      const double weight = share * densities[n] / std::abs(ray ? rate * u : rate);
      const double* x = bundle.points()[nodes.index[n]];
      terms.boundary[nodes.index[n]] += weight * rows_[r].spread;
      terms.hits[r].push_back(weight);
      for (std::size_t j = 0; j < law_.dim; ++j) {
        const double point = ray ? fibre.origin[j] + side * u * (x[j] - fibre.origin[j])
                                 : x[j] + u * fibre.direction[j];
        terms.hits[r].push_back(-weight * point);
      }
    }
  }

  const Distribution& law_;
  const Ellipse* ellipse_;
  Pilot pilot_;
  std::vector<Row> rows_;
  std::vector<Pass> passes_;
};

// Stores a row's derivative in its bound (c = 0) or in weight c - 1.
void store(const Row& row, std::size_t c, Estimate estimate, Chance& result) {
  estimate.value /= row.scale;
  estimate.standard_error /= row.scale;
  (c == 0 ? result.bound_gradient[row.position]
          : result.gradient[row.position * row.weights.size() + c - 1]) = finite(estimate);
}

// P = F(z), with z = (b - w·μ) / σ and σ² = w·Σw.
void closed_form(const Ellipse& ellipse, const Row& row, Chance& result) {
  const Vector direction = shape_times(ellipse, row.weights);
  const double sigma = std::sqrt(dot(row.weights, direction));
  const double z = (row.bound - dot(row.weights, ellipse.centre)) / sigma;
  const double density = std::exp(ellipse.marginal.log_density(z)) / sigma;
  result.probability = finite({ellipse.marginal.mass(-infinity, z)});
  if (density == 0) return;
  store(row, 0, {density}, result);
  for (std::size_t j = 0; j < direction.size(); ++j) {
    store(row, 1 + j, {-density * (ellipse.centre[j] + direction[j] / sigma * z)}, result);
  }
}

void sampled(const Distribution& law, const std::vector<Row>& rows, Method method,
             const Sampling& sampling, Chance& result) {
  const Tally total = Simulation(law, rows, method).run(sampling);
  result.exact = false;
  result.probability = finite(total.columns[0].estimate());
  result.probability.value = std::clamp(result.probability.value, 0.0, 1.0);
  std::size_t column = 2;
  for (const Row& row : rows) {
    for (std::size_t c = 0; c <= law.dim; ++c)
      store(row, c, total.columns[column++].estimate(), result);
  }
  if (total.notes.unconverged > 0) result.warnings.push_back(total.notes.unconverged_warning());
  if (total.columns[1].mean < 1e-150 || unreliable(total.columns[0]) ||
      unreliable(total.columns[1])) {
    result.warnings.emplace_back(
        "few or no samples reach the constraints' boundary, so the error bars are unreliable: use "
        "more paths or another method");
  }
}

// The rows that may either hold or fail; nothing if one cannot hold.
std::optional<std::vector<Row>> uncertain_rows(const Distribution& law,
                                               const std::vector<Vector>& weights,
                                               const Vector& bound) {
  std::vector<Row> rows;
  bool possible = true;
  for (std::size_t r = 0; r < weights.size(); ++r) {
    require_length("each row of weights", weights[r].size(), law.dim, "the dimension");
    require_moderate("weights", weights[r]);
    require_finite("bound", bound[r]);
    Row row{r, 0, weights[r], bound[r]};
    for (const double weight : row.weights) row.scale = std::max(row.scale, std::abs(weight));
    Interval range{0, 0};
    if (row.scale > 0) {
      for (double& weight : row.weights) weight /= row.scale;
      row.bound /= row.scale;
      range = range_of(Linear(row.weights), law);
    } else if (row.bound == 0) {
      refuse("bound", "non-zero for a row of zero weights, where the probability jumps", 0);
    }
    possible = possible && row.bound > range.lower;
    if (row.bound < range.upper) rows.push_back(std::move(row));
  }
  if (!possible) return {};
  return rows;
}

}  // namespace
}  // namespace coarea::detail::fibres

coarea::Chance coarea::chance(const Law& law, const std::vector<std::vector<double>>& weights,
                              const std::vector<double>& bound, Chance::Method method,
                              const Sampling& sampling) {
  using namespace detail::fibres;
  detail::require_paths(sampling.paths);
  require_size("the number of rows of weights", weights.size());
  require_size("the size of weights", weights.size() * law.dim(), max_outputs);
  require_length("bound", bound.size(), weights.size(), "one for each row of weights");
  const Distribution& distribution = law.distribution();
  const auto rows = uncertain_rows(distribution, weights, bound);
  Chance result{{rows ? 1.0 : 0.0},
                std::vector<Estimate>(weights.size() * law.dim()),
                std::vector<Estimate>(weights.size()),
                true,
                {}};
  if (!rows || rows->empty()) return result;
  const Ellipse* ellipse = distribution.ellipse();
  if (method == Chance::Method::automatic && ellipse != nullptr && rows->size() == 1) {
    closed_form(*ellipse, rows->front(), result);
  } else {
    sampled(distribution, *rows, method, sampling, result);
  }
  return result;
}
