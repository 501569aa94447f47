"""Whether the analyses of the primary outcome reach the same conclusions."""

from math import isnan, prod

from trialmi.analyse.delta import delta_of, has_grid
from trialmi.analyse.estimates import Row
from trialmi.analyse.model import Model
from trialmi.details import count
from trialmi.errors import listing
from trialmi.figures import compared, wording
from trialmi.pool.results import Results
from trialmi.report.parts import names, sentences
from trialmi.study import Findings

_LISTED = 4


def agreement(findings: Findings) -> str:
    analyses = findings.plan.analyses
    first, *others = compared.of_primary_outcome(analyses)
    shifts = [
        _under_shifts(findings, name)
        for name in (first, *others)
        if delta_of(analyses[name]) and (name == first or has_grid(analyses[name]))
    ]
    if not others:
        return sentences(*shifts, "The plan has no other analysis of this outcome.")
    primary = {row.term: row for row in findings.results[first].headline()}
    alike = [
        name
        for name in others
        if [(row.term, row.visit) for row in findings.results[name].headline()]
        == [(row.term, row.visit) for row in primary.values()]
    ]
    changes = {name: _changes(findings, first, name) for name in alike}
    judged = [name for name in alike if changes[name] is not None]
    # An analysis with a grid of shifts is judged by them, so its unshifted result is mentioned only if it differs.
    same = [name for name in judged if not changes[name] and not has_grid(analyses[name])]
    differing = [
        f"'{name}'{' before any shift' * has_grid(analyses[name])} ({changes[name]})"
        for name in judged
        if changes[name]
    ]
    untested, apart = [name for name in alike if name not in judged], [name for name in others if name not in alike]
    conclusion = "conclusion" if len(primary) == 1 else "conclusions"
    return sentences(
        f"The {conclusion} of the primary analysis also {'holds' if len(primary) == 1 else 'hold'} in {listing(same)}."
        * bool(same),
        f"The analyses do not all agree: the result differs in {'; '.join(differing[:_LISTED])}"
        f"{f'; and {len(differing) - _LISTED} more' * (len(differing) > _LISTED)}." * bool(differing),
        _range(findings, [first, *untested]) if untested else "",
        f"Not compared, because they have another visit or other terms: {listing(apart)}." * bool(apart),
        *shifts[:_LISTED],
        "The other analyses with shifts are in their own sections." * (len(shifts) > _LISTED),
    )


def _direction(row: Row) -> int:
    null = wording.quantity_of(row).null
    return 0 if null is None or isnan(row.estimate) else 1 if row.estimate > null else -1


def _polarity(primary: Model, other: Model) -> int:
    """1 if larger estimates mean the same in both analyses, −1 if they mean the opposite, and 0 if that is unknown."""
    if getattr(primary, "event", None) != getattr(other, "event", None):
        return 0
    responders = [getattr(model, "responder", None) for model in (primary, other)]
    return prod(-1 if responder and responder.rule[0] in ("below", "at_most") else 1 for responder in responders)


def _change(before: Row, after: Row, results: tuple[Results, Results], polarity: int = 1) -> str:
    was, now = results[0].significant(before), results[1].significant(after)
    if was != now:
        return "significant" if now else "not significant"
    return "significant in the opposite direction" * bool(now and polarity * _direction(before) * _direction(after) < 0)


def _changes(findings: Findings, first: str, name: str) -> str | None:
    """What differs from the primary analysis. None if either has no tests."""
    trial, results = findings.trial, (findings.results[first], findings.results[name])
    pairs = list(zip(results[0].headline(), results[1].headline(), strict=True))
    if any(found.significant(row) is None for pair in pairs for found, row in zip(results, pair, strict=True)):
        return None
    polarity = _polarity(findings.plan.analyses[first], findings.plan.analyses[name])
    terms: dict[str, list[str]] = {}
    for before, after in pairs:
        if change := _change(before, after, results, polarity):
            terms.setdefault(change, []).append(wording.term_name(trial, after))
    return ", ".join(change + f" for {names(arms, 4)}" * (len(pairs) > 1) for change, arms in terms.items())


def _range(findings: Findings, chosen: list[str]) -> str:
    """Where there are no tests to compare, how far the last term's estimates spread."""
    analyses, first = findings.plan.analyses, chosen[0]

    def estimand(name: str) -> tuple[str, str]:
        return findings.results[name].lead, compared.outcome_text(findings.trial, analyses[name])

    last = {name: findings.results[name].headline()[-1] for name in chosen if estimand(name) == estimand(first)}
    ranked = sorted((name for name in last if not isnan(last[name].estimate)), key=lambda name: last[name].estimate)
    opening = f"Conclusions cannot be compared with {listing(chosen[1:])}, for want of a test in both analyses."
    if len(ranked) < 2:
        return opening
    decimals, row = wording.row_decimals(list(last.values())), last[first]
    low, high = (f"{wording.estimate_text(last[name], decimals)} in '{name}'" for name in (ranked[0], ranked[-1]))
    return sentences(
        opening * (len(last) < len(chosen)),
        f"Across {count(len(ranked), 'analysis', 'analyses')}, the {wording.quantity_of(row).name.lower()} for "
        f"{wording.term_name(findings.trial, row)} ranges from {low} to {high}.",
    )


def _under_shifts(findings: Findings, name: str) -> str:
    results, delta = findings.results[name], delta_of(findings.plan.analyses[name])
    assert delta is not None
    unshifted = {row.term: row for row in results.unshifted()}
    rows = [row for row in compared.shifted_rows(results) if row.delta_control or row.delta_active]
    cells = {(row.delta_control, row.delta_active) for row in rows}
    changed = {
        (row.delta_control, row.delta_active) for row in rows if _change(unshifted[row.term], row, (results, results))
    }
    if not cells:
        return ""
    what = "a conclusion" if len(unshifted) > 1 else "the conclusion"
    if len(cells) == 1:
        shift = wording.shift_label(rows[0], together=delta.together)
        return f"In '{name}', the shift ({shift}) {f'changes {what}' if changed else 'changes no conclusion'}."
    if not changed:
        return f"In '{name}', {'neither' if len(cells) == 2 else 'none'} of the {len(cells):,} shifts changes {what}."
    return f"In '{name}', {len(changed):,} of the {len(cells):,} shifts {'change' + 's' * (len(changed) == 1)} {what}."
