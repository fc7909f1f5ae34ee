// The module, and the parts of it that both engines share.
#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <sstream>
#include <thread>

#include "base/check.hpp"
#include "coarea/estimate.hpp"
#include "coarea/runtime.hpp"
#include "coarea/version.hpp"
#include "fields.hpp"
#include "gil.hpp"
#include "messages.hpp"
#include "runtime/driver.hpp"
#include "runtime/parallel.hpp"
#include "shards.hpp"

namespace coarea::bindings {
namespace {

std::atomic<std::thread::id> exiting_thread{std::thread::id()};

[[noreturn]] void sleep_for_ever() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

// Runs C code, which can unwind only when CPython ends the thread. It is not inlined, since a
// noexcept caller may terminate without running its destructors.
template <class Step>
[[gnu::noinline]] auto surviving_exit(Step step) {
  struct Guard {
    bool returned = false;
    ~Guard() {
      if (!returned) sleep_for_ever();
    }
  } guard;
  const auto result = step();
  guard.returned = true;
  return result;
}

// Late in the shutdown there is no interpreter left to give a new thread its state.
PyGILState_STATE take_gil() {
  if (Py_IsInitialized() == 0 && std::this_thread::get_id() != exiting_thread) sleep_for_ever();
  return surviving_exit([] { return PyGILState_Ensure(); });
}

void bind_driver(const py::module_& module) {
  using detail::Driver;
  with_shards(py::class_<Driver>(module, "Driver"))
      .def("advance", &Driver::advance, py::call_guard<ReleasedGil>())
      .def("paths_done", &Driver::paths_done);
}

// A plain ValueError, whose attribute `pieces` has the message's fields.
void translate_refusal(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const detail::Refusal& refusal) {
    const py::object error = py::handle(PyExc_ValueError)(refusal.what());
    error.attr("pieces") = pieces_of(refusal.message());
    PyErr_SetObject(PyExc_ValueError, error.ptr());
  }
}

}  // namespace

void check_signals() {
  const HeldGil held;
  if (surviving_exit([] { return PyErr_CheckSignals(); }) != 0) throw py::error_already_set();
}

ReleasedGil::ReleasedGil() : state_(PyEval_SaveThread()) {}

ReleasedGil::~ReleasedGil() {
  surviving_exit([this] {
    PyEval_RestoreThread(state_);
    return true;
  });
}

HeldGil::HeldGil() : state_(take_gil()) {}
HeldGil::~HeldGil() { PyGILState_Release(state_); }

py::object call_python(const py::handle& callable, const py::tuple& arguments) {
  PyObject* result =
      surviving_exit([&] { return PyObject_CallObject(callable.ptr(), arguments.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

std::vector<std::string> split_names(const char* names) {
  std::vector<std::string> found;
  std::istringstream text(names);
  for (std::string name; std::getline(text >> std::ws, name, ',');) found.push_back(name);
  return found;
}

std::vector<py::handle> values_by_name(const py::dict& given, const char* names) {
  const auto wanted = split_names(names);
  std::vector<py::handle> values;
  for (const std::string& name : wanted) {
    if (PyObject* value = PyDict_GetItemString(given.ptr(), name.c_str()))
      values.emplace_back(value);
  }
  if (values.size() != wanted.size() || values.size() != given.size()) {
    throw py::type_error("the C++ struct has the fields " + std::string(names) +
                         ", but Python gave " + std::string(py::str(py::list(given))));
  }
  return values;
}

}  // namespace coarea::bindings

namespace py = pybind11;

void bind_contracts(py::module_ module);
void bind_density(py::module_ module);
void bind_greeks(py::module_ module);
void bind_models(py::module_ module);
void bind_quotes(py::module_ module);
void bind_surface(const py::module_& module);

PYBIND11_MODULE(_core, module) {
  using namespace coarea;
  py::module_::import("atexit").attr("register")(
      py::cpp_function([] { bindings::exiting_thread = std::this_thread::get_id(); }));
  py::register_local_exception_translator(bindings::translate_refusal);
  module.attr("version") = COAREA_VERSION;
  module.attr("max_paths") = detail::max_paths;
  module.attr("max_threads") = detail::max_threads;
  module.def("instruction_set", &instruction_set);
  module.def("resolve_threads", &detail::resolve_threads);
  py::class_<Estimate>(module, "Estimate")
      .def_readonly("value", &Estimate::value)
      .def_readonly("standard_error", &Estimate::standard_error)
      .def_readonly("degrees_of_freedom", &Estimate::degrees_of_freedom);
  bindings::bind_driver(module);
  bind_contracts(module.def_submodule("contracts"));
  bind_models(module.def_submodule("models"));
  bind_surface(module.def_submodule("models"));
  bind_quotes(module.def_submodule("quotes"));
  bind_greeks(module.def_submodule("greeks"));
  bind_density(module.def_submodule("density"));
}
