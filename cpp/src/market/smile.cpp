#include "market/smile.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/linear_algebra.hpp"
#include "market/black.hpp"
#include "market/limits.hpp"

namespace coarea::detail {
namespace {

// Lengths are in typical deviations at the expiry, and misses in typical volatilities.
constexpr double closest_knots = 0.07;
constexpr double widest_knots = 0.8;
/// Quotes closer together than this share one vote.
constexpr double closest_votes = 0.1;
/// The loss is a square for smaller misses, and linear for larger ones.
constexpr double robust_miss = 0.002;
constexpr double rough_robust_miss = 0.001;
/// The weights of the squared second and first derivatives of the log volatility.
constexpr double stiffness = 1e-7;
constexpr double tension = 3e-6;
constexpr double rough_relief = 0.001;
/// Beyond the quotes, a slope dies out over this length.
constexpr double wing_length = 0.2;
/// How far the log volatility there may stray from its mean over the last deviation quoted.
constexpr double wing_fall = 0.4;
constexpr double wing_rise = 0.6;

/// Time values pass through a smooth maximum with 0, of this width, before they are turned into
/// volatilities. So quotes beyond some six deviations, which no grid resolves, lose their say.
constexpr double least_value = 1e-9;

std::vector<double> product(const Rows& matrix, const std::vector<double>& x) {
  std::vector<double> out;
  out.reserve(matrix.size());
  for (const auto& row : matrix) out.push_back(dot(row, x));
  return out;
}

double expiry_before(const LocalSurface& surface, std::size_t smile) {
  return smile == 0 ? 0 : surface.quotes.expiry[surface.quotes.smiles[smile - 1][0]];
}

}  // namespace

SplineBasis knots_for(const LocalSurface& surface, std::size_t smile, double typical) {
  const auto& quotes = surface.quotes.smiles[smile];
  const double expiry = surface.quotes.expiry[quotes[0]];
  const double deviation = typical * std::sqrt(expiry);
  const double log_forward = surface.log_reference(expiry);
  const auto scale = [&](double knot) { return std::hypot(deviation, knot - log_forward); };
  const double lowest = std::log(surface.quotes.strike[quotes.front()]);
  std::vector<double> knots{lowest - 1.25 * deviation, lowest - 0.5 * deviation, lowest};
  for (const std::size_t quote : quotes) {
    const double knot = std::log(surface.quotes.strike[quote]);
    const double gap = knot - knots.back();
    if (gap < closest_knots * std::hypot(deviation, 1.6 * (knot - log_forward))) continue;
    const double parts = std::ceil(gap / (widest_knots * scale(knot - gap / 2)));
    for (auto left = static_cast<int>(parts); left-- > 0;)
      knots.push_back(knot - gap * left / parts);
  }
  const double highest = std::log(surface.quotes.strike[quotes.back()]);
  knots.push_back(highest + 0.5 * deviation);
  knots.push_back(highest + 1.25 * deviation);
  return SplineBasis(knots);
}

Smile::Smile(const LocalSurface& surface, std::size_t smile, const StrikeGrid& grid, double typical,
             const Flattening& flattening, SplineBasis basis, bool rough)
    : surface_(surface),
      quotes_(surface.quotes.smiles[smile]),
      grid_(grid),
      basis_(std::move(basis)),
      rough_(rough),
      expiry_(surface.quotes.expiry[quotes_[0]]),
      typical_(typical),
      deviation_(typical * std::sqrt(expiry_)),
      pieces_(basis_, deviation_, expiry_before(surface, smile), expiry_, flattening, rough),
      market_{surface.log_reference(expiry_), {}} {
  add_spans(expiry_before(surface, smile));
  add_penalty();
  const auto& strike = surface.quotes.strike;
  for (std::size_t q = 0; q < quotes_.size(); ++q) {
    const bool inner = q > 0 && q + 1 < quotes_.size();
    const double gap = inner ? std::log(strike[quotes_[q + 1]] / strike[quotes_[q - 1]]) / 2 : 1e9;
    weights_.push_back(std::min(1.0, gap / (closest_votes * deviation_)));
  }
  set_market(market_);
}

void Smile::add_spans(double start) {
  const auto drops = surface_.forward.drops();
  while (first_drop_ < drops.size() && drops[first_drop_].time <= start + same_date) ++first_drop_;
  std::size_t next = first_drop_;
  const auto& ends = pieces_.ends();
  for (std::size_t piece = 0; piece < ends.size(); ++piece) {
    for (; next < drops.size() && drops[next].time <= ends[piece] + same_date; ++next) {
      spans_.push_back({drops[next].time - start, piece, true, {}});
      start = drops[next].time;
      const double paid = drops[next].amount * std::exp(-surface_.log_reference(start));
      market_.drop_share.push_back(paid / (1 + paid));
    }
    if (ends[piece] > start + same_date) spans_.push_back({ends[piece] - start, piece, false, {}});
    start = ends[piece];
  }
}

void Smile::add_penalty() {
  const std::size_t size = basis_.size();
  std::vector<double> x;
  x.reserve(size);
  for (std::size_t i = 0; i < size; ++i) x.push_back(basis_.centre(i) / deviation_);
  const double lowest = std::log(surface_.quotes.strike[quotes_.front()]) / deviation_;
  const double highest = std::log(surface_.quotes.strike[quotes_.back()]) / deviation_;
  const double relief = rough_ ? rough_relief : 1;
  penalty_.assign(size, std::vector<double>(size, 0.0));
  add_roughness(penalty_, x, 2, [&](double /*x*/) { return relief * stiffness; });
  add_roughness(penalty_, x, 1, [&](double at) {
    const bool wing = at < lowest || at > highest;
    return relief * tension + (wing ? stiffness / (wing_length * wing_length) : 0);
  });

  for (std::size_t i = 0; i < size; ++i)
    walls_.push_back({{{i, 1.0}}, std::log(typical_ / 4), std::log(typical_ * 12)});
  for (const std::size_t outer : {std::size_t{0}, std::size_t{1}, size - 2, size - 1}) {
    Wall wall{{{outer, 1.0}}, -wing_fall, wing_rise};
    for (std::size_t i = 2; i + 2 < size; ++i) {
      if (std::abs(x[i] - x[outer < 2 ? 2 : size - 3]) < 1) wall.terms.emplace_back(i, 0.0);
    }
    for (std::size_t i = 1; i < wall.terms.size(); ++i)
      wall.terms[i].second = -1 / static_cast<double>(wall.terms.size() - 1);
    walls_.push_back(std::move(wall));
  }
}

std::array<double, 3> Smile::Wall::at(const std::vector<double>& log_vol) const {
  constexpr double strength = 1e-3;
  double x = 0;
  for (const auto& [i, weight] : terms) x += weight * log_vol[i];
  const double excess = x - std::clamp(x, low, high);
  const double square = strength * excess * excess;
  return {square * excess * excess, 4 * square * excess, 12 * square};
}

void Smile::set_market(Market market) {
  market_ = std::move(market);
  pieces_.centre_on(basis_, market_.log_forward);
  nodes_.clear();
  for (const double x : grid_.moneyness) nodes_.push_back(basis_.at(x + market_.log_forward));
  readings_.clear();
  for (const std::size_t quote : quotes_)
    readings_.push_back(
        grid_.reading(std::log(surface_.quotes.strike[quote]) - market_.log_forward));
  auto share = market_.drop_share.begin();
  for (Span& span : spans_) {
    if (!span.pays) continue;
    span.dividend = grid_.dividend(*share, 1 / (1 - *share));
    ++share;
  }
}

// Each knot starts at the median of the three nearest quotes, which one wild quote cannot move.
std::vector<double> Smile::first_guess() const {
  std::vector<double> guess;
  const std::size_t last = quotes_.size() - 1;
  std::size_t q = 0;
  for (const double knot : basis_.knots()) {
    while (q < last && std::log(surface_.quotes.strike[quotes_[q]]) < knot - 1e-12) ++q;
    const std::size_t middle = last < 2 ? q : std::clamp<std::size_t>(q, 1, last - 1);
    const auto vol = [&](std::size_t i) { return surface_.quotes.vol[quotes_[std::min(i, last)]]; };
    std::array near{vol(middle), vol(middle + 1), vol(middle == 0 ? 0 : middle - 1)};
    std::sort(near.begin(), near.end());
    guess.push_back(std::log(std::clamp(near[1], typical_ / 4, typical_ * 8)));
  }
  return guess;
}

std::vector<Piece> Smile::pieces(const std::vector<double>& log_vol) const {
  std::vector<Piece> out;
  const auto& ends = pieces_.ends();
  out.reserve(ends.size());
  for (std::size_t i = 0; i < ends.size(); ++i)
    out.push_back({ends[i], expiry_, basis_, product(piece_maps()[i], log_vol),
                   rough_ && i + 1 == ends.size()});
  return out;
}

Smile::Loss Smile::loss(std::size_t quote) const {
  const double moneyness = std::log(surface_.quotes.strike[quotes_[quote]]) - market_.log_forward;
  const double quoted = surface_.quotes.vol[quotes_[quote]] * std::sqrt(expiry_);
  // The deviation that a time value implies, and its two derivatives, over the typical one.
  const auto implied = [&](double value) {
    const double root = std::hypot(value, 2 * least_value);
    const double floored =
        value > 0 ? (value + root) / 2 : 2 * least_value * least_value / (root - value);
    const double s = implied_deviation(moneyness, floored, quoted);
    const double vega = std::max(time_value_slope(moneyness, s), 1e-100);
    const double first = s > 11.9 ? 0 : floored / root / vega;
    const double volga = moneyness * moneyness / (s * s * s) - s / 4;
    const double second =
        first * (2 * least_value * least_value / (root * root * floored) - volga * first);
    return std::array{s / deviation_, first / deviation_, second / deviation_};
  };
  const auto model = implied(readings_[quote].of(values_));
  const auto target = implied(time_value(moneyness, quoted));
  const double miss = model[0] - target[0];
  const double root = std::hypot(1.0, miss / (rough_ ? rough_robust_miss : robust_miss));
  const double weight = weights_[quote] / root;
  const double second = weight / (root * root);
  const double target_by_vol = target[1] * time_value_slope(moneyness, quoted) * std::sqrt(expiry_);
  return {miss,
          weights_[quote] * miss * miss / (1 + root),
          weight * miss * model[1],
          second * model[1] * model[1] + weight * miss * model[2],
          weight * model[1] * model[1],
          -second * model[1] * target_by_vol};
}

double Smile::evaluate(const std::vector<double>& log_vol, const std::vector<double>& start) {
  log_vol_ = log_vol;
  values_ = start;
  periods_.clear();
  std::vector<double> at_nodes(grid_.size());
  // A step damps the kinks that a new shape leaves, and the next is accurate.
  const int least_steps = rough_ || piece_maps().size() == 1 ? 2 : 1;
  for (const Span& span : spans_) {
    const auto coefficients = product(piece_maps()[span.piece], log_vol);
    for (std::size_t i = 0; i < grid_.size(); ++i) {
      at_nodes[i] = 0;
      for (std::size_t j = 0; j < 4; ++j)
        at_nodes[i] += nodes_[i].weight[j] * coefficients[nodes_[i].index[j]];
    }
    periods_.emplace_back(grid_, at_nodes, span.length, expiry_, least_steps).advance(values_);
    const auto before = values_;
    for (std::size_t i = 0; i < span.dividend.size(); ++i) values_[i] = span.dividend[i].of(before);
  }
  double total = dot(log_vol, product(penalty_, log_vol)) / 2;
  for (const Wall& wall : walls_) total += wall.at(log_vol)[0];
  losses_.clear();
  for (std::size_t q = 0; q < quotes_.size(); ++q) total += losses_.emplace_back(loss(q)).value;
  return total;
}

double Smile::mean_miss() const {
  double total = 0;
  for (const Loss& loss : losses_) total += std::abs(loss.miss);
  return total / static_cast<double>(losses_.size());
}

std::vector<double> Smile::gradient() {
  auto total = product(penalty_, log_vol_);
  for (const Wall& wall : walls_) {
    const double slope = wall.at(log_vol_)[1];
    for (const auto& [i, weight] : wall.terms) total[i] += weight * slope;
  }
  std::vector<double> adjoint(grid_.size(), 0.0);
  for (std::size_t q = 0; q < quotes_.size(); ++q)
    readings_[q].add_adjoint(losses_[q].by_value, adjoint);
  by_node_.resize(spans_.size());
  for (std::size_t s = spans_.size(); s-- > 0;) {
    if (spans_[s].pays) {
      const auto after = std::exchange(adjoint, std::vector<double>(grid_.size(), 0.0));
      for (std::size_t i = 0; i < after.size(); ++i)
        spans_[s].dividend[i].add_adjoint(after[i], adjoint);
    }
    by_node_[s] = periods_[s].retreat(adjoint);
    std::vector<double> by_coefficient(total.size(), 0.0);
    for (std::size_t i = 0; i < grid_.size(); ++i) {
      for (std::size_t j = 0; j < 4; ++j)
        by_coefficient[nodes_[i].index[j]] += nodes_[i].weight[j] * by_node_[s][i];
    }
    const Rows& map = piece_maps()[spans_[s].piece];
    for (std::size_t c = 0; c < total.size(); ++c) {
      for (std::size_t p = 0; p < total.size(); ++p) total[p] += map[c][p] * by_coefficient[c];
    }
  }
  return total;
}

std::vector<Lanes> Smile::sweep(std::vector<Lanes>& tangents, std::size_t block) const {
  const std::size_t size = basis_.size();
  std::vector<Lanes> total(size);
  for (std::size_t s = 0; s < spans_.size(); ++s) {
    const Rows& map = piece_maps()[spans_[s].piece];
    std::vector<Lanes> moves;
    if (block < Lanes::blocks(size)) {
      std::vector<Lanes> coefficients(size);
      for (std::size_t c = 0; c < size; ++c) {
        for (std::size_t p = block * Lanes::count; p < std::min(size, (block + 1) * Lanes::count);
             ++p)
          coefficients[c].add(p % Lanes::count, map[c][p]);
      }
      moves.resize(grid_.size());
      for (std::size_t i = 0; i < grid_.size(); ++i) {
        for (std::size_t j = 0; j < 4; ++j)
          moves[i] += nodes_[i].weight[j] * coefficients[nodes_[i].index[j]];
      }
    }
    auto change = periods_[s].advance_tangents(tangents, moves);
    std::vector<Lanes> by_coefficient(size);
    for (std::size_t i = 0; i < grid_.size(); ++i) {
      // Half the term from the curvature of exp(-2 log_vol); the transpose brings the rest.
      if (!moves.empty()) change[i] += -by_node_[s][i] * moves[i];
      for (std::size_t j = 0; j < 4; ++j)
        by_coefficient[nodes_[i].index[j]] += nodes_[i].weight[j] * change[i];
    }
    for (std::size_t c = 0; c < size; ++c) {
      for (std::size_t p = 0; p < size; ++p) {
        if (map[c][p] != 0) total[p] += map[c][p] * by_coefficient[c];
      }
    }
    if (!spans_[s].pays) continue;
    const auto before = tangents;
    for (std::size_t i = 0; i < before.size(); ++i)
      tangents[i] = spans_[s].dividend[i].linear(before);
  }
  return total;
}

Smile::Curvature Smile::curvature() const {
  const std::size_t size = basis_.size();
  Curvature out{penalty_, {}, {}, Rows(quotes_.size(), std::vector<double>(size))};
  for (const Wall& wall : walls_) {
    const double second = wall.at(log_vol_)[2];
    for (const auto& [i, left] : wall.terms) {
      for (const auto& [j, right] : wall.terms) out.exact[i][j] += left * second * right;
    }
  }
  out.positive = out.exact;
  for (std::size_t block = 0; block < Lanes::blocks(size); ++block) {
    auto& tangents = out.tangents.emplace_back(grid_.size());
    // The change through the adjoints is the transpose of that through the time values.
    const auto half = sweep(tangents, block);
    const std::size_t first = block * Lanes::count;
    const std::size_t end = std::min(size, first + Lanes::count);
    for (std::size_t p = first; p < end; ++p) {
      for (std::size_t c = 0; c < size; ++c) {
        out.exact[c][p] += half[c].get(p - first);
        out.exact[p][c] += half[c].get(p - first);
      }
    }
    for (std::size_t q = 0; q < quotes_.size(); ++q) {
      const Lanes read = readings_[q].linear(tangents);
      for (std::size_t p = first; p < end; ++p) out.quote_tangents[q][p] = read.get(p - first);
    }
  }
  for (std::size_t q = 0; q < quotes_.size(); ++q) {
    const auto& row = out.quote_tangents[q];
    for (std::size_t p = 0; p < size; ++p) {
      for (std::size_t c = 0; c <= p; ++c) {  // PositiveMatrix reads the lower triangle
        out.exact[p][c] += losses_[q].by_value_value * row[p] * row[c];
        out.positive[p][c] += losses_[q].positive * row[p] * row[c];
      }
    }
  }
  return out;
}

std::vector<Lanes> Smile::carry(std::vector<Lanes>& tangents, const Curvature& curvature) const {
  auto total = sweep(tangents, Lanes::blocks(basis_.size()));
  for (std::size_t q = 0; q < quotes_.size(); ++q) {
    const Lanes slope = losses_[q].by_value_value * readings_[q].linear(tangents);
    for (std::size_t p = 0; p < total.size(); ++p)
      total[p] += curvature.quote_tangents[q][p] * slope;
  }
  return total;
}

}  // namespace coarea::detail
