/* Embeds CPython in a Fortran program and forwards calls to it.
 *
 * The program keeps its signal handlers, locale, standard streams and floating-point state.
 * Python is never finalized: it holds no output, and STOP may come while other threads are in it.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <dlfcn.h>
#include <fenv.h>
#include <pthread.h>
#include <signal.h>

#include "bridge.h"
#include "environment.h" /* generated: PYTHON_EXECUTABLE, PYTHON_LIBRARY, PACKAGE_FOLDERS */

static pthread_once_t started = PTHREAD_ONCE_INIT;
static const char *start_failure;
static pthread_key_t own_thread_state;
static pthread_mutex_t binding_lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local int in_call;

/* ---- What Python may ask of the program ---- */

static PyObject *write_line(PyObject *self, PyObject *arguments)
{
    int unit;
    const char *line;
    if (!PyArg_ParseTuple(arguments, "is", &unit, &line))
        return NULL;
    if (!hslcompat_post(unit, line))
        return PyErr_NoMemory();
    if (!in_call) {
        Py_BEGIN_ALLOW_THREADS
        hslcompat_deliver();
        Py_END_ALLOW_THREADS
    }
    Py_RETURN_NONE;
}

static PyMethodDef write_method = {"write", write_line, METH_VARARGS, NULL};

/* ---- Starting Python ---- */

/* An isolated interpreter of the environment that ran `flags`, whatever PYTHON* variables say. */
static PyStatus initialize(void)
{
    PyPreConfig preconfig;
    PyPreConfig_InitIsolatedConfig(&preconfig);
    preconfig.utf8_mode = 1;
    PyStatus status = Py_PreInitialize(&preconfig);
    if (PyStatus_Exception(status))
        return status;

    PyConfig config;
    PyConfig_InitIsolatedConfig(&config);
    config.buffered_stdio = 0;
    status = PyConfig_SetBytesString(&config, &config.program_name, PYTHON_EXECUTABLE);
    if (!PyStatus_Exception(status))
        status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    return status;
}

/* The first import of `signal` takes over Ctrl-C, even in an isolated interpreter. */
static int leave_interrupt_to_program(void)
{
    struct sigaction action;
    sigaction(SIGINT, NULL, &action);
    PyObject *module = PyImport_ImportModule("signal");
    sigaction(SIGINT, &action, NULL);
    Py_XDECREF(module);
    return module != NULL;
}

static int add_package_folders(void)
{
    static const char *const folders[] = {PACKAGE_FOLDERS NULL};
    for (Py_ssize_t k = 0; folders[k]; k++) {
        PyObject *folder = PyUnicode_DecodeFSDefault(folders[k]);
        int failed = !folder || PyList_Insert(PySys_GetObject("path"), k, folder) != 0;
        Py_XDECREF(folder);
        if (failed)
            return 0;
    }
    return 1;
}

static void delete_thread_state(void *state)
{
    if (!Py_IsInitialized())
        return;
    PyEval_RestoreThread(state);
    PyThreadState_Clear(state);
    PyThreadState_DeleteCurrent();
}

static void start(void)
{
    if (pthread_key_create(&own_thread_state, delete_thread_state) != 0) {
        start_failure = "no thread-specific key is left";
        return;
    }
    if (Py_IsInitialized()) /* the Fortran code was itself loaded by Python */
        return;
    /* Extension modules look for libpython's symbols globally, but a plug-in loads it locally. */
    dlopen(PYTHON_LIBRARY, RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD);
    PyStatus status = initialize();
    if (PyStatus_Exception(status)) {
        start_failure = status.err_msg ? status.err_msg : "the interpreter asked to exit";
        return;
    }
    if (!leave_interrupt_to_program() || !add_package_folders())
        start_failure = "its standard library is incomplete";
    PyErr_Clear();
    PyEval_SaveThread();
}

/* Keeps one thread state for the life of a thread: making one a call would double the overhead. */
static PyGILState_STATE take_gil(void)
{
    if (!PyGILState_GetThisThreadState()) {
        PyGILState_Ensure();
        pthread_setspecific(own_thread_state, PyEval_SaveThread());
    }
    return PyGILState_Ensure();
}

/* ---- Failures ---- */

static void post_failure(int unit, const char *label, const char *what, const char *detail)
{
    char *text;
    int name_length = (int)strcspn(label, " ");
    if (asprintf(&text, "Error in %.*s: %s %s:\n%s", name_length, label, what, PYTHON_EXECUTABLE,
                 detail) < 0)
        return;
    hslcompat_post(unit, text);
    free(text);
}

/* Clears the pending exception and returns its traceback as text, or NULL. */
static PyObject *format_exception(void)
{
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    PyObject *module = PyImport_ImportModule("traceback");
    PyObject *lines = module ? PyObject_CallMethod(module, "format_exception", "OOO", type, value,
                                                   traceback ? traceback : Py_None)
                             : NULL;
    PyObject *nothing = lines ? PyUnicode_FromString("") : NULL;
    PyObject *text = nothing ? PyUnicode_Join(nothing, lines) : NULL;
    PyObject *bytes = text ? PyUnicode_AsEncodedString(text, "utf-8", "backslashreplace") : NULL;
    PyErr_Clear();
    PyObject *spent[] = {type, value, traceback, module, lines, nothing, text};
    for (size_t k = 0; k < sizeof spent / sizeof *spent; k++)
        Py_XDECREF(spent[k]);
    return bytes;
}

static void post_exception(int unit, const char *label)
{
    PyObject *text = format_exception();
    post_failure(unit, label, "an exception was raised in",
                 text ? PyBytes_AS_STRING(text) : "(it could not be formatted)");
    Py_XDECREF(text);
}

/* ---- Calls ---- */

static PyObject *look_up(const char *label)
{
    PyObject *runtime = PyImport_ImportModule("hslcompat._stable_names");
    PyObject *write = runtime ? PyCFunction_New(&write_method, NULL) : NULL;
    PyObject *handler = write ? PyObject_CallMethod(runtime, "bind", "Os", write, label) : NULL;
    Py_XDECREF(write);
    Py_XDECREF(runtime);
    return handler;
}

/* Threads bind one at a time, so that none of them meets a half-imported package. */
static PyObject *bound(PyObject **handler, const char *label)
{
    if (!*handler) {
        Py_BEGIN_ALLOW_THREADS
        pthread_mutex_lock(&binding_lock);
        Py_END_ALLOW_THREADS
        if (!*handler)
            *handler = look_up(label);
        pthread_mutex_unlock(&binding_lock);
    }
    return *handler;
}

static int call(PyObject **handler, const char *label, slot *slots, int count, int unit,
                PyObject **held)
{
    PyGILState_STATE gil = take_gil();
    in_call = 1;
    PyObject *results = bound(handler, label) ? hslcompat_apply(*handler, slots, count) : NULL;
    int returned = results ? (int)PyTuple_GET_SIZE(results) : -1;
    if (!results)
        post_exception(unit, label);
    else if (held)
        *held = results;
    else
        Py_DECREF(results);
    in_call = 0;
    PyGILState_Release(gil);
    return returned;
}

/* See `forward` in forward.f90. */
int hslcompat_forward(PyObject **handler, const char *label, slot *slots, int count, int unit,
                      PyObject **held)
{
    /* The driver may trap on overflow or flush to zero, and reports raised flags at STOP. */
    fenv_t drivers;
    fegetenv(&drivers);
    fesetenv(FE_DFL_ENV);

    int returned = -1;
    unit = unit < 0 ? 0 : unit;
    pthread_once(&started, start);
    if (start_failure)
        post_failure(unit, label, "could not start", start_failure);
    else
        returned = call(handler, label, slots, count, unit, held);
    hslcompat_deliver();

    fesetenv(&drivers);
    return returned;
}

void hslcompat_release(PyObject *held)
{
    PyGILState_STATE gil = take_gil();
    Py_DECREF(held);
    PyGILState_Release(gil);
}
