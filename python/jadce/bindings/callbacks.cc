// SPDX-License-Identifier: GPL-3.0-or-later
#include "callbacks.h"
#include "binder.h"
#include <gnuradio/jadce/interruptible.h>
#include <atomic>
#include <cfenv>
#include <future>
#include <thread>

namespace gr::jadce::python {
namespace {

using namespace std::chrono_literals;

struct relay_state {
    std::atomic<bool> exiting{ false }; //!< Python would end a thread that asks for the GIL
    std::atomic<int> calls{ 0 };        //!< on threads of their own
};

relay_state& relays()
{
    static relay_state state;
    return state;
}

//! Unlike pybind11's, it needs no GIL to be read or destroyed.
struct python_failure : std::runtime_error {
    explicit python_failure(const py::error_already_set& error)
        : std::runtime_error(error.what()), raised(share(error.value()))
    {
        if (error.trace()) {
            PyException_SetTraceback(raised.get(), error.trace().ptr());
        }
    }
    shared_object raised;
};

//! The solver flushes denormals to zero, which NumPy does not expect.
class default_arithmetic
{
public:
    default_arithmetic()
    {
        std::fegetenv(&d_saved);
        std::fesetenv(FE_DFL_ENV);
    }
    default_arithmetic(const default_arithmetic&) = delete;
    default_arithmetic(default_arithmetic&&) = delete;
    default_arithmetic& operator=(const default_arithmetic&) = delete;
    default_arithmetic& operator=(default_arithmetic&&) = delete;
    ~default_arithmetic() { std::fesetenv(&d_saved); }

private:
    std::fenv_t d_saved{};
};

void run_with_gil(const std::function<void()>& work)
{
    const default_arithmetic plain;
    const py::gil_scoped_acquire acquired;
    try {
        work();
    } catch (const py::error_already_set& error) {
        throw python_failure(error);
    }
}

void relay(const std::function<void()>& work, std::promise<void> outcome)
{
    ++relays().calls;
    try {
        if (relays().exiting) {
            throw std::runtime_error("Python is exiting");
        }
        run_with_gil(work);
        outcome.set_value();
    } catch (const std::exception&) {
        outcome.set_exception(std::current_exception());
    }
    --relays().calls;
}

//! Like a Python thread, a call that has begun may finish before Python exits.
void await_relays()
{
    relays().exiting = true;
    // A function that never returns must not keep the program alive.
    const auto deadline = std::chrono::steady_clock::now() + 5s;
    const py::gil_scoped_release released;
    while (relays().calls > 0 && std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(1ms);
    }
}

int drop_reference(void* object)
{
    Py_DECREF(static_cast<PyObject*>(object));
    return 0;
}

void bind_callbacks(py::module_& /*module*/)
{
    py::module_::import("atexit").attr("register")(py::cpp_function(&await_relays));
    py::register_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(std::move(thrown));
        } catch (const python_failure& failure) {
            const py::handle raised = failure.raised.get();
            PyErr_SetObject(py::type::handle_of(raised).ptr(), raised.ptr());
        }
    });
}

const binder callbacks_binder(stage::bases, bind_callbacks);

} // namespace

shared_object share(py::object value)
{
    return { value.release().ptr(), [](PyObject* object) {
                if (relays().exiting) {
                    return;
                }
                if (PyGILState_Check() != 0) {
                    drop_reference(object);
                } else {
                    // If Python's queue is full, the object lives on, which does no harm.
                    Py_AddPendingCall(drop_reference, object);
                }
            } };
}

void call_python(const std::function<void()>& work)
{
    if (Py_IsInitialized() != 0 && PyGILState_GetThisThreadState() != nullptr) {
        run_with_gil(work);
        return;
    }
    std::promise<void> outcome;
    std::future<void> done = outcome.get_future();
    std::thread(relay, work, std::move(outcome)).detach();
    while (done.wait_for(2ms) != std::future_status::ready) {
        interruptible::check();
    }
    done.get();
}

} // namespace gr::jadce::python
