#include "coarea/payoff.hpp"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace coarea;

void bind_blocks(py::module_& module) {
  using S = const Statistic&;
  using C = const Condition&;
  py::class_<Statistic>(module, "Statistic").def(py::init<double>());
  py::class_<Condition>(module, "Condition").def(py::init<>());
  const py::class_<Contract> contract(module, "Contract");
  module.def("price", &price);
  module.def("average", &average);
  module.def("geometric_average", &geometric_average);
  module.def("maximum", &maximum);
  module.def("minimum", &minimum);
  module.def("ranked", &ranked);
  module.def("absolute", &coarea::abs);
  module.def("power", &coarea::pow);
  module.def("log", &coarea::log);
  module.def("counted", [](C condition) { return Statistic(condition); });
  module.def("add", [](S left, S right) { return left + right; });
  module.def("multiply", [](S statistic, double factor) { return statistic * factor; });
  module.def("divide", [](S statistic, double divisor) { return statistic / divisor; });
  module.def("product", [](S left, S right) { return left * right; });
  module.def("ratio", [](S left, S right) { return left / right; });
  module.def("compare", [](S left, const std::string& sign, S right) {
    return sign == "ge"   ? left >= right
           : sign == "gt" ? left > right
           : sign == "le" ? left <= right
                          : left < right;
  });
  module.def("both", [](C left, C right) { return left & right; });
  module.def("either", [](C left, C right) { return left | right; });
  module.def("negate", [](C condition) { return ~condition; });
  module.def("stays_between", &stays_between);
  module.def("where", &where);
  module.def("pay", &pay);
  module.def("cancellable", [](const Contract& ended, const std::vector<double>& dates,
                               const std::vector<Statistic>& amounts, bool by_holder) {
    return cancellable(ended, dates, amounts, by_holder ? Party::holder : Party::issuer);
  });
  module.def("scale", [](const Contract& scaled, double factor) { return scaled * factor; });
  module.def("total", [](const std::vector<const Contract*>& parts) {
    Contract sum;
    for (const Contract* part : parts) sum += *part;
    return sum;
  });
}
