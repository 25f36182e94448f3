"""The files that `pfa pathsample` writes. They are checked first, and written at the end."""

from collections.abc import Iterable
from pathlib import Path

from pfa.errors import Location, write_error
from pfa.evidence import beast_log
from pfa.evidence.paths import estimator_of
from pfa.evidence.study import Evidence, Study
from pfa.model.base import Item, Origin
from pfa.model.marginal import PathAnalysis
from pfa.sampling import outputs
from pfa.sampling.outputs import Destination, Files, OutputFile


class EvidenceFiles:
    def __init__(
        self, study: Study, json_path: Path | None, prefix: str, *, overwrite: bool, by_count: bool
    ) -> None:
        self._study = study
        self._json = None
        if json_path:
            owner = Item(Origin("json", None, Location("--json")))
            self._json = Destination(owner, json_path, overwrite)
        self._logs: list[Destination] = []
        self._results: list[list[tuple[PathAnalysis, Destination | None]]] = []
        for path in study.paths if study.settings.estimator else ():
            own = f"{prefix}K{path.name.factors}." if by_count else prefix
            estimator = estimator_of(path.analysis)
            assert estimator is not None
            log = estimator.log
            name = outputs.prefixed(str(log.file_name), own)
            self._logs.append(Destination(log, name, overwrite or log.overwrite))
            self._results.append(
                [(each, _results_file(each, own)) for each in path.analysis.every(PathAnalysis)]
            )

    @property
    def replaced(self) -> list[Destination]:
        """Those that are written whole, not added to."""
        return [*([self._json] if self._json else []), *self._logs]

    @property
    def planned(self) -> list[Destination]:
        added_to = {file.path: file for each in self._results for _, file in each if file}
        return [*self.replaced, *added_to.values()]

    def result_lines(self, evidence: Evidence) -> list[str]:
        return [
            beast_log.result_line(analysis, model)
            for model, results in zip(evidence.models, self._results, strict=False)
            for analysis, _ in results
        ]

    def write(
        self, evidence: Evidence, json: bytes, comments: list[str], files: Files, *, again: bool
    ) -> None:
        """`again` says that an earlier attempt may have written some of it."""
        if self._json:
            _replace(files[self._json.owner], [json])
        for index, log in enumerate(self._logs):
            model, estimator = (
                evidence.models[index],
                estimator_of(self._study.paths[index].analysis),
            )
            assert estimator is not None
            _replace(files[log.owner], beast_log.log_chunks(estimator, model, comments))
            for analysis, file in self._results[index]:
                if file:
                    _add(file.path, beast_log.result_line(analysis, model).encode(), again=again)


def _results_file(analysis: PathAnalysis, prefix: str) -> Destination | None:
    """As in BEAST, it is added to, so nothing in it is lost."""
    name = analysis.results_file
    return Destination(analysis, outputs.prefixed(name, prefix), True) if name else None


def _replace(file: OutputFile, chunks: Iterable[bytes]) -> None:
    file.trim()
    for chunk in chunks:
        file.write(chunk)
    file.sync()


def _add(path: Path, line: bytes, *, again: bool) -> None:
    try:
        if not (again and path.is_file() and line in path.read_bytes()):
            with path.open("ab") as file:
                file.write(line)
    except OSError as error:
        raise write_error(path, error) from None
