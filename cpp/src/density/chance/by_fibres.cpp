// Along a line or a ray every constraint is an interval, and so are all together. Its mass is the
// probability, and each of its ends adds to the gradient of the constraint there.
#include <algorithm>
#include <utility>

#include "density/bundle.hpp"
#include "density/chance/on_fibres.hpp"
#include "density/survey.hpp"

namespace coarea::detail::fibres {
namespace {

using Method = Chance::Method;

/// A fibration, and for each row weights · direction on a line, or weights · origin on a ray.
struct Pass {
  Fibration fibration;
  Reals products;
};

std::size_t largest(const Reals& values) {
  return static_cast<std::size_t>(std::max_element(values.begin(), values.end()) - values.begin());
}

// The paper's methods keep its pseudo-random numbers, unless asked.
Sampler sampler_for(const Constraints& constraints, Method method, const Sampling& sampling) {
  if (method != Method::automatic && sampling.sampler == Sampler::automatic) return Sampler::random;
  return choose_sampler(constraints.law.distribution(), sampling,
                        constraints.rows.size() * (2 + constraints.law.dim()));
}

class ByFibres final : public OnFibres {
 public:
  ByFibres(const Constraints& constraints, Method method, const Sampling& sampling)
      : OnFibres(constraints, sampling, sampler_for(constraints, method, sampling)),
        ellipse_(law_.ellipse()) {
    if (method == Method::cmc) {
      add_pass(Fibration::coordinate(pilot_, shared_coordinate()));
    } else {
      add_pass(Fibration::radial(pilot_, ellipse_ != nullptr ? ellipse_->centre : Reals(law_.dim)));
    }
    for (std::size_t r = 0; r < rows_.size(); ++r) assign_pass(r, method);
    for (std::size_t p = 0; law_.calls_back() && p < passes_.size(); ++p) {
      Fibration& fibration = passes_[p].fibration;
      int no_scan = 0;
      refine(law_, sampling.paths, heartbeat_, fibration.panels, no_scan,
             [&](const Samples& samples, Notes& notes) {
               Bundle(law_, fibration, samples, notes).audit(samples.x.count);
             });
    }
  }

 private:
  [[nodiscard]] std::size_t work() const override {
    return (rows_.size() + 8) * (law_.dim + passes_.size());
  }

  void add_pass(Fibration fibration) {
    Reals products;
    const Reals& vector =
        fibration.kind == Fibration::Kind::line ? fibration.direction : fibration.origin;
    for (const Row& row : rows_) products.push_back(dot(row.weights, vector));
    passes_.push_back({std::move(fibration), std::move(products)});
  }

  // How far each coordinate moves a row.
  [[nodiscard]] Reals influence(const Row& row) const {
    Reals sizes;
    for (std::size_t j = 0; j < law_.dim; ++j) {
      const double spread =
          ellipse_ != nullptr ? std::sqrt(ellipse_->shape[j * law_.dim + j]) : pilot_.spread[j];
      sizes.push_back(std::abs(row.weights[j]) * spread);
    }
    return sizes;
  }

  [[nodiscard]] std::size_t shared_coordinate() const {
    Reals total(law_.dim);
    for (const Row& row : rows_) {
      const Reals sizes = influence(row);
      const double most = sizes[largest(sizes)];
      for (std::size_t j = 0; j < law_.dim; ++j) total[j] += sizes[j] / most;
    }
    return largest(total);
  }

  // On the first pass a row's gradient is the exact derivative of the estimated probability. A row
  // that those fibres hardly cross, such as one through the origin of the rays, gets its own line.
  void assign_pass(std::size_t r, Method method) {
    const Row& row = rows_[r];
    const Reals sizes = influence(row);
    const std::size_t best = largest(sizes);
    const double product = passes_[0].products[r];
    const double from_origin =
        std::min(std::abs(row.upper - product), std::abs(row.lower - product));
    std::size_t& pass = pass_of_.emplace_back(0);
    if (ellipse_ != nullptr && method != Method::cmc) {
      Reals direction = shape_times(*ellipse_, row.weights);  // it holds all the row's variance
      if (from_origin > 0.2 * spreads_[r]) return;
      pass = passes_.size();
      return add_pass(Fibration::line(pilot_, std::move(direction)));
    }
    const double movement =
        (method == Method::cmc ? std::abs(product) : from_origin) * passes_[0].fibration.width;
    if (movement > 0.25 * sizes[best]) return;
    Fibration fibration = Fibration::coordinate(pilot_, best);
    while (pass < passes_.size() && passes_[pass].fibration.name != fibration.name) ++pass;
    if (pass == passes_.size()) add_pass(std::move(fibration));
  }

  void add_terms(const Samples& samples, const Reals& values, Terms& terms,
                 Notes& notes) const override {
    const std::size_t count = samples.x.count;
    for (std::size_t p = 0; p < passes_.size(); ++p) {
      const Bundle bundle(law_, passes_[p].fibration, samples, notes);
      if (p == 0 || bundle.needs_normaliser()) bundle.audit((count + 7) / 8);
      // An elliptical law is symmetric about its centre, so a ray and its opposite share a law.
      const bool both_ways =
          ellipse_ != nullptr && passes_[p].fibration.kind == Fibration::Kind::radial;
      sweep(bundle, p, values, 1, both_ways ? 0.5 : 1, terms);
      if (both_ways) sweep(bundle, p, values, -1, 0.5, terms);
    }
  }

  // The interval of u on which every row holds, given the rows' values at the sample.
  [[nodiscard]] Ends interval(const Pass& pass, const double* values, double side) const {
    const bool ray = pass.fibration.kind == Fibration::Kind::radial;
    Ends ends{{ray ? 0 : -infinity}, {infinity}};
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const double rate = ray ? side * (values[r] - pass.products[r]) : pass.products[r];
      const double start = ray ? pass.products[r] : values[r];
      if (rate != 0) {
        ends.narrow(rows_[r], r, start, rate);
      } else if (start < rows_[r].lower || start > rows_[r].upper) {
        return {ends.high, ends.low};
      }
    }
    return ends;
  }

  void sweep(const Bundle& bundle, std::size_t p, const Reals& values, double side, double share,
             Terms& terms) const {
    const Fibration& fibration = passes_[p].fibration;
    const bool ray = fibration.kind == Fibration::Kind::radial;
    const auto to_t = [&](double u) { return ray ? std::log(u) : u; };
    Pieces pieces;
    NodeList nodes;
    std::vector<End> ends;
    for (std::size_t i = 0; i < bundle.points().count; ++i) {
      const auto [low, high] = interval(passes_[p], &values[i * rows_.size()], side);
      if (!(low.u < high.u)) continue;
      if (p == 0) pieces.add(i, to_t(low.u), to_t(high.u));
      for (const End& end : {low, high}) {
        if (end.row == End::no_row || pass_of_[end.row] != p) continue;
        nodes.add(i, to_t(end.u));
        ends.push_back(end);
      }
    }
    const Reals masses = bundle.integrate(pieces);
    for (std::size_t n = 0; n < masses.size(); ++n)
      terms.probability[pieces.index[n]] += share * masses[n];
    const Reals densities = bundle.density(nodes.view());
    Reals point(law_.dim);
    for (std::size_t n = 0; n < ends.size(); ++n) {
      if (densities[n] == 0) continue;
      const auto [u, r, rate, upper] = ends[n];
      const double weight = share * densities[n] / std::abs(ray ? rate * u : rate);
      const double* x = bundle.points()[nodes.index[n]];
      for (std::size_t j = 0; j < law_.dim; ++j) {
        point[j] = ray ? fibration.origin[j] + side * u * (x[j] - fibration.origin[j])
                       : x[j] + u * fibration.direction[j];
      }
      add_crossing(nodes.index[n], ends[n], weight, point, terms);
    }
  }

  const Ellipse* ellipse_;
  std::vector<Pass> passes_;
  /// For each row, the pass that gives its gradient.
  std::vector<std::size_t> pass_of_;
};

}  // namespace

std::shared_ptr<ChanceEstimand> chance_by_fibres(const Constraints& constraints, Method method,
                                                 const Sampling& sampling) {
  return std::make_shared<ByFibres>(constraints, method, sampling);
}

}  // namespace coarea::detail::fibres
