"""Harwell-Boeing and Rutherford-Boeing files: the matrix and its right-hand sides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._cards import Cards
from hslcompat.io._entries import (
    Contents,
    Entries,
    ListedMatrix,
    Symmetry,
    block_count,
    block_positions,
    check_indices,
    check_triangle,
)
from hslcompat.io._fortran_format import Format
from hslcompat.io._harwell_boeing_header import Header, RightHandSides, first_lines, read_header
from hslcompat.io._source import Source

_RHS = "right-hand sides"


@dataclass(frozen=True)
class _IndexLists:
    """Lists of 0-based indices, one after another: a list a column, or a list an element."""

    lengths: NDArray[np.int64]
    indices: NDArray[np.int64]
    line_of: Callable[[int], int]

    def entries(self, values: NDArray[Any] | None) -> Entries:
        """Take list j as the rows of column j."""
        columns = np.repeat(np.arange(self.lengths.size), self.lengths)
        return Entries(self.indices, columns, values, self.line_of)


def recognises(source: Source) -> bool:
    """Tell whether a type code stands where a header has it."""
    return bool(first_lines(source))


def read(source: Source) -> Contents:
    """Read a file that `recognises` accepts."""
    return _Reader(source, read_header(source)).read()


class _Reader:
    """Reads the sections in the order that the file has them."""

    def __init__(self, source: Source, header: Header) -> None:
        self.source = source
        self.header = header
        self.cards = Cards(source, header.last_line)

    def read(self) -> Contents:
        header = self.header
        lists = self.lists(header.columns, header.indices, "")
        if header.elemental:
            entries, shape = self.elements(lists), (header.rows, header.rows)
        else:
            entries, shape = self.columns(lists), (header.rows, header.columns)
        rhs = self.right_hand_sides(header.rhs, lists) if header.rhs else None
        self.cards.finish()
        matrix = ListedMatrix(self.source, header.type_line, shape, header.symmetry, entries)
        return Contents(matrix, rhs, header.title)

    def lists(self, count: int, total: int, owner: str) -> _IndexLists:
        """Read the pointers to `count` lists, and the `total` indices in them."""
        pointers, line_of = self.cards.read(count + 1, self.header.pointer_form, owner + "pointers")
        if pointers[0] != 1:
            raise self.source.error(line_of(0), f"the first {owner}pointer is {pointers[0]}, not 1")
        for k in np.flatnonzero(pointers[1:] < pointers[:-1])[:1]:
            cause = f"the {owner}pointers decrease, from {pointers[k]} to {pointers[k + 1]}"
            raise self.source.error(line_of(int(k) + 1), cause)
        if pointers[-1] != total + 1:
            raise self.source.error(
                line_of(count),
                f"the last {owner}pointer is {pointers[-1]}, but the header declares {total} "
                f"indices, which makes it {total + 1}",
            )
        indices, line_of = self.cards.read(total, self.header.index_form, owner + "indices")
        indices -= 1
        what = "variable" if self.header.elemental else "row"
        check_indices(self.source, indices, self.header.rows, what, line_of)
        return _IndexLists(np.diff(pointers), indices, line_of)

    def values(self, count: int, form: Format, what: str) -> NDArray[Any]:
        """Read `count` values, of two numbers each if the file is complex."""
        is_complex = self.header.is_complex
        numbers, _ = self.cards.read(count * (1 + is_complex), form, what)
        return numbers.astype(np.float64, copy=False).view(complex if is_complex else float)

    def matrix_values(self, count: int) -> NDArray[Any] | None:
        form = self.header.value_form
        return self.values(count, form, "values") if form else None

    def columns(self, lists: _IndexLists) -> Entries:
        entries = lists.entries(self.matrix_values(self.header.indices))
        check_triangle(self.source, entries, self.header.rows, self.header.symmetry)
        return entries

    def elements(self, lists: _IndexLists) -> Entries:
        """List the entries of each element's dense block, or of its lower triangle."""
        header, sizes = self.header, lists.lengths
        counts = block_count(sizes, sizes, header.symmetry)
        total = int(counts.sum())
        self.source.check_size(header.type_line, total, "entries of elements")
        if header.value_form and total != header.element_values:
            cause = f"{header.element_values} values are declared, but the elements have {total}"
            raise self.source.error(header.type_line, cause)
        self.check_variables(lists)
        values = self.matrix_values(total)
        rows, cols = np.empty((2, total), np.int64)
        first_index, first_entry = np.cumsum(sizes) - sizes, np.cumsum(counts) - counts
        for size in np.unique(sizes).tolist():
            chosen = np.flatnonzero(sizes == size)[:, None]
            i, j = block_positions((size, size), header.symmetry)
            places = first_entry[chosen] + np.arange(i.size)
            rows[places] = lists.indices[first_index[chosen] + i]
            cols[places] = lists.indices[first_index[chosen] + j]
        return Entries(rows, cols, values, lambda _: header.type_line)

    def check_variables(self, lists: _IndexLists) -> None:
        """Refuse an element that has a variable twice."""
        pairs = lists.entries(None)
        keys = pairs.cols * self.header.rows + pairs.rows
        order = np.argsort(keys, kind="stable")
        for k in order[1:][np.diff(keys[order]) == 0][:1]:
            cause = f"element {pairs.cols[k] + 1} has variable {pairs.rows[k] + 1} twice"
            raise self.source.error(lists.line_of(int(k)), cause)

    def right_hand_sides(
        self, rhs: RightHandSides, lists: _IndexLists
    ) -> ListedMatrix | NDArray[Any] | None:
        """Read the right-hand sides as columns, and pass over the vectors that follow them."""
        if rhs.count == 0:
            return None
        rows, line = self.header.rows, self.header.last_line
        result: ListedMatrix | NDArray[Any]
        if rhs.like_matrix:
            entries = self.sparse_vectors(rhs, lists.indices)
            result = ListedMatrix(self.source, line, (rows, rhs.count), Symmetry.GENERAL, entries)
        else:
            result = self.values(rows * rhs.count, rhs.form, _RHS).reshape(rhs.count, rows).T
        for name in rhs.extras:
            self.values(rows * rhs.count, rhs.form, name)
        return result

    def sparse_vectors(self, rhs: RightHandSides, variables: NDArray[np.int64]) -> Entries:
        """Read right-hand sides that have indices of their own, or those of the elements."""
        if not self.header.elemental:
            lists = self.lists(rhs.count, rhs.indices, "right-hand side ")
            return lists.entries(self.values(rhs.indices, rhs.form, _RHS))
        values = self.values(variables.size * rhs.count, rhs.form, _RHS)
        cols, places = np.divmod(np.arange(values.size), max(variables.size, 1))
        return Entries(variables[places], cols, values, lambda _: self.header.last_line)
