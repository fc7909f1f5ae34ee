// Along a line or a ray every constraint is an interval, and so are all together. Its mass is the
// probability, and each of its ends adds to the gradient of the constraint there.
#include <algorithm>
#include <utility>

#include "density/bundle.hpp"
#include "density/chance/constraints.hpp"
#include "density/pilot.hpp"
#include "density/survey.hpp"

namespace coarea::detail::fibres {
namespace {

using Method = Chance::Method;

/// A fibration, and for each row weights · direction on a line, or weights · origin on a ray.
struct Pass {
  Fibration fibration;
  Reals products;
};

/// A limit on u, where a point is x + u direction, or origin + u (x - origin).
struct End {
  double u;
  std::size_t row;
  double rate;  // of that row's value in u
  bool upper;   // which of its bounds
};

/// One row's non-zero terms: for each sample that has any, those for the upper bound, the lower
/// bound and each weight.
struct Hits {
  Reals terms;
  std::vector<std::size_t> start;  // by sample: 1 + where its terms start, or 0

  double* of(std::size_t sample, std::size_t width) {
    if (start[sample] == 0) {
      start[sample] = 1 + terms.size();
      terms.resize(terms.size() + width);
    }
    return &terms[start[sample] - 1];
  }
};

struct Terms {
  Reals probability;
  /// For each sample: the whole boundary's weight, and the terms for shared upper and lower bounds.
  Reals boundary;
  std::vector<Hits> hits;
};

std::size_t largest(const Reals& values) {
  return static_cast<std::size_t>(std::max_element(values.begin(), values.end()) - values.begin());
}

// A singular law has a density only in its white coordinates.
Constraints with_density(Constraints constraints) {
  if (!constraints.law.distribution().singular()) return constraints;
  const Ellipse& ellipse = *constraints.law.distribution().ellipse();
  for (Row& row : constraints.rows) {
    const double mean = dot(row.weights, ellipse.centre);
    row = {row.position, row.scale, ellipse.whiten_weights(row.weights), row.lower - mean,
           row.upper - mean};
  }
  return {spherical(ellipse.rank, ellipse.df), constraints.given, std::move(constraints.rows)};
}

// The paper's methods keep its pseudo-random numbers, unless asked.
Sampler sampler_for(const Constraints& constraints, Method method, const Sampling& sampling) {
  if (method != Method::automatic && sampling.sampler == Sampler::automatic) return Sampler::random;
  return choose_sampler(constraints.law.distribution(), sampling,
                        constraints.rows.size() * (2 + constraints.law.dim()));
}

/// The outputs are those of `Terms`, in order.
class ByFibres final : public ChanceEstimand {
 public:
  ByFibres(Constraints constraints, Method method, const Sampling& sampling)
      : ChanceEstimand(sampling, sampler_for(constraints, method, sampling)),
        given_(std::move(constraints)),
        dense_(with_density(given_)),
        law_(dense_.law.distribution()),
        rows_(dense_.rows),
        ellipse_(law_.ellipse()),
        pilot_(law_),
        width_(2 + given_.law.dim()) {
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

  [[nodiscard]] Workload workload() const override {
    Workload workload =
        on_draws(law_, work(), [this](const Lot& lot, Moments* moments, double* sums) {
          Notes notes;
          in_slices(draw(law_, lot).view(), work(),
                    [&](const Samples& slice, std::size_t) { read(slice, moments, notes); });
          notes.add_to(sums);
        });
    workload.outputs = 4 + rows_.size() * width_;
    workload.sums = Notes::sums;
    return workload;
  }

  [[nodiscard]] Findings judged(const Tally& tally) const override {
    Estimate probability = finite(mean_of(tally, 0));
    probability.value = std::clamp(probability.value, 0.0, 1.0);
    const Moments boundary = tally.pooled(1);
    return {{probability},
            {},
            boundary.mean >= 1e-150 && !unreliable(tally.pooled(0)) && !unreliable(boundary)};
  }

  [[nodiscard]] Findings report(const Tally& tally) const override {
    const Findings probability = judged(tally);
    Findings found = given_.zeros();
    found.values[0] = probability.values[0];
    Constraints::set_shared(mean_of(tally, 2), mean_of(tally, 3), found);
    std::size_t output = 4;
    for (const Row& row : rows_) {
      given_.set_upper(row, mean_of(tally, output++), 1, found);
      given_.set_lower(row, mean_of(tally, output++), 1, found);
      for (std::size_t j = 0; j + 2 < width_; ++j)
        given_.set_weight(row, j, mean_of(tally, output++), 1, found);
    }
    found.warnings = Notes::from(totals(tally, 0, Notes::sums).data()).warnings();
    if (!probability.credible) found.warnings.emplace_back(few_reach_the_boundary);
    return found;
  }

 private:
  [[nodiscard]] std::size_t work() const {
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
      spreads_.push_back(std::sqrt(dot(row.weights, direction)));
      if (from_origin > 0.2 * spreads_[r]) return;
      pass = passes_.size();
      return add_pass(Fibration::line(pilot_, std::move(direction)));
    }
    spreads_.push_back(std::sqrt(dot(sizes, sizes)));
    const double movement =
        (method == Method::cmc ? std::abs(product) : from_origin) * passes_[0].fibration.width;
    if (movement > 0.25 * sizes[best]) return;
    Fibration fibration = Fibration::coordinate(pilot_, best);
    while (pass < passes_.size() && passes_[pass].fibration.name != fibration.name) ++pass;
    if (pass == passes_.size()) add_pass(std::move(fibration));
  }

  void read(const Samples& samples, Moments* moments, Notes& notes) const {
    const std::size_t count = samples.x.count;
    Reals values;
    values.reserve(count * rows_.size());
    for (std::size_t i = 0; i < count; ++i) {
      for (const Row& row : rows_)
        values.push_back(dot(row.weights.data(), samples.x[i], law_.dim));
    }
    Terms terms{
        Reals(count), Reals(3 * count), {rows_.size(), {{}, std::vector<std::size_t>(count)}}};
    for (std::size_t p = 0; p < passes_.size(); ++p) {
      const Bundle bundle(law_, passes_[p].fibration, samples, notes);
      if (p == 0 || bundle.needs_normaliser()) bundle.audit((count + 7) / 8);
      // An elliptical law is symmetric about its centre, so a ray and its opposite share a law.
      const bool both_ways =
          ellipse_ != nullptr && passes_[p].fibration.kind == Fibration::Kind::radial;
      sweep(bundle, p, values, 1, both_ways ? 0.5 : 1, terms);
      if (both_ways) sweep(bundle, p, values, -1, 0.5, terms);
    }
    merge_columns(terms.probability, count, moments++);
    merge_columns(terms.boundary, count, moments);
    moments += 3;
    for (const Hits& hits : terms.hits) {
      const std::size_t found = hits.terms.size() / width_;
      if (found > 0) merge_columns(hits.terms, found, moments);
      for (std::size_t c = 0; c < width_; ++c)
        moments++->merge({static_cast<double>(count - found)});
    }
  }

  // The interval of u on which every row holds, given the rows' values at the sample.
  [[nodiscard]] std::pair<End, End> interval(const Pass& pass, const double* values,
                                             double side) const {
    const bool ray = pass.fibration.kind == Fibration::Kind::radial;
    End low{ray ? 0 : -infinity, rows_.size(), 0, false};
    End high{infinity, rows_.size(), 0, false};
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const double rate = ray ? side * (values[r] - pass.products[r]) : pass.products[r];
      const double start = ray ? pass.products[r] : values[r];
      if (rate == 0) {
        if (start < rows_[r].lower || start > rows_[r].upper) return {high, low};
        continue;
      }
      const double enters = ((rate > 0 ? rows_[r].lower : rows_[r].upper) - start) / rate;
      const double leaves = ((rate > 0 ? rows_[r].upper : rows_[r].lower) - start) / rate;
      if (enters > low.u) low = {enters, r, rate, rate < 0};
      if (leaves < high.u) high = {leaves, r, rate, rate > 0};
    }
    return {low, high};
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
        if (end.row == rows_.size() || pass_of_[end.row] != p) continue;
        nodes.add(i, to_t(end.u));
        ends.push_back(end);
      }
    }
    const Reals masses = bundle.integrate(pieces);
    for (std::size_t n = 0; n < masses.size(); ++n)
      terms.probability[pieces.index[n]] += share * masses[n];
    const Reals densities = bundle.density(nodes.view());
    const Distribution& given = given_.law.distribution();
    Reals point(law_.dim);
    Reals placed(given.dim);
    for (std::size_t n = 0; n < ends.size(); ++n) {
      if (densities[n] == 0) continue;
      const auto [u, r, rate, upper] = ends[n];
      const double weight = share * densities[n] / std::abs(ray ? rate * u : rate);
      const double* x = bundle.points()[nodes.index[n]];
      for (std::size_t j = 0; j < law_.dim; ++j) {
        point[j] = ray ? fibration.origin[j] + side * u * (x[j] - fibration.origin[j])
                       : x[j] + u * fibration.direction[j];
      }
      if (given.singular()) given.ellipse()->place(point.data(), placed.data());
      double* boundary = &terms.boundary[3 * nodes.index[n]];
      boundary[0] += weight * spreads_[r];
      boundary[upper ? 1 : 2] += (upper ? weight : -weight) / rows_[r].scale;
      double* hit = terms.hits[r].of(nodes.index[n], width_);
      hit[upper ? 0 : 1] += upper ? weight : -weight;
      add_multiple(upper ? -weight : weight, (given.singular() ? placed : point).data(), hit + 2,
                   given.dim);
    }
  }

  Constraints given_;
  Constraints dense_;
  const Distribution& law_;
  const std::vector<Row>& rows_;
  const Ellipse* ellipse_;
  Pilot pilot_;
  std::size_t width_;
  std::vector<Pass> passes_;
  /// For each row, the pass that gives its gradient, and roughly its standard deviation.
  std::vector<std::size_t> pass_of_;
  Reals spreads_;
};

}  // namespace

std::shared_ptr<ChanceEstimand> chance_by_fibres(Constraints constraints, Method method,
                                                 const Sampling& sampling) {
  return std::make_shared<ByFibres>(std::move(constraints), method, sampling);
}

}  // namespace coarea::detail::fibres
