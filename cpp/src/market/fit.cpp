#include "market/fit.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "market/limits.hpp"
#include "market/positive_matrix.hpp"
#include "market/smile.hpp"

namespace coarea::detail {
namespace {

/// A smooth fit that misses by more than this on average, in volatility, is done again. Then a
/// smile that misses by a third of it may be rough, if that leaves no more than this ratio of its
/// miss.
constexpr double acceptable_miss = 4.5e-4;
constexpr double worthwhile_ratio = 0.95;
constexpr int max_iterations = 100;

double expiry_of(const LocalSurface& surface, std::size_t smile) {
  return surface.quotes.expiry[surface.quotes.smiles[smile][0]];
}

StrikeGrid grid_of_fit(const LocalSurface& surface) {
  return {typical_vol(surface) * std::sqrt(expiry_of(surface, 0)), reach_of_fit(surface)};
}

/// The exact curvature, moved by `caution` towards the positive one, and further until it is
/// positive itself.
PositiveMatrix factorise(const Smile::Curvature& curvature, double& caution) {
  for (double ridge = 0; ridge < 1e6;) {
    Rows matrix = curvature.exact;
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        matrix[i][j] += caution * (curvature.positive[i][j] - matrix[i][j]);
      matrix[i][i] += ridge;
    }
    PositiveMatrix factor(matrix);
    if (factor.positive()) return factor;
    if (caution == 1) ridge = std::max(1e-12, 100 * ridge);
    caution = std::clamp(4 * caution, 1.0 / 64, 1.0);
  }
  throw std::invalid_argument("vol could not be fitted: are its strikes prices, like the spot?");
}

/// Newton's method with a line search. Leaves the smile evaluated at the result.
std::vector<double> minimise(Smile& smile, std::vector<double> point,
                             const std::vector<double>& start) {
  double value = smile.evaluate(point, start);
  double caution = 1;
  double previous = 0;
  std::optional<PositiveMatrix> factor;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const auto gradient = smile.gradient();
    const bool fresh = !factor;
    if (fresh) factor = factorise(smile.curvature(), caution);
    const auto step = factor->solve(gradient);
    double longest = 0;
    for (const double move : step) longest = std::max(longest, std::abs(move));
    const double promised = dot(gradient, step);
    // The next step would be under 1e-6, or its gain lost in rounding.
    const bool last = longest < (caution > 0 ? 1e-6 : fresh ? 3e-4 : 1e-5) || promised < 1e-19;
    // Near the optimum the curvature, which is most of the cost, hardly changes.
    if (caution > 0 || longest > (fresh ? 0.05 : 0.2 * previous)) factor.reset();
    previous = longest;
    double length = std::min(1.0, 0.7 / longest);
    auto trial = point;
    for (int halvings = 0;; ++halvings, length /= 2) {
      for (std::size_t p = 0; p < point.size(); ++p) trial[p] = point[p] - length * step[p];
      const double found = smile.evaluate(trial, start);
      if (last) return trial;
      if (found <= value - 0.1 * length * promised) {
        value = found;
        break;
      }
      if (halvings < 12) continue;
      smile.evaluate(point, start);
      return point;
    }
    point = trial;
    caution = length < 0.5 ? std::clamp(4 * caution, 0.25, 1.0) : caution > 0.2 ? caution / 8 : 0;
  }
  return point;
}

struct Fit {
  std::vector<Piece> pieces;
  double mean_miss = 0;
  // By smile.
  std::vector<double> misses;
  Rows coefficients;
};

/// Every smile is smooth, unless the smooth fit is given.
Fit fit_smiles(const LocalSurface& surface, const Fit* smooth) {
  const double typical = typical_vol(surface);
  const StrikeGrid grid = grid_of_fit(surface);
  const Flattening flattening(surface, typical);
  const auto& smiles = surface.quotes.smiles;
  auto values = grid.time_values_today();
  Fit fit;
  bool ends_rough = false;
  const auto attempt = [&](std::size_t index, bool rough, double most_miss) {
    Smile smile(surface, index, grid, typical, flattening, knots_for(surface, index, typical),
                rough);
    const auto guess = smooth == nullptr ? smile.first_guess() : smooth->coefficients[index];
    const auto log_vol = minimise(smile, guess, values);
    const double miss = smile.mean_miss() * typical;
    if (miss > most_miss) return false;
    const auto latest = smile.pieces(log_vol);
    ends_rough = rough;
    fit.coefficients.push_back(log_vol);
    values = smile.time_values();
    fit.pieces.insert(fit.pieces.end(), latest.begin(), latest.end());
    fit.misses.push_back(miss);
    fit.mean_miss += miss * static_cast<double>(smiles[index].size()) /
                     static_cast<double>(surface.quotes.vol.size());
    return true;
  };
  for (std::size_t index = 0; index < smiles.size(); ++index) {
    const double miss = smooth == nullptr ? 0 : smooth->misses[index];
    if (miss < acceptable_miss / 3 || !attempt(index, true, worthwhile_ratio * miss))
      attempt(index, false, HUGE_VAL);
  }
  // After the last expiry, a rough smile goes on without its detail.
  if (ends_rough) {
    fit.pieces.push_back(fit.pieces[fit.pieces.size() - 2]);
    fit.pieces.back().end = 2 * max_years;
  }
  return fit;
}

/// How the time values, the gradient and, at fixed coefficients, the pieces move with one of a
/// smile's inputs.
struct Response {
  std::vector<double> values;
  std::vector<double> gradient;
  Rows pieces = {};
};

/// By central differences, which are exact to some nine digits here: nothing is solved for again.
std::vector<Response> market_responses(Smile& smile, const std::vector<double>& log_vol,
                                       const std::vector<double>& start, double bump) {
  const Smile::Market base = smile.market();
  std::vector<Response> responses(1 + base.drop_share.size());
  for (std::size_t input = 0; input < responses.size(); ++input) {
    Response& response = responses[input];
    response = {std::vector<double>(start.size(), 0.0), std::vector<double>(log_vol.size(), 0.0)};
    response.pieces.assign(smile.piece_maps().size(), response.gradient);
    for (const double move : {-bump, bump}) {
      Smile::Market market = base;
      (input == 0 ? market.log_forward : market.drop_share[input - 1]) += move;
      smile.set_market(market);
      smile.evaluate(log_vol, start);
      const auto gradient = smile.gradient();
      for (std::size_t i = 0; i < start.size(); ++i)
        response.values[i] += smile.time_values()[i] / (2 * move);
      const auto pieces = smile.pieces(log_vol);
      for (std::size_t p = 0; p < gradient.size(); ++p) {
        response.gradient[p] += gradient[p] / (2 * move);
        for (std::size_t i = 0; i < pieces.size(); ++i)
          response.pieces[i][p] += pieces[i].log_vol[p] / (2 * move);
      }
    }
  }
  smile.set_market(base);
  return responses;
}

/// Takes derivatives of the time values, by block of inputs and node, from one expiry to the next.
class Differentiator {
 public:
  explicit Differentiator(const LocalSurface& surface)
      : surface_(surface),
        typical_(typical_vol(surface)),
        flattening_(surface, typical_),
        grid_(grid_of_fit(surface)),
        values_(grid_.time_values_today()) {}

  Sensitivity run() {
    const auto& pieces = surface_.pieces;
    for (std::size_t index = 0; index < surface_.quotes.smiles.size(); ++index) {
      const std::size_t last = surface_.piece_at(expiry_of(surface_, index));
      Smile smile(surface_, index, grid_, typical_, flattening_, pieces[last].basis,
                  pieces[last].rough);
      if (out_.rows.size() + smile.piece_maps().size() != last + 1)
        throw std::invalid_argument("the stored fit is damaged");
      differentiate(smile, index, pieces[last].log_vol);
    }
    if (out_.rows.size() < pieces.size()) out_.rows.push_back(out_.rows[out_.rows.size() - 2]);
    return out_;
  }

 private:
  using Blocks = std::vector<std::vector<Lanes>>;

  /// Adds the rows of the smile's pieces.
  void differentiate(Smile& smile, std::size_t index, const std::vector<double>& log_vol) {
    const double bump = 1e-5 * typical_ * std::sqrt(expiry_of(surface_, index));
    const auto responses = market_responses(smile, log_vol, values_, bump);
    smile.evaluate(log_vol, values_);
    values_ = smile.time_values();
    smile.gradient();
    const auto curvature = smile.curvature();
    Blocks moves;  // at first, of the gradient
    for (auto& block : tangents_) moves.push_back(smile.carry(block, curvature));

    const auto add = [&](Sensitivity::Input input, const Response& response, double scale) {
      const std::size_t lane = out_.inputs.size() % Lanes::count;
      out_.inputs.push_back(input);
      if (lane == 0) {
        tangents_.emplace_back(grid_.size());
        moves.emplace_back(log_vol.size());
      }
      for (std::size_t i = 0; i < response.values.size(); ++i)
        tangents_.back()[i].add(lane, response.values[i]);
      for (std::size_t p = 0; p < log_vol.size(); ++p)
        moves.back()[p].add(lane, scale * response.gradient[p]);
    };
    const std::size_t by_forward = out_.inputs.size();
    add({Sensitivity::Input::log_reference, index}, responses[0], 1);
    for (std::size_t i = 1; i < responses.size(); ++i)
      add({Sensitivity::Input::drop_share, smile.first_drop() + i - 1}, responses[i], 1);
    const auto& quotes = surface_.quotes.smiles[index];
    for (std::size_t q = 0; q < quotes.size(); ++q) {
      add({Sensitivity::Input::vol, quotes[q]}, {{}, curvature.quote_tangents[q]},
          smile.slope_by_vol(q));
    }

    double caution = 0;
    const PositiveMatrix factor = factorise(curvature, caution);
    for (std::size_t block = 0; block < moves.size(); ++block) {
      moves[block] = factor.solve(moves[block]);
      for (std::size_t p = 0; p < log_vol.size(); ++p) {
        const Lanes move = moves[block][p] = -1.0 * moves[block][p];
        const auto& by_coefficient = curvature.tangents[p / Lanes::count];
        for (std::size_t i = 0; i < grid_.size(); ++i)
          tangents_[block][i] += by_coefficient[i].get(p % Lanes::count) * move;
      }
    }
    for (std::size_t piece = 0; piece < smile.piece_maps().size(); ++piece) {
      add_rows(smile.piece_maps()[piece], moves);
      for (std::size_t p = 0; p < log_vol.size(); ++p)
        out_.rows.back()[p][by_forward] += responses[0].pieces[piece][p];
    }
  }

  void add_rows(const Rows& map, const Blocks& moves) {
    Rows& rows = out_.rows.emplace_back();
    for (const auto& weights : map) {
      auto& row = rows.emplace_back();
      for (const auto& block : moves) {
        Lanes sum;
        for (std::size_t p = 0; p < weights.size(); ++p) {
          if (weights[p] != 0) sum += weights[p] * block[p];
        }
        for (std::size_t lane = 0; lane < Lanes::count; ++lane) row.push_back(sum.get(lane));
      }
      row.resize(out_.inputs.size());
    }
  }

  const LocalSurface& surface_;
  double typical_;
  Flattening flattening_;
  StrikeGrid grid_;
  std::vector<double> values_;
  Blocks tangents_;
  Sensitivity out_;
};

}  // namespace

// The median over the expiries of the volatility nearest the forward.
double typical_vol(const LocalSurface& surface) {
  const Quotes& quotes = surface.quotes;
  std::vector<double> vols;
  for (const auto& smile : quotes.smiles) {
    const double log_forward = surface.log_reference(quotes.expiry[smile[0]]);
    const auto distance = [&](auto q) {
      return std::abs(std::log(quotes.strike[q]) - log_forward);
    };
    vols.push_back(quotes.vol[*std::min_element(
        smile.begin(), smile.end(), [&](auto a, auto b) { return distance(a) < distance(b); })]);
  }
  std::sort(vols.begin(), vols.end());
  return std::exp2(std::round(2 * std::log2(vols[vols.size() / 2])) / 2);
}

double reach_of_fit(const LocalSurface& surface) {
  const Quotes& quotes = surface.quotes;
  double reach = 0;
  for (const auto& smile : quotes.smiles) {
    const double expiry = quotes.expiry[smile[0]];
    const double log_forward = surface.log_reference(expiry);
    for (const std::size_t q : smile) {
      const double distance = std::abs(std::log(quotes.strike[q]) - log_forward);
      reach = std::max(reach, distance + 6 * quotes.vol[q] * std::sqrt(expiry));
    }
  }
  return std::min(reach, 20.0);
}

std::vector<Piece> fit_pieces(const LocalSurface& surface) {
  const Fit smooth = fit_smiles(surface, nullptr);
  return smooth.mean_miss > acceptable_miss ? fit_smiles(surface, &smooth).pieces : smooth.pieces;
}

Sensitivity differentiate_fit(const LocalSurface& surface) { return Differentiator(surface).run(); }

}  // namespace coarea::detail
