"""The table of an analysis under delta adjustment."""

from trialmi.analyse.delta import Delta
from trialmi.data.trial import Trial
from trialmi.figures import compared, rounding, wording
from trialmi.pool.results import Results, at_last_visit
from trialmi.report.document import Column, Table
from trialmi.report.estimates import footnote, value_columns
from trialmi.report.parts import sentences, table_of

_ROWS = 64
_MOST_CELLS = 27


def shown_cells(delta: Delta, most: int) -> list[tuple[float, float]]:
    """At most so many cells of the grid, as the control's and the active arms' shift, with those nearest to 0."""
    controls, actives = sorted(set(delta.controls)), sorted(set(delta.actives))
    if len(controls) * len(actives) > most:
        controls = compared.thin_shifts(controls, max(most // len(actives), 3 if most >= 15 else 1))
        actives = compared.thin_shifts(actives, most // len(controls))
    return [(active if delta.together else control, active) for control in controls for active in actives]


def shift_table(trial: Trial, name: str, delta: Delta, results: Results) -> Table:
    """Each comparison in the complete cases, as imputed, and under each shift."""
    unshifted, shifted = results.unshifted(), compared.shifted_rows(results)
    cases = at_last_visit(results.of(f"complete_case_{results.lead}"))
    cells = shown_cells(delta, min(max(_ROWS // len(unshifted) - 2, 3), _MOST_CELLS))
    by_cell = {(row.delta_control, row.delta_active, row.term): row for row in shifted}
    lines = []
    for base in unshifted:
        lines += [("Complete cases", row) for row in cases if row.term == base.term]
        lines.append(("No shift", base))
        lines += [("Shifted", by_cell[*cell, base.term]) for cell in cells if any(cell)]
    rows = [row for _, row in lines]
    shifts = {"δ": "delta_active"} if delta.together else {"Control δ": "delta_control", "Active δ": "delta_active"}
    columns = {
        Column("Data", "text"): [label for label, _ in lines],
        **{
            Column(heading): [rounding.exact(getattr(row, key)) * (label == "Shifted") for label, row in lines]
            for heading, key in shifts.items()
        },
        **value_columns(results, rows, brief=True),
    }
    total, arms = len(by_cell) // len(unshifted), [wording.term_name(trial, row) for row in rows]
    caption = (
        f"{wording.quantity(results.lead).plural} in '{name}'{wording.at_visit(rows[0].visit)}, "
        f"{arms[0] if len(unshifted) == 1 else 'each arm'} against {wording.arm_name(trial, trial.arms[0])}: complete "
        "cases, and the imputed data with no shift and with each shift δ."
    )
    note = sentences(
        footnote(results, rows),
        f"{len(cells)} of the grid's {total:,} cells are shown, and results.csv holds them all." * (total > len(cells)),
        "results.csv holds the earlier visits." * (len(shifted) < len(results.of(results.lead))),
    )
    return table_of(caption, columns, arms, note)
