// Giving up and taking the GIL, safely at exit.
//
// Once the interpreter is shutting down, CPython ends any other thread that asks for the GIL, by
// unwinding its stack. Through a destructor or an OpenMP region that aborts the process. Here such
// a thread sleeps until the process ends, as it does in Python 3.14.
#pragma once

#include <pybind11/pybind11.h>

namespace coarea::bindings {

/// In place of pybind11::gil_scoped_release; it serves as a call guard too.
class ReleasedGil {
 public:
  ReleasedGil();
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil();

 private:
  PyThreadState* state_;
};

/// In place of pybind11::gil_scoped_acquire, on any thread.
class HeldGil {
 public:
  HeldGil();
  HeldGil(const HeldGil&) = delete;
  HeldGil& operator=(const HeldGil&) = delete;
  ~HeldGil();

 private:
  PyGILState_STATE state_;
};

/// The poll of an `Interruptible`: it throws what Ctrl-C raises.
void check_signals();

/// Calls Python code, which gives up and retakes the GIL as it runs. The caller holds the GIL.
pybind11::object call_python(const pybind11::handle& callable, const pybind11::tuple& arguments);

}  // namespace coarea::bindings
