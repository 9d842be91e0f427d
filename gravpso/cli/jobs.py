"""The files and lines of one call, each inverted so that a bad one costs the others nothing."""

import argparse
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from warnings import WarningMessage

from gravpso._base import InputError
from gravpso.cli import console
from gravpso.cli.reading_options import reader_from, reading_keywords
from gravpso.files.read import read_lines
from gravpso.inversion.batch import invert_each, label
from gravpso.inversion.invert import invert
from gravpso.inversion.result import Result
from gravpso.inversion.workers import MOST_BLOCKS
from gravpso.models.base import Model

LONGEST_LINE_NAME = 40


@dataclass
class Job:
    """One file or line. `read` is put off until its turn, as maps are large."""

    source: str
    line: str | None
    read: Callable[[], Any]
    data: Any = None
    result: Result | None = None
    failure: Exception | None = None
    doubts: list[WarningMessage] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    @property
    def stem(self) -> str:
        """A name for its results. A line's name comes from the file, so it may hold anything."""
        stem = Path(self.source).stem or "result"
        if self.line is None:
            return stem
        safe = re.sub(r"[^\w.-]+", "_", self.line)[:LONGEST_LINE_NAME].rstrip(".")
        return f"{stem}-{safe or 'line'}"

    @contextmanager
    def attempt(self) -> Iterator[None]:
        with console.collected_warnings() as doubts:
            try:
                yield
            except Exception as error:
                self.failure = error
        self.doubts += doubts


def jobs_from(options: argparse.Namespace, mapped: bool) -> list[Job]:
    if mapped and (options.lines or options.all_lines):
        raise InputError("--line and --all-lines are for profiles: a map takes every line")
    read: Any = reader_from(options, mapped)
    if options.all_lines:
        keywords = reading_keywords(options)
        return [job for source in options.files for job in _lines(source, keywords)]
    if options.lines:
        return [
            Job(source, line, partial(read, source, line=line))
            for source in options.files
            for line in dict.fromkeys(options.lines)
        ]
    return [Job(source, None, partial(read, source)) for source in options.files]


def _lines(source: str, keywords: dict[str, Any]) -> list[Job]:
    whole = Job(source, None, lambda: None)
    with whole.attempt():
        lines = read_lines(source, **keywords)
    if whole.failure:
        return [whole]
    return [
        Job(source, name or None, partial(_unless_error, data), doubts=list(whole.doubts))
        for name, data in lines
    ]


def _unless_error(data: Any) -> Any:
    if isinstance(data, InputError):
        raise data
    return data


def finished(jobs: Sequence[Job], model: Model, keywords: dict[str, Any]) -> Iterator[Job]:
    """Each job in order, with its result or its failure."""
    # A map, or a profile's many runs, fill the cores by themselves.
    together = len(jobs) > 1 and not model._is_mapped() and keywords.get("runs", 1) == 1
    size = MOST_BLOCKS if together else 1
    for first in range(0, len(jobs), size):
        group = jobs[first : first + size]
        for job in group:
            if not job.failure:
                with job.attempt():
                    job.data = job.read()
        if together:
            # Whatever stops the group shows again below, under its own job's name.
            with suppress(Exception):
                _invert_together(group, model, keywords)
        for job in group:
            if job.result is None and not job.failure:
                with job.attempt():
                    job.result = invert(job.data, model, **keywords)
            yield job
            job.data = job.result = None


def _invert_together(jobs: Sequence[Job], model: Model, keywords: dict[str, Any]) -> None:
    # An unread file keeps its place, on which the others' seeds depend.
    with console.collected_warnings() as doubts:
        answers = invert_each([job.data for job in jobs], model, **keywords)
    for index, (job, answer) in enumerate(zip(jobs, answers, strict=True)):
        prefix = f"{label(index, job.data)}: "
        if isinstance(answer, Result):
            job.result = answer
        elif not job.failure:
            job.failure = InputError(str(answer).removeprefix(prefix))
        for doubt in doubts:
            if str(doubt.message).startswith(prefix):
                doubt.message = str(doubt.message).removeprefix(prefix)
                job.doubts.append(doubt)
