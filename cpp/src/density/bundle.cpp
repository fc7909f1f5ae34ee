#include "density/bundle.hpp"

#include <algorithm>

namespace coarea::detail::fibres {
namespace {

// The quadrature aims far lower, but a singular end can stop it short at no harm to an estimate.
constexpr double harmful_error = 1e-5;

// Moves the middle of the first panel from a node to the widest gap between nodes.
void shift_nodes(Range& range, int panels) { range.peak += 0.17 * range.width / panels; }

}  // namespace

Bundle::Bundle(const Distribution& law, const Fibration& fibration, const Samples& samples,
               Notes& notes, bool closed_forms)
    : fibration_(fibration),
      x_(samples.x),
      notes_(notes),
      profile_(law.profile(samples, fibration)) {
  if (!closed_forms) {
    profile_.family.reset();
    profile_.normalised = false;
    profile_.masses = nullptr;
  }
  const Reals own = fibration.positions(x_);
  limits_.reserve(x_.count);
  for (std::size_t i = 0; i < x_.count; ++i) {
    Range& limit =
        limits_.emplace_back(Range{fibration.lower, fibration.upper, own[i], fibration.width});
    if (profile_.lower.empty()) continue;
    limit.lower = std::max(limit.lower, profile_.lower[i]);
    limit.upper = std::min(limit.upper, profile_.upper[i]);
  }
  ranges_ = limits_;
  for (std::size_t i = 0; profile_.opaque && i < x_.count; ++i) {
    // Wide enough for a sample in a rare mode to see the bulk, and the bulk to see that mode.
    const double distance = std::abs(fibration.centre(x_[i]) - own[i]);
    limits_[i].width = std::max(fibration.outer_width, distance / 5);
  }
  normalise();
}

void Bundle::normalise() {
  log_normalisers_.resize(x_.count);
  if (profile_.family) {
    const double mode = profile_.family->mode();
    const double width = profile_.family->width();
    for (std::size_t i = 0; i < x_.count; ++i) {
      ranges_[i].peak = profile_.loc[i] + profile_.scale[i] * mode;
      ranges_[i].width = profile_.scale[i] * width;
      log_normalisers_[i] = std::log(profile_.scale[i]);
    }
    return;
  }
  if (profile_.normalised) return;
  const auto integrals = quadrature::integrate_logs(
      profile_.log_f, limits_, quadrature::default_tolerance, {fibration_.panels});
  for (std::size_t i = 0; i < x_.count; ++i) {
    const quadrature::Integral& integral = integrals[i];
    if (std::isnan(integral.log_value)) refuse_nan();
    const bool empty = std::isinf(integral.log_value);
    if (empty || !(integral.error < harmful_error)) ++notes_.unconverged;
    log_normalisers_[i] = empty ? infinity : integral.log_value;
    ranges_[i].lower = empty ? ranges_[i].peak : integral.lower;
    ranges_[i].upper = empty ? ranges_[i].peak : integral.upper;
  }
}

void Bundle::audit(std::size_t count) const {
  if (!profile_.opaque || profile_.masses) return;
  std::vector<Range> shifted(limits_.data(), limits_.data() + count);
  for (Range& range : shifted) shift_nodes(range, fibration_.panels);
  const auto again = quadrature::integrate_logs(profile_.log_f, shifted, 1e-6, {fibration_.panels});
  notes_.audited += count;
  for (std::size_t i = 0; i < count; ++i) {
    // A thin support may be missed whole, which the sample's own node rules out in the estimate.
    const double change = std::abs(again[i].log_value - log_normalisers_[i]);
    if (std::isfinite(change) && change > 2e-3 + 10 * again[i].error) ++notes_.disputed;
  }
}

void Bundle::refuse_nan() const {
  throw Undefined(std::string(fibration_.kind == Fibration::Kind::user
                                  ? "logpdf, move and log_jacobian"
                                  : "logpdf") +
                  " must return numbers (logpdf is -inf outside the support), got NaN along the " +
                  fibration_.name + " fibre of a sample");
}

void Bundle::log_density(const Nodes& nodes, double* out) const {
  if (profile_.family) {
    for (std::size_t n = 0; n < nodes.count; ++n) {
      const std::size_t i = nodes.index[n];
      out[n] = profile_.family->log_density((nodes.t[n] - profile_.loc[i]) / profile_.scale[i]);
    }
  } else if (nodes.count > 0) {
    profile_.log_f(nodes, out);
  }
  for (std::size_t n = 0; n < nodes.count; ++n) out[n] -= log_normalisers_[nodes.index[n]];
}

Reals Bundle::evaluate(const Function& function, const Nodes& nodes) const {
  Reals values(nodes.count * function.width());
  fibration_.visit(x_, nodes, [&](const Points& points, std::size_t first) {
    function(points, &values[first * function.width()]);
  });
  return values;
}

Reals Bundle::evaluate_g(const Function& g, const Nodes& nodes) const {
  Reals values = evaluate(g, nodes);
  for (const double value : values) {
    if (!std::isfinite(value)) refuse("g", "finite wherever the law has a density", value);
  }
  return values;
}

Reals Bundle::density(const Nodes& nodes) const {
  const auto within = [&](const std::vector<Range>& ranges, std::size_t n) {
    return nodes.t[n] > ranges[nodes.index[n]].lower && nodes.t[n] < ranges[nodes.index[n]].upper;
  };
  NodeList inside;
  for (std::size_t n = 0; n < nodes.count; ++n) {
    if (within(limits_, n)) inside.add(nodes.index[n], nodes.t[n]);
  }
  Reals logs(inside.size());
  log_density(inside.view(), logs.data());
  Reals values(nodes.count);
  for (std::size_t n = 0, next = 0; n < nodes.count; ++n) {
    if (!within(limits_, n)) continue;
    const double value = std::exp(logs[next++]);
    if (within(ranges_, n)) {
      if (std::isnan(value)) refuse_nan();
      values[n] = value;
    } else if (value * fibration_.width > 1e-9) {
      ++notes_.unconverged;  // a part of the support that the normaliser missed
    }
  }
  return values;
}

Reals Bundle::masses(const Pieces& pieces) const {
  Reals found(pieces.index.size());
  if (profile_.masses) profile_.masses(pieces, found.data());
  for (std::size_t p = 0; profile_.family && p < found.size(); ++p) {
    if (!(pieces.from[p] < pieces.to[p])) continue;
    const double loc = profile_.loc[pieces.index[p]];
    const double scale = profile_.scale[pieces.index[p]];
    found[p] = profile_.family->mass((pieces.from[p] - loc) / scale, (pieces.to[p] - loc) / scale);
  }
  return found;
}

Reals Bundle::integrate(const Pieces& pieces, const Function& g) const {
  const std::size_t count = pieces.index.size();
  const std::size_t width = g.width();
  if ((profile_.family || profile_.masses) && width == 0) return masses(pieces);
  Reals rows(count * (1 + width));
  const Reals at_samples = width > 0 ? values_at(g, x_) : Reals();
  Reals witness_t(count);
  Reals witness_g(count * width);
  std::vector<Range> ranges;
  for (std::size_t p = 0; p < count; ++p) {
    witness_t[p] = limits_[pieces.index[p]].peak;
    std::copy_n(at_samples.data() + pieces.index[p] * width, width, witness_g.data() + p * width);
    Range& range = ranges.emplace_back(ranges_[pieces.index[p]]);
    if (profile_.opaque) range.width = limits_[pieces.index[p]].width;
    if (width > 0 && !profile_.family) {
      // The nodes must not follow the sample, or it would witness only the best placed of them.
      const double middle = fibration_.centre(x_[pieces.index[p]]);
      range.width = std::max(range.width, std::abs(middle - range.peak) / 7);
      range.peak = middle;
    }
    range.lower = std::max(range.lower, pieces.from[p]);
    range.upper = std::min(range.upper, pieces.to[p]);
  }
  std::vector<std::size_t> index;
  const auto on_fibres = [&](const Nodes& nodes) {
    index.resize(nodes.count);
    for (std::size_t n = 0; n < nodes.count; ++n) index[n] = pieces.index[nodes.index[n]];
    return Nodes{index.data(), nodes.t, nodes.count};
  };
  const auto log_f = [&](const Nodes& nodes, double* out) {
    log_density(on_fibres(nodes), out);
    // Mass that will underflow is not worth resolving, unless it may be the foot of another mode.
    if (profile_.opaque) return;
    std::replace_if(out, out + nodes.count, [](double v) { return v < -800; }, -infinity);
  };
  const auto factor = [&](const Nodes& nodes, double* out) {
    const Reals values = evaluate_g(g, on_fibres(nodes));
    std::copy(values.begin(), values.end(), out);
  };
  Reals means;
  const auto integrals =
      quadrature::integrate_logs(log_f, factor, width, ranges, means, quadrature::default_tolerance,
                                 {fibration_.panels, witness_t.data(), witness_g.data()});
  for (std::size_t p = 0; p < count; ++p) {
    if (std::isnan(integrals[p].log_value)) refuse_nan();
    const double share = std::exp(integrals[p].log_value);
    if (share > 1e-12 && !(integrals[p].error < harmful_error)) ++notes_.unconverged;
    if (integrals[p].overlooked) ++notes_.overlooked;
    double* row = &rows[p * (1 + width)];
    row[0] = share;
    for (std::size_t c = 0; c < width; ++c) row[1 + c] = share * means[p * width + c];
  }
  return rows;
}

}  // namespace coarea::detail::fibres
