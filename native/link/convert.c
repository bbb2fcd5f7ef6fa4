/* Turns slots into Python integers and NumPy views of the driver's memory, and results back. */
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

#include "bridge.h"

static PyObject *to_python(const slot *from, int position)
{
    if (from->type == SCALAR)
        return PyLong_FromLongLong(from->value);
    if (from->type == ABSENT)
        Py_RETURN_NONE;
    if (from->type == SCATTERED)
        return PyErr_Format(PyExc_TypeError,
                            "argument %d must be a vector, but is a section of several dimensions",
                            position + 1);
    npy_intp count = from->count, stride = from->stride;
    return PyArray_New(&PyArray_Type, 1, &count, (int)from->type, stride ? &stride : NULL,
                       (void *)(intptr_t)from->value, 0, NPY_ARRAY_WRITEABLE, NULL);
}

/* A result is None, an integer, or a contiguous array of the type that Fortran expects. */
static int from_python(PyObject *result, slot *to)
{
    if (result == Py_None) {
        *to = (slot){.type = ABSENT};
    } else if (PyArray_Check(result)) {
        PyArrayObject *array = (PyArrayObject *)result;
        *to = (slot){(intptr_t)PyArray_DATA(array), PyArray_TYPE(array), PyArray_SIZE(array), 0};
    } else {
        *to = (slot){.value = PyLong_AsLongLong(result), .type = SCALAR};
    }
    return !PyErr_Occurred();
}

static PyObject *arguments_of(const slot *slots, int count)
{
    PyObject *arguments = PyTuple_New(count);
    for (int k = 0; arguments && k < count; k++) {
        PyObject *argument = to_python(&slots[k], k);
        if (argument)
            PyTuple_SET_ITEM(arguments, k, argument);
        else
            Py_CLEAR(arguments);
    }
    return arguments;
}

PyObject *hslcompat_apply(PyObject *handler, slot *slots, int count)
{
    if (PyArray_ImportNumPyAPI() != 0)
        return NULL;
    PyObject *arguments = arguments_of(slots, count);
    PyObject *results = arguments ? PyObject_Call(handler, arguments, NULL) : NULL;
    Py_XDECREF(arguments);
    if (results && (!PyTuple_Check(results) || PyTuple_GET_SIZE(results) > count)) {
        PyErr_SetString(PyExc_TypeError, "a handler must return a tuple that fits its slots");
        Py_CLEAR(results);
    }
    for (Py_ssize_t k = 0; results && k < PyTuple_GET_SIZE(results); k++)
        if (!from_python(PyTuple_GET_ITEM(results, k), &slots[k]))
            Py_CLEAR(results);
    return results;
}
