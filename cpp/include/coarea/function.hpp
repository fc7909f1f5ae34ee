// Functions of a random vector: the h that meets a threshold, and the g that is averaged.
#pragma once

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

namespace coarea {

/// A view of `count` points with `dim` coordinates each, row by row.
struct Points {
  const double* data;
  std::size_t count;
  std::size_t dim;

  const double* operator[](std::size_t row) const { return data + row * dim; }
};

/// A function of a point, with `width` components. Several threads may call it at once.
class Function {
 public:
  enum class Form { none, callable, max, min, norm, linear };
  /// Writes `width` values for each point, row by row.
  using Batch = std::function<void(const Points&, double* out)>;

  /// No function; as g, it stands for 1.
  Function() = default;
  Function(Batch batch, std::size_t width);
  /// From a callable that maps one point's coordinates to a number.
  template <class F, class = std::enable_if_t<std::is_invocable_r_v<double, F, const double*>>>
  Function(F at_point)
      : Function(
            [at_point = std::move(at_point)](const Points& x, double* out) {
              for (std::size_t i = 0; i < x.count; ++i) out[i] = at_point(x[i]);
            },
            1) {}

  void operator()(const Points& x, double* out) const;
  [[nodiscard]] Form form() const { return form_; }
  [[nodiscard]] std::size_t width() const { return width_; }
  /// Those of a `Linear`; otherwise empty.
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }

 protected:
  explicit Function(Form form, std::vector<double> weights = {});

 private:
  Form form_ = Form::none;
  std::size_t width_ = 0;
  Batch batch_;
  std::vector<double> weights_;
};

/// The largest coordinate.
struct Max : Function {
  Max() : Function(Form::max) {}
};

/// The smallest coordinate.
struct Min : Function {
  Min() : Function(Form::min) {}
};

/// The Euclidean length.
struct Norm : Function {
  Norm() : Function(Form::norm) {}
};

/// weights · x.
struct Linear : Function {
  explicit Linear(std::vector<double> weights) : Function(Form::linear, std::move(weights)) {}
};

}  // namespace coarea
