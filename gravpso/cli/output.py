"""The folder that --output names."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from gravpso._base import InputError
from gravpso.files.export import export, export_paths
from gravpso.inversion.result import Result


class OutputFolder:
    """A place for each source's result, checked before any work is done."""

    def __init__(self, folder: str, sources: Sequence[str], overwrite: bool) -> None:
        if not folder:
            raise InputError("--output needs a folder's name")
        self.folder, self.overwrite = Path(folder).expanduser(), overwrite
        self.stems = _distinct_stems(sources)
        self.sources = {os.path.realpath(source) for source in sources}
        try:
            # The folder itself is made only once there is a result to put in it.
            nearest = next(p for p in (self.folder, *self.folder.parents) if os.path.lexists(p))
            with tempfile.TemporaryFile(dir=nearest):
                pass
            for stem in self.stems:
                self._check_free(stem)
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror or error}") from None

    def _check_free(self, stem: str) -> None:
        for path in export_paths(self.folder, stem):
            if os.path.realpath(path) in self.sources:
                raise InputError(f"{path} is one of the input files: choose another --output")
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder")
            if os.path.lexists(path) and not self.overwrite:
                raise InputError(f"{path} exists: choose another --output, or add --overwrite")

    def write(self, index: int, result: Result) -> list[Path]:
        # Another process may have written here during a long run.
        self._check_free(self.stems[index])
        self.folder.mkdir(parents=True, exist_ok=True)
        return export(result, self.folder, self.stems[index])


def _distinct_stems(sources: Sequence[str]) -> list[str]:
    """A repeated name gets -2, -3 and so on. Some file systems ignore letter case."""
    stems: dict[str, str] = {}
    for source in sources:
        stem = base = Path(source).stem or "result"
        count = 1
        while stem.casefold() in stems:
            count += 1
            stem = f"{base}-{count}"
        stems[stem.casefold()] = stem
    return list(stems.values())
