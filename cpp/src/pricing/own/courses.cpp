#include "pricing/own/courses.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace coarea::detail {
namespace {

/// What a register may do along a fibre, as bits.
using Motions = unsigned;
constexpr Motions rising = 1;
constexpr Motions falling = 2;
constexpr Motions flat = 4;  // no price moves it there
constexpr Motions idle = 8;  // prices move it, but not along the fibre, which would miss a boundary
constexpr Motions either_way = rising | falling;

Motions motion_of(double slope) { return slope > 0 ? rising : slope < 0 ? falling : idle; }

Motions reversed(Motions a) { return (a & rising) << 1U | (a & falling) >> 1U | (a & ~either_way); }

Motions added(Motions a, Motions b) {
  const auto beside = [](Motions own, Motions other) {
    return (other & flat) != 0 ? own : (other & idle) != 0 ? own & ~flat : own & other;
  };
  const bool opposed = (a & reversed(b) & either_way) != 0;
  return beside(a, b) | beside(b, a) | (opposed ? either_way | idle : 0);
}

Recipe::Course course_of(Motions motions) {
  motions &= ~flat;
  return motions == rising    ? Recipe::Course::rises
         : motions == falling ? Recipe::Course::falls
                              : Recipe::Course::unknown;
}

bool is_sum_of_prices(const Program& program, const Code& code, const Code::Operation& op) {
  return op.kind == Code::Kind::linear && code.inputs[op.last - 1].source < program.price_registers;
}

Motions motions_of(const Program& program, const Code& code, const Code::Operation& op,
                   const std::vector<Motions>& motions) {
  using Kind = Code::Kind;
  const Register a = code.inputs[op.first].source;
  const Register b = code.inputs[op.last - 1].source;
  const auto times = [&](Motions own, Register factor) {
    const auto [lowest, highest] = program.ranges[factor];
    const bool may_vanish = (motions[factor] & flat) != 0 && lowest <= 0 && highest >= 0;
    return (highest > 0 ? own : 0) | (lowest < 0 ? reversed(own) : 0) | (may_vanish ? flat : 0);
  };
  if (op.kind == Kind::times) return added(times(motions[a], b), times(motions[b], a));
  if (op.kind == Kind::ratio) return added(times(motions[a], b), times(reversed(motions[b]), a));
  Motions all = op.kind == Kind::linear ? flat : 0;
  for (auto i = op.first; i < op.last; ++i) {
    const auto [source, number] = code.inputs[i];
    const Motions own = motions[source];
    all = op.kind == Kind::linear ? added(all, number > 0 ? own : reversed(own)) : all | own;
  }
  // An event that changes along the fibre makes a jump, up or down.
  if (op.is_event()) return (all & either_way) != 0 ? either_way : 0;
  return all;
}

// Where steps add, a sum of log-prices is a sum of steps, and a return ignores the earlier ones.
Motions motions_by_steps(const Program& program, const Code& code, const Code::Operation& sum,
                         const std::vector<double>& direction) {
  const std::size_t n = program.assets;
  std::vector<double> weights(code.inputs[sum.last - 1].source + 1, 0.0);
  for (auto i = sum.first; i < sum.last; ++i)
    weights[code.inputs[i].source] = code.inputs[i].number;
  Motions all = flat;
  for (std::size_t i = weights.size(); i-- > n;) {
    if (std::abs(weights[i]) > 1e-12) all = added(all, motion_of(weights[i] * direction[i - n]));
    weights[i - n] += weights[i];
  }
  return all;
}

/// Knows the registers that are always one of an asset's log-prices, or a constant, but for an
/// offset.
class Selections {
 public:
  explicit Selections(const Program& program)
      : assets_(program.assets), spans_(program.registers()) {
    for (std::size_t i = 0; i < program.price_registers; ++i)
      spans_[i] = Span{i % assets_, i / assets_, i / assets_};
  }

  // A constant moves as today's price does.
  void note(const Program& program, const Code& code, const Code::Operation& extreme) {
    std::optional<Span> all = spans_[code.inputs[extreme.last - 1].source];
    for (auto i = extreme.first; i < extreme.last && all; ++i) {
      const Register source = code.inputs[i].source;
      const auto own = source == program.never ? Span{all->asset, 0, 0} : spans_[source];
      if (!own || own->asset != all->asset) return;
      all = Span{all->asset, std::min(all->first, own->first), std::max(all->last, own->last)};
    }
    spans_[extreme.out] = all;
  }

  /// Where steps add, the motions of one such register less an earlier one, as in a drawdown.
  [[nodiscard]] std::optional<Motions> of_difference(const Code& code, const Code::Operation& sum,
                                                     const std::vector<double>& direction) const {
    if (sum.last - sum.first != 2) return std::nullopt;
    for (const std::uint32_t side : {0U, 1U}) {
      const auto later = code.inputs[sum.first + side].source;
      const double weight = code.inputs[sum.first + side].number;
      const auto [earlier, other_weight] = code.inputs[sum.last - 1 - side];
      const auto& to = spans_[later];
      const auto& from = spans_[earlier];
      if (weight != -other_weight || !to || !from || to->asset != from->asset ||
          from->last > to->first)
        continue;
      // Every piece spans the steps between the two, and may span the others.
      const auto of_step = [&](std::size_t step) {
        return motion_of(weight * direction[step * assets_ + to->asset]);
      };
      Motions all = flat;
      for (std::size_t step = from->first; step < to->last; ++step) {
        const bool always = step >= from->last && step < to->first;
        all = added(all, of_step(step) | (always ? 0 : flat));
      }
      return all;
    }
    return std::nullopt;
  }

 private:
  /// Its dates, counted in steps from today.
  struct Span {
    std::size_t asset;
    std::size_t first;
    std::size_t last;
  };

  std::size_t assets_;
  std::vector<std::optional<Span>> spans_;
};

}  // namespace

Recipe::Course course_along(const Dynamics& dynamics, const Program& program, const Code& statistic,
                            Register tested, const Aim& aim) {
  const std::size_t n = program.assets;
  std::vector<Motions> motions(program.registers(), flat);
  for (std::size_t i = n; i < program.price_registers; ++i)
    motions[i] = added(motions[i - n], motion_of(aim.direction[i - n]));
  Selections selections(program);
  for (const auto& op : statistic.operations) {
    Motions& own = motions[op.out] = motions_of(program, statistic, op, motions);
    if (op.is_extreme()) selections.note(program, statistic, op);
    if (op.kind != Code::Kind::linear || course_of(own) != Recipe::Course::unknown ||
        dynamics.curved)
      continue;
    own = is_sum_of_prices(program, statistic, op)
              ? motions_by_steps(program, statistic, op, aim.direction)
              : selections.of_difference(statistic, op, aim.direction).value_or(own);
  }
  return course_of(motions[tested]);
}

std::vector<bool> served_by_one_fibre(const Program& program) {
  std::vector<Motions> motions(program.price_registers, rising);
  motions.resize(program.registers(), flat);
  std::vector<bool> served(program.registers(), true);
  for (const auto& op : program.code.operations) {
    if (op.kind == Code::Kind::pay) continue;
    motions[op.out] = motions_of(program, program.code, op, motions);
    served[op.out] = course_of(motions[op.out]) != Recipe::Course::unknown ||
                     is_sum_of_prices(program, program.code, op);
  }
  return served;
}

}  // namespace coarea::detail
