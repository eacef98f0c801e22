"""Telling a spreadsheet's rows of totals from data."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_WORDS = r"(grand|sub)?.?totals?|totale|totaal|totalt|sum|summe|somme|suma|gesamt|average|avg|mean"
_SUMMARY = re.compile(rf"[*(]*({_WORDS})([\s:.)*].*)?|[Σ∑]", re.IGNORECASE)
_FURTHER = re.compile(r"(min|max)(imum)?|median|count|st\.?d.?(ev|dev)?|sd", re.IGNORECASE)
"""Any of these could be a name, so it counts only under a row that is surely a summary."""


def is_summary(row: list[str], labels: Sequence[int], after_one: bool) -> bool:
    """Whether a row calls itself a total: in a place of `labels`, or before an empty label."""
    cells = [row[place] if place < len(row) else "" for place in labels]
    if not all(cells) or not labels:
        cells = row
    return any(
        _SUMMARY.fullmatch(cell) or (after_one and _FURTHER.fullmatch(cell.rstrip(":.")))
        for cell in cells
        if cell and not cell[0].isdigit()
    )


def sums_the_rest(numbers: list[NDArray[np.float64]], names: list[list[str]]) -> bool:
    """Whether the last row is a total by another name, or by none.

    A few round numbers can add up by chance, so a short table must also have an odd last name.
    """
    filled = [column for column in numbers if np.isfinite(column[-1])]
    if not filled or len(filled[0]) < 4:
        return False
    if not all(np.isclose(np.nansum(c[:-1]), c[-1], rtol=1e-4, atol=1e-9) for c in filled):
        return False
    terms = max(np.count_nonzero(np.nan_to_num(column[:-1])) for column in filled)
    odd = any(not own[-1] or len(own[-1]) > 1 + max(map(len, own[:-1])) for own in names)
    return any(column[-1] for column in filled) and int(terms) >= (2 if odd else 6)
