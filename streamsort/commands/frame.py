"""What every command that writes a table does around its own work."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from types import MappingProxyType
from typing import Any, Self, TypeVar

import pyarrow as pa

from streamsort.base.errors import InputError
from streamsort.base.report import Report
from streamsort.commands.outputs import Output
from streamsort.commands.results import Result
from streamsort.commands.work_folders import check_work_dir, engine_for
from streamsort.graph.graph import Graph
from streamsort.graph.labels.sizes import SizeSummary
from streamsort.graph.reporting import Figures, build_report, metered
from streamsort.options import PathName, RunOptions, WriteOptions
from streamsort.storage.destination import AnyDestination, with_company
from streamsort.storage.folder_destination import is_folder
from streamsort.storage.sources import Source
from streamsort.tables.writing.output_format import Format
from streamsort.tables.writing.plotting import check_picture

R = TypeVar("R", bound=Result)


class Frame:
    """Checks the outputs at once. Its `with` block has an `engine`, and ends by calling `finish`.

    No output appears before all are written, and none if the block fails. `inputs` are the main
    ones and then any others, and `others` are further outputs by their options, or None.
    """

    def __init__(
        self,
        options: Mapping[str, Any],
        inputs: Sequence[Sequence[Source]],
        output: PathName | None,
        others: Mapping[str, PathName | None] = MappingProxyType({}),
        picture: PathName | None = None,
        may_resume: bool = False,
        may_be_folder: bool = False,
    ) -> None:
        self._run, self._inputs, self._may_resume = RunOptions.take(options), inputs, may_resume
        check_work_dir(self._run)
        sources = [item for items in inputs for item in items]
        self._picture = None if picture is None else check_picture(picture, sources)
        self._plot: Callable[[AnyDestination], None] | None = None
        self._pending, self._opened = ExitStack(), ExitStack()
        is_guarded = WriteOptions.take(options).spreadsheet_safe
        file = None if may_be_folder and is_folder(output) else output
        formats = [Format.of(os.fspath(name or "")) for name in (file, *others.values())]
        # --spreadsheet-safe needs only one of the outputs to be CSV or TSV.
        is_refused = is_guarded and not any(format.is_delimited for format in formats)
        self.outputs: list[Output] = []
        self.others: dict[str, Output] = {}
        for (option, name), format in zip(others.items(), formats[1:], strict=True):
            if name is not None:
                self.others[option] = other = self._output(name, is_guarded and format.is_delimited)
                self._check_apart(other, output)
                self.outputs.append(other)
        # It comes last, as it may make a temporary folder, which a refusal would leave behind.
        is_guarded = is_refused or (is_guarded and formats[0].is_delimited)
        self.output = Output(output, sources, self._run, is_guarded, self._pending, may_be_folder)
        for other in (other for other in self.outputs if self.output.is_folder):
            if self.output.destination.is_named(other.name):
                raise InputError(
                    f"{other.name}: it lies in the folder of the output. Put it beside."
                )
        self.outputs.insert(0, self.output)

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            opened.push(self._remove_temporary_output)
            opened.enter_context(with_company(len(self.outputs) > 1 or bool(self._picture)))
            engine, is_found_again = engine_for(
                self.output, self._inputs[0], self._run, self._may_resume
            )
            self.engine = opened.enter_context(engine)
            engine.streams.narrows = True
            self.can_resume = self._may_resume and is_found_again
            opened.enter_context(self._pending)
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._opened.__exit__(*failure)

    def add_temporary(self, option: str) -> None:
        """A further output beside a temporary main one, which lasts as long."""
        folder = str(self.output.temporary_folder)
        self.others[option] = self._output(os.path.join(folder, f"{option}.parquet"), False)
        self.outputs.append(self.others[option])

    def draw(self, plot: Callable[[AnyDestination], None]) -> None:
        """If a `picture` was asked for. It is drawn last, when the work has freed its memory."""
        self._plot = plot

    def finish(self, graph: Graph, sizes: SizeSummary, figures: Figures) -> Report:
        """Put the outputs in place, and report."""
        for output in self.outputs:
            output.flush()  # so that neither appears if the disk is too full for the other
        meter = self.engine.meter
        meter.sample()
        meter.check_memory()
        if self._picture and self._plot:
            self.engine.memory.make_room()
            self._plot(self._picture)
        self._pending.close()
        usual = {
            "output": self.output.name,
            "rows_written": self.output.rows_written,
            "resumed": self.engine.checkpoints.resumed,
            **metered(meter, in_steps=figures.per_step is not None),
        }
        return build_report(graph.source, graph.kind, sizes, **usual | vars(figures))

    def result(self, kind: type[R], report: Report, schema: pa.Schema, **more: Any) -> R:
        result = kind(
            report, self.output.path, **{"format": self.output.format, **more}, schema=schema
        )
        self.output.keep_as_long_as(result)
        return result

    def _output(self, name: PathName | None, for_spreadsheets: bool) -> Output:
        inputs = [item for items in self._inputs for item in items]
        return Output(name, inputs, self._run, for_spreadsheets, self._pending)

    def _check_apart(self, other: Output, main: PathName | None) -> None:
        for name, which in [(main, "the main"), *((each.name, "another") for each in self.outputs)]:
            if name is not None and other.destination.is_named(os.fspath(name)):
                raise InputError(f"{other.name}: {which} output goes there. Name another file.")

    def _remove_temporary_output(self, failure: object, *_: object) -> None:
        if failure and self.output.temporary_folder:
            shutil.rmtree(self.output.temporary_folder, ignore_errors=True)
