#include "quadrature/gauss_kronrod.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "quadrature/panel.hpp"

namespace coarea::detail::quadrature {
namespace {

constexpr std::size_t max_panels = 1000;  // for each integral
constexpr std::size_t panels_per_call = 512;
constexpr double died_out = 40;  // this far below the largest log_f
constexpr double underflow = 300;

/// One integral so far. Its sums are in units of exp(top).
struct Account {
  double top = -infinity;
  double first = infinity;
  double last = -infinity;
  std::size_t panels = 0;
  bool saw_nan = false;
  bool undefined = false;
  bool overlooked = false;
};

class Integrator {
 public:
  Integrator(const NodeFunction& log_f, const NodeFunction& g, std::size_t width,
             const std::vector<Range>& ranges, double tolerance, const Scrutiny& scrutiny)
      : log_f_(log_f),
        g_(g),
        columns_(width + 1),
        ranges_(ranges),
        tolerance_(tolerance),
        scrutiny_(scrutiny),
        accounts_(ranges.size()),
        totals_(ranges.size() * columns_) {}

  std::vector<Integral> run(std::vector<double>& means) {
    for (std::size_t owner = 0; owner < ranges_.size(); ++owner) open(owner);
    while (!next_.empty()) {
      panels_.swap(next_);
      next_.clear();
      readings_.assign(panels_.size(), {});
      sums_.assign(panels_.size() * columns_, {});
      const std::size_t step = std::max<std::size_t>(panels_per_call / (1 + columns_ / 16), 8);
      for (std::size_t p = 0; p < panels_.size(); p += step) {
        read(p, std::min(step, panels_.size() - p));
      }
      rescale();
      locate_edges();
      for (std::size_t begin = 0, end = 0; begin < panels_.size(); begin = end) {
        while (end < panels_.size() && panels_[end].owner == panels_[begin].owner) ++end;
        settle(begin, end);
      }
    }
    return results(means);
  }

 private:
  void add(std::size_t owner, double a, double b, double stretch) {
    if (!(a < b)) return;
    next_.push_back(Panel::between(owner, a, b, stretch));
    ++accounts_[owner].panels;
  }

  void open(std::size_t owner) {
    const auto [lower, upper, peak, width] = ranges_[owner];
    const double scale = std::max(width, 1e-12 * std::abs(peak) + 1e-290);
    if (!(lower < upper && std::isfinite(peak) && std::isfinite(scale))) {
      accounts_[owner].undefined = !(lower >= upper);
      return;
    }
    std::array<double, 4> cuts{-7, -2.3, 2.3, 7};
    for (double& cut : cuts) cut = std::clamp(peak + cut * scale, lower, upper);
    add(owner, lower, cuts[0], -std::max(scale, peak - cuts[0]));
    for (std::size_t j = 0; j < 3; ++j) {
      const double step = (cuts[j + 1] - cuts[j]) / scrutiny_.panels;
      for (int k = 0; k < scrutiny_.panels; ++k) {
        const bool last = k + 1 == scrutiny_.panels;
        add(owner, cuts[j] + k * step, last ? cuts[j + 1] : cuts[j] + (k + 1) * step, 0);
      }
    }
    add(owner, cuts[3], upper, std::max(scale, cuts[3] - peak));
  }

  void read(std::size_t first, std::size_t count) {
    const std::size_t nodes = count * panel_nodes;
    index_.resize(nodes);
    t_.resize(nodes);
    weight_.resize(nodes);
    log_.resize(nodes);
    for (std::size_t p = 0; p < count; ++p) {
      panels_[first + p].place(&t_[p * panel_nodes], &weight_[p * panel_nodes]);
      std::fill_n(&index_[p * panel_nodes], panel_nodes, panels_[first + p].owner);
    }
    log_f_({index_.data(), t_.data(), nodes}, log_.data());
    for (std::size_t p = 0; p < count; ++p) {
      const std::size_t at = p * panel_nodes;
      readings_[first + p] = inspect(panels_[first + p], &t_[at], &log_[at]);
      const double top = readings_[first + p].top;
      Row y{};
      for (std::size_t j = 1; j + 1 < panel_nodes; ++j) {
        const double relative = log_[at + j] - top;
        if (relative > -underflow) y[j] = weight_[at + j] * std::exp(relative);
      }
      sums_[(first + p) * columns_] = apply_rule(y);
      std::copy(y.begin(), y.end(), &weight_[at]);
    }
    if (columns_ > 1) read_g(first, count);
  }

  void read_g(std::size_t first, std::size_t count) {
    for (std::size_t p = first; p < first + count; ++p) raise_top(p);
    std::size_t kept = 0;
    for (std::size_t n = 0; n < count * panel_nodes; ++n) {
      if (!(log_[n] > accounts_[index_[n]].top - underflow)) weight_[n] = 0;
      if (weight_[n] == 0) continue;
      index_[kept] = index_[n];
      t_[kept++] = t_[n];
    }
    if (kept == 0) return;
    const std::size_t width = columns_ - 1;
    values_.resize(kept * width);
    g_({index_.data(), t_.data(), kept}, values_.data());
    for (std::size_t p = 0, row = 0; p < count; ++p) {
      const double* weight = &weight_[p * panel_nodes];
      const std::size_t first_row = row;
      for (std::size_t c = 0; c < width; ++c) {
        Row y{};
        row = first_row;
        for (std::size_t j = 0; j < panel_nodes; ++j) {
          if (weight[j] != 0) y[j] = weight[j] * values_[row++ * width + c];
        }
        sums_[(first + p) * columns_ + 1 + c] = apply_rule(y);
      }
      if (scrutiny_.witness_t == nullptr || row == first_row) continue;
      const std::size_t owner = panels_[first + p].owner;
      readings_[first + p].overlooked =
          contradicts(scrutiny_.witness_t[owner], scrutiny_.witness_g + owner * width,
                      &t_[first_row], &values_[first_row * width], row - first_row, width);
    }
  }

  void scale(Sum* sums, double log_factor) const {
    const double factor = log_factor > -2 * underflow ? std::exp(log_factor) : 0;
    for (Sum* sum = sums; sum != sums + columns_; ++sum) {
      *sum = {sum->value * factor, sum->magnitude * factor, sum->error * factor};
    }
  }

  void raise_top(std::size_t p) {
    double& top = accounts_[panels_[p].owner].top;
    if (readings_[p].top <= top) return;
    scale(&totals_[panels_[p].owner * columns_], top - readings_[p].top);
    top = readings_[p].top;
  }

  // Brings every panel to the units of its integral.
  void rescale() {
    for (std::size_t p = 0; p < panels_.size(); ++p) raise_top(p);
    for (std::size_t p = 0; p < panels_.size(); ++p) {
      scale(&sums_[p * columns_], readings_[p].top - accounts_[panels_[p].owner].top);
    }
  }

  [[nodiscard]] bool has_edge(std::size_t p) const {
    return readings_[p].edge.log_inside > accounts_[panels_[p].owner].top - died_out;
  }

  void locate_edges() {
    std::vector<Edge*> edges;
    index_.clear();
    for (std::size_t p = 0; p < panels_.size(); ++p) {
      if (!has_edge(p)) continue;
      edges.push_back(&readings_[p].edge);
      index_.push_back(panels_[p].owner);
    }
    t_.resize(edges.size());
    log_.resize(edges.size());
    for (int halving = 0; halving < 38 && !edges.empty(); ++halving) {
      for (std::size_t e = 0; e < edges.size(); ++e) {
        t_[e] = 0.5 * edges[e]->inside + 0.5 * edges[e]->outside;
      }
      log_f_({index_.data(), t_.data(), edges.size()}, log_.data());
      for (std::size_t e = 0; e < edges.size(); ++e) {
        if (!std::isfinite(log_[e])) {
          edges[e]->outside = t_[e];
          edges[e]->undefined_outside = std::isnan(log_[e]);
          continue;
        }
        edges[e]->inside = t_[e];
        edges[e]->log_inside = log_[e];
      }
    }
  }

  // Accepts or divides each of one integral's new panels.
  void settle(std::size_t begin, std::size_t end) {
    const std::size_t owner = panels_[begin].owner;
    Account& account = accounts_[owner];
    Sum* totals = &totals_[owner * columns_];
    const auto panels = static_cast<double>(std::max<std::size_t>(account.panels, 6));
    const double rounding = std::min(1e-15 * std::abs(account.top), 1.0);
    const double share = std::max(tolerance_ / panels, rounding);
    allowed_.resize(columns_);
    for (std::size_t c = 0; c < columns_; ++c) {
      // Unresolved panels may overstate the total, so they count for little.
      double total = totals[c].magnitude;
      for (std::size_t p = begin; p < end; ++p) {
        const Sum& sum = sums_[p * columns_ + c];
        total += std::max(sum.magnitude - sum.error, 1e-4 * sum.magnitude);
      }
      allowed_[c] = share * total;
    }
    for (std::size_t p = begin; p < end; ++p) {
      const Reading& reading = readings_[p];
      const Sum* sums = &sums_[p * columns_];
      account.saw_nan = account.saw_nan || reading.saw_nan;
      if (has_edge(p) && reading.edge.undefined_outside) account.undefined = true;
      const bool hides = reading.log_hidden > -infinity &&
                         reading.log_hidden > account.top + std::log(allowed_[0]);
      bool wanted = hides || has_edge(p);
      for (std::size_t c = 0; c < columns_; ++c) wanted = wanted || sums[c].error > allowed_[c];
      if (wanted && !account.undefined && panels_[p].divisible(ranges_[owner].width)) {
        if (account.panels < max_panels) {
          divide(p);
          continue;
        }
        if (hides) totals[0].error += totals[0].magnitude + sums[0].magnitude;
      }
      // If g outgrows f this far down, what underflows may matter too.
      const bool outgrown = reading.top < account.top - 0.7 * underflow;
      account.overlooked = account.overlooked || reading.overlooked;
      account.first = std::min(account.first, reading.first);
      account.last = std::max(account.last, reading.last);
      for (std::size_t c = 0; c < columns_; ++c) {
        totals[c].value += sums[c].value;
        totals[c].magnitude += sums[c].magnitude;
        totals[c].error += outgrown ? sums[c].magnitude : sums[c].error;
      }
    }
  }

  void divide(std::size_t p) {
    const auto [owner, a, b, stretch] = panels_[p];
    const Reading& reading = readings_[p];
    double left = stretch == 0 ? a + reading.cut * (b - a) : (stretch > 0 ? a : b) + 3 * stretch;
    double right = left;
    if (has_edge(p)) {
      left = std::min(reading.edge.inside, reading.edge.outside);
      right = std::max(reading.edge.inside, reading.edge.outside);
    }
    add(owner, a, left, stretch < 0 ? stretch - (b - left) : 0);
    add(owner, right, b, stretch > 0 ? stretch + (right - a) : 0);
  }

  std::vector<Integral> results(std::vector<double>& means) const {
    std::vector<Integral> integrals;
    integrals.reserve(ranges_.size());
    means.assign(ranges_.size() * (columns_ - 1), 0);
    for (std::size_t owner = 0; owner < ranges_.size(); ++owner) {
      const Account& account = accounts_[owner];
      const Sum* totals = &totals_[owner * columns_];
      const double mass = totals[0].value;
      double log_value = account.top + std::log(mass);
      double error = 0;
      for (std::size_t c = 0; c < columns_ && mass > 0; ++c) {
        if (totals[c].error != 0) error = std::max(totals[c].error / totals[c].magnitude, error);
        if (c > 0) means[owner * (columns_ - 1) + c - 1] = totals[c].value / mass;
      }
      if (account.undefined || (account.saw_nan && mass == 0)) {
        log_value = std::numeric_limits<double>::quiet_NaN();
        error = infinity;
      }
      integrals.push_back(
          {log_value, error, error <= tolerance_, account.first, account.last, account.overlooked});
    }
    return integrals;
  }

  const NodeFunction& log_f_;
  const NodeFunction& g_;
  std::size_t columns_;  // f, then f times each component of g
  const std::vector<Range>& ranges_;
  double tolerance_;
  Scrutiny scrutiny_;
  std::vector<Account> accounts_;
  std::vector<Sum> totals_;
  std::vector<Panel> panels_, next_;
  std::vector<Reading> readings_;
  std::vector<Sum> sums_;
  std::vector<std::size_t> index_;
  std::vector<double> t_, weight_, log_, values_, allowed_;
};

}  // namespace

std::vector<Integral> integrate_logs(const NodeFunction& log_f, const NodeFunction& g,
                                     std::size_t width, const std::vector<Range>& ranges,
                                     std::vector<double>& means, double tolerance,
                                     const Scrutiny& scrutiny) {
  return Integrator(log_f, g, width, ranges, tolerance, scrutiny).run(means);
}

std::vector<Integral> integrate_logs(const NodeFunction& log_f, const std::vector<Range>& ranges,
                                     double tolerance, const Scrutiny& scrutiny) {
  std::vector<double> no_means;
  return integrate_logs(log_f, {}, 0, ranges, no_means, tolerance, scrutiny);
}

Integral integrate_log(const std::function<double(double)>& log_f, const Range& range,
                       double tolerance) {
  const auto at_each = [&](const Nodes& nodes, double* out) {
    for (std::size_t i = 0; i < nodes.count; ++i) out[i] = log_f(nodes.t[i]);
  };
  return integrate_logs(at_each, {range}, tolerance).front();
}

}  // namespace coarea::detail::quadrature
