/* Embeds CPython in a compiled program and forwards calls to it.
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
#include "environment.h" /* generated: PYTHON_EXECUTABLE, _PREFIX, _LIBRARY, PACKAGE_FOLDERS */

static pthread_once_t started = PTHREAD_ONCE_INIT;
static const char *start_failure;
static int is_guest, is_foreign; /* Python ran before us; and it is not of our version */
static pthread_key_t own_thread_state;
static pthread_mutex_t binding_lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local int in_call;

/* ---- What Python may ask of the program ---- */

static PyObject *write_line(PyObject *self, PyObject *arguments)
{
    long long unit;
    const char *line;
    if (!PyArg_ParseTuple(arguments, "Ls", &unit, &line))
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

/* Only a few calls, and no layout, are the same in every version of Python. */
static int runs_our_version(void)
{
    const char *version = Py_GetVersion();
    int major, minor;
#ifdef Py_GIL_DISABLED
    int same_threading = strstr(version, "free-threading") != NULL;
#else
    int same_threading = strstr(version, "free-threading") == NULL;
#endif
    return sscanf(version, "%d.%d", &major, &minor) == 2 && major == PY_MAJOR_VERSION &&
           minor == PY_MINOR_VERSION && same_threading;
}

static void start(void)
{
    if (pthread_key_create(&own_thread_state, delete_thread_state) != 0) {
        start_failure = "no thread-specific key is left";
        return;
    }
    is_guest = Py_IsInitialized();
    is_foreign = !runs_our_version();
    if (is_guest || is_foreign)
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

__attribute__((format(printf, 3, 4)))
static void post_failure(int64_t unit, const char *label, const char *format, ...)
{
    char *cause, *text;
    va_list values;
    va_start(values, format);
    int length = vasprintf(&cause, format, values);
    va_end(values);
    if (length < 0)
        return;
    if (asprintf(&text, "Error in %.*s: %s", (int)strcspn(label, " "), label, cause) >= 0) {
        hslcompat_post(unit, text);
        free(text);
    }
    free(cause);
}

static void post_other_version(int64_t unit, const char *label)
{
    const char *version = Py_GetVersion();
    post_failure(unit, label,
                 "this library was built for Python %s (%s), but the process runs Python %.*s%s: "
                 "build the library with that Python",
                 PY_VERSION, PYTHON_EXECUTABLE, (int)strcspn(version, " "), version,
                 strstr(version, "free-threading") ? " with free threading" : "");
}

/* Reports and clears a failure to import the package, if we are in another environment. */
static int post_other_environment(int64_t unit, const char *label)
{
    if (!is_guest || !PyErr_ExceptionMatches(PyExc_ImportError))
        return 0;
    PyObject *type, *value, *traceback, *prefix = PySys_GetObject("prefix");
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    PyObject *folder = prefix ? PyUnicode_EncodeFSDefault(prefix) : NULL;
    PyObject *reason = folder ? PyObject_Str(value) : NULL;
    const char *text = reason ? PyUnicode_AsUTF8(reason) : NULL;
    int is_other = text && strcmp(PyBytes_AS_STRING(folder), PYTHON_PREFIX) != 0;
    if (is_other)
        post_failure(unit, label,
                     "this library was built for the Python in %s, but the process runs the one "
                     "in %s (%s): install hslcompat there, or run %s",
                     PYTHON_PREFIX, PyBytes_AS_STRING(folder), text, PYTHON_EXECUTABLE);
    Py_XDECREF(folder);
    Py_XDECREF(reason);
    PyErr_Restore(type, value, traceback);
    if (is_other)
        PyErr_Clear();
    return is_other;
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

static void post_exception(int64_t unit, const char *label)
{
    if (post_other_environment(unit, label))
        return;
    PyObject *text = format_exception();
    post_failure(unit, label, "an exception was raised in %s:\n%s",
                 is_guest ? "Python" : PYTHON_EXECUTABLE,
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
static PyObject *bound(void **handler, const char *label)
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

static int call(void **handler, const char *label, slot *slots, int count, int64_t unit,
                void **held)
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

int hslcompat_forward(void **handler, const char *label, slot *slots, int count, int64_t unit,
                      void **held)
{
    /* The driver may trap on overflow or flush to zero, and reports raised flags at STOP. */
    fenv_t drivers;
    fegetenv(&drivers);
    fesetenv(FE_DFL_ENV);

    int returned = -1;
    unit = unit < 0 ? 0 : unit;
    pthread_once(&started, start);
    if (start_failure)
        post_failure(unit, label, "could not start %s:\n%s", PYTHON_EXECUTABLE, start_failure);
    else if (is_foreign)
        post_other_version(unit, label);
    else
        returned = call(handler, label, slots, count, unit, held);
    hslcompat_deliver();

    fesetenv(&drivers);
    return returned;
}

void hslcompat_release(void *held)
{
    PyGILState_STATE gil = take_gil();
    Py_DECREF((PyObject *)held);
    PyGILState_Release(gil);
}
