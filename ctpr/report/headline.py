"""The answer in a few sentences: how strong the compact and the decomposition bounds are, and how fast."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from ctpr.report.ladder import COMPACT, DECOMPOSITION, Comparison, Ladder, Rung
from ctpr.report.ladder_tables import counted
from ctpr.report.lines import Line
from ctpr.report.stages import FINAL, LP, ROOT
from ctpr.report.study import Study, grouped, present
from ctpr.report.table import GAP, AtLeast, shown

_SUBJECTS = {LP: "relaxations", ROOT: "root bounds", FINAL: "final bounds"}
_TIE = 5e-4  # the decomposition has converged once it is this close to its value


def headlines(ladder: Ladder, lines: Sequence[Line]) -> list[str]:
    """A title and its sentences; nothing if no run was meant to give a bound."""
    if not ladder.steps:
        return []
    formulations = [name for name in (COMPACT, DECOMPOSITION) if any(r.formulation == name for r in ladder.steps)]
    subject = " against ".join(formulations) + " bounds" if formulations else "bounds"
    sentences = [f"{subject.capitalize()}, as shares of the best plan:"]
    parts = grouped(lines, lambda line: line.tours == 1)
    for is_single, own in sorted(parts.items()):
        prefix = ("One tour, " if is_single else "Several tours, ") if len(parts) > 1 else ""
        for stage in _SUBJECTS:
            if text := _strength(ladder.on(own).at(stage), stage):
                sentences.append(prefix + text if prefix else text[0].upper() + text[1:])
    if any(
        ladder.on(parts.get(True, ())).steps.get(rung) for rung in ladder.steps if rung.formulation == DECOMPOSITION
    ):
        sentences.append("With one tour, the decomposition's relaxation is the whole problem, and so the optimum.")
    return [*sentences, *_speed(ladder)]


def plain_headlines(study: Study) -> list[str]:
    """The answer where there are only plans."""
    sentences = []
    for label, rows in grouped(study.rows, lambda row: row.label).items():
        gaps = present(row.above_best for row in rows)
        quality = f", on average {fmean(gaps):z.2%} above the best" if gaps else ""
        sentences.append(f"{label}: a plan in {len(gaps)} of {len(rows)} runs{quality}.")
    return ["No method gave a bound." if sentences else "No run has a result yet.", *sentences]


def _strength(ladder: Ladder, stage: str) -> str:
    if not (found := ladder.widest_comparison()):
        return ""
    if stage == FINAL and not any(isinstance(found.share(rung), AtLeast) for rung in found.steps):
        return ""  # all are proofs, and the next sentence counts those
    shares = _by_formulation({rung: shown(found.share(rung), GAP) for rung in found.steps})
    condition = "each gave one" if stage == FINAL else "all converged"
    return f"{_SUBJECTS[stage]}, on the {counted(found.instances)} where {condition}. {shares}.{_score(found)}"


def _by_formulation(figures: dict[Rung, str]) -> str:
    parts = []
    for formulation, rungs in grouped(figures, lambda rung: rung.formulation).items():
        listed = ", ".join(f"{rung.variant} {figures[rung]}" for rung in rungs)
        parts.append(f"{(formulation or 'other').capitalize()}: {listed}")
    return ". ".join(parts)


def _score(found: Comparison) -> str:
    """Each formulation's best bound against the other's, instance by instance."""

    def best(formulation: str) -> list[float]:
        own = (steps for rung, steps in found.steps.items() if rung.formulation == formulation)
        return [max(step.share or 0 for step in steps) for steps in zip(*own, strict=True)]

    if not found.has_both_formulations:
        return ""
    leads = [columns - compact for compact, columns in zip(best(COMPACT), best(DECOMPOSITION), strict=True)]
    higher, lower = sum(lead > _TIE for lead in leads), sum(lead < -_TIE for lead in leads)
    return f" The decomposition is above the best compact bound on {higher}, and below it on {lower}."


def _speed(ladder: Ladder) -> Iterator[str]:
    speeds = {rung: ladder.speed(rung) for rung in ladder.steps}
    proofs = {
        rung: f"{speed.converged} of {speed.tried}"
        + (f" (median {median:.1f} {ladder.measure.unit})" if median is not None else "")
        for rung, speed in speeds.items()
        for median in [speed.median_effort]
        if rung.stage == FINAL
    }
    if proofs:
        yield f"Instances proved. {_by_formulation(proofs)}."
    late = [
        f"{rung.name} on {speed.tried - speed.converged} of {speed.tried}"
        for rung, speed in speeds.items()
        if rung.stage != FINAL and speed.converged < speed.tried
    ]
    if late:
        yield f"Cut short, and so left out of the means: {', '.join(late)}."
