"""What `hotscan-satscan` does: SaTScan's files in, and SaTScan's files out."""

from dataclasses import dataclass
from pathlib import Path

from hotscan.analyses.satscan.outcome import analyse
from hotscan.analyses.satscan.reading.calendar import StudyPeriod, periods_of
from hotscan.analyses.satscan.reading.checks import check
from hotscan.analyses.satscan.reading.data import read_data
from hotscan.analyses.satscan.reading.keys import TABLES
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.remarks import Remarks
from hotscan.analyses.satscan.writing.files import require_writable, write_files, write_whole
from hotscan.execution.runner import Runner
from hotscan.settings.common import RunSettings


@dataclass(frozen=True)
class Job:
    parameters: Parameters
    notes: Remarks

    @classmethod
    def read(cls, file: Path | None, overrides: dict[str, str], has_all_tables: bool) -> "Job":
        notes = Remarks()
        if has_all_tables:
            overrides = overrides | {f"{key}{kind}": "y" for key in TABLES.values() for kind in ("ASCII", "DBase")}
        parameters = Parameters.read(file, overrides, notes, (Path(), file.parent if file else Path()))
        check(parameters, notes)
        period = StudyPeriod.of(parameters)
        if parameters.in_time:
            periods_of(parameters, period)
        return cls(parameters, notes)

    def parameter_text(self) -> str:
        return self.parameters.as_text()

    def write_parameters(self, path: Path) -> None:
        write_whole({path: self.parameter_text().encode()})

    def run(self) -> Path:
        parameters, notes = self.parameters, self.notes
        require_writable(parameters)
        notes.silent = parameters["SuppressWarnings"]
        runner = Runner(max(parameters["NumberParallelProcesses"], 0) or None)
        write_files(analyse(runner, parameters, read_data(parameters, notes), RunSettings(), notes), notes)
        return parameters.results_file
