#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "pricing/whole/form/diagram.hpp"
#include "pricing/whole/form/shapes.hpp"

namespace coarea::detail::whole {

/// Turns a contract's expressions into nodes of a diagram, or throws an Obstacle.
class Reader {
 public:
  /// `dates` start at 0, and `assets` are the model's that the expressions read, in order.
  Reader(const std::vector<const Expression*>& in_order, const std::vector<double>& dates,
         const std::vector<std::size_t>& assets, Factors& factors, Diagram& diagram);

  Multiple value(const Expression& e);
  /// Of a number or an expression of one date, or else null.
  const Sum* on_its_date(const Expression& e);
  [[nodiscard]] std::size_t date_index(double time) const;

 private:
  /// An expression's value, or whether it passes a threshold.
  struct Question {
    const Expression* e;
    bool compares = false;
    double threshold = 0;
    bool strict = false;

    bool operator<(const Question& other) const {
      return std::tie(e, compares, threshold, strict) <
             std::tie(other.e, other.compares, other.threshold, other.strict);
    }
  };

  /// An expression of one date, apart from that date.
  struct Formula {
    std::vector<double> numbers;
    std::vector<const Shape*> children;

    bool operator<(const Formula& other) const {
      return std::tie(numbers, children) < std::tie(other.numbers, other.children);
    }
  };

  /// By the expression's bounds alone.
  static bool is_decided(const Question& question);
  void note_shape(const Expression& e);
  [[nodiscard]] std::size_t asset_index(std::size_t asset) const;
  [[nodiscard]] std::vector<Question> needed_for(const Question& question);
  const Expression* by_cases(const Expression& sum);
  const Sum* sum_of_shape(const Question& question);
  Multiple answer(const Question& question, std::vector<Multiple> parts);
  Multiple any_of(std::vector<Multiple> events);
  Multiple survival(const Expression& e);

  const std::vector<double>& dates_;
  const std::vector<std::size_t>& assets_;
  Factors& factors_;
  Diagram& diagram_;
  Formula formula_;
  std::map<Formula, std::optional<Shape>> formulas_;
  std::unordered_map<const Expression*, const Shape*> shapes_;
  std::map<std::tuple<const Shape*, bool, double, bool>, Sum> sums_;
  std::map<Question, Multiple> answers_;
  std::unordered_map<const Expression*, Expression::Pointer> cases_;
  /// What is known by its address must live on.
  std::vector<Expression::Pointer> kept_;
};

}  // namespace coarea::detail::whole
