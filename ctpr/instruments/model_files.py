"""An LP or a whole model as files that other solvers read."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ctpr.instance import Instance
from ctpr.instruments.asking import Answer, ask
from ctpr.instruments.names import Names
from ctpr.mip.files import NamedModel
from ctpr.mip.solving import export_ending
from ctpr.support.files import write_atomically
from ctpr.town.messages.wording import counted


def write_model(answer: Answer, path: str | os.PathLike[str], comments: Iterable[str]) -> NamedModel:
    suffix, lp, names = export_ending(path), answer.required_lp(), Names(answer.network)
    model = NamedModel.of(lp.program, names.of(lp.columns), names.of(lp.rows))
    tours = (
        f"{model.columns[column]} stops at {' '.join(names.of_node[stop] for stop in tour.stops)}"
        for column, tour in lp.tours.items()
    )
    write_atomically(path, model.text(suffix, [*comments, *tours]))
    return model


def blocks_path(path: str | os.PathLike[str]) -> Path:
    return Path(path).with_suffix(".dec")


def export_whole_model(instance: Instance, method: str, path: str | os.PathLike[str], **options: Any) -> list[str]:
    """That of `rn` or `cg`, with its blocks beside it. Gives lines that tell what was written."""
    answer = ask(instance, method, **options | {"warm_start": "none"})
    lp, title = answer.required_lp(), f"{instance.name}, the whole model of {method}"
    model = write_model(answer, path, [title, *lp.notes])
    vehicles = np.array([-1 if tag.vehicle is None else tag.vehicle for tag in lp.columns])
    write_atomically(blocks_path(path), model.blocks_text(vehicles))
    size = f"{len(model.columns):,} columns, {lp.program.integer.sum():,} of them integer, and {len(model.rows):,} rows"
    blocks = counted(int(vehicles.max()) + 1, "block")
    return [f"{title}: {size}", *lp.notes, f"Wrote {path}, and {blocks_path(path)} with {blocks}."]
