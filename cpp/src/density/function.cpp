#include "coarea/function.hpp"

#include <algorithm>

#include "density/function_range.hpp"

namespace coarea {

using namespace detail::fibres;
using detail::dot;

Function::Function(Batch batch, std::size_t width)
    : form_(Form::callable), width_(width), batch_(std::move(batch)) {
  require_size("the number of components of a function", width);
  if (!batch_) throw std::invalid_argument("batch must be a function, got an empty one");
}

Function::Function(Form form, std::vector<double> weights)
    : form_(form), width_(1), weights_(std::move(weights)) {
  if (form != Form::linear) return;
  require_size("the length of weights", weights_.size());
  require_moderate("weights", weights_);
  double largest = 0;
  for (const double weight : weights_) largest = std::max(largest, std::abs(weight));
  if (largest < 1 / max_magnitude)
    detail::refuse("the largest of weights", "at least 1e-100 in size", largest);
}

void Function::operator()(const Points& x, double* out) const {
  if (form_ == Form::none || x.count == 0) return;
  if (form_ == Form::callable) return batch_(x, out);
  if (form_ == Form::linear) require_length("weights", weights_.size(), x.dim, "the dimension");
  for (std::size_t i = 0; i < x.count; ++i) {
    const double* point = x[i];
    double value = point[0];
    if (form_ == Form::max) {
      for (std::size_t j = 1; j < x.dim; ++j) value = std::max(value, point[j]);
    } else if (form_ == Form::min) {
      for (std::size_t j = 1; j < x.dim; ++j) value = std::min(value, point[j]);
    } else {
      value = form_ == Form::norm ? std::sqrt(dot(point, point, x.dim))
                                  : dot(weights_.data(), point, x.dim);
    }
    out[i] = value;
  }
}

Interval detail::fibres::range_of(const Function& h, const Distribution& law) {
  if (h.form() == Function::Form::callable) return {};
  // Each of the forms is least at one point of the box, and greatest at another.
  Reals least = law.lower;
  Reals most = law.upper;
  for (std::size_t j = 0; j < law.dim; ++j) {
    if (h.form() == Function::Form::norm) {
      least[j] = std::clamp(0.0, law.lower[j], law.upper[j]);
      most[j] = std::max(-law.lower[j], law.upper[j]);
    } else if (h.form() == Function::Form::linear) {
      if (h.weights()[j] < 0) std::swap(least[j], most[j]);
      if (h.weights()[j] == 0) least[j] = most[j] = 0;
    }
  }
  Interval range;
  h({least.data(), 1, law.dim}, &range.lower);
  h({most.data(), 1, law.dim}, &range.upper);
  return range;
}

}  // namespace coarea
