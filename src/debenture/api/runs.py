"""What the commands that answer each row of a table share: resuming, the output and the plot."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from debenture.files.disk import checked_suffix, claimed, refuse_overwriting
from debenture.files.table_files import TABLE_SUFFIXES, check_room
from debenture.portfolio import frames
from debenture.portfolio.finished import Finished
from debenture.portfolio.parts import Parts
from debenture.portfolio.runs import Run
from debenture.report.progress import ProgressBar

Done = TypeVar("Done", bound=Finished)


def with_results(
    start: Callable[..., AbstractContextManager[Finished]], table: Any, options: Mapping[str, Any]
) -> Any:
    """The user's kind of table, or a polars frame for a file."""
    is_in_memory = not isinstance(table, str | os.PathLike | list | tuple)
    table = table.collect() if isinstance(table, pl.LazyFrame) else table
    keep = not is_in_memory or any(options.get(key) is not None for key in ("output", "plot"))
    with start(table, options, keep=keep) as done:
        for note in done.notes:
            logging.getLogger("debenture").info(note)
        if not is_in_memory:
            return done.typed().collect()
        return frames.beside(table, done.results().collect(), done.run.tables[0].firm)


def output_path(options: Mapping[str, Any]) -> Path | None:
    if (given := options.get("output")) is None:
        return None
    checked_suffix(Path(given), TABLE_SUFFIXES)
    return Path(given)


@contextmanager
def finished(
    run: Run,
    options: Mapping[str, Any],
    on_disk: bool,
    kind: Callable[[Run, Parts], Done],
    draw: Callable[[Done, Mapping[str, Any]], None],
) -> Iterator[Done]:
    """With its output and its plot written."""
    output = output_path(options)
    with ExitStack() as stack:
        parts = Parts()
        if output is not None:
            refuse_overwriting(
                output, "the table itself", *(each.stream.path for each in run.tables)
            )
            check_room(output, run.rows)
            stack.enter_context(claimed(output))
            parts = Parts.beside(output, run.record(), options.get("restart", False))
            stack.callback(lambda: None if len(parts) else parts.discard())
        elif on_disk:
            parts = Parts(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        with ProgressBar() as progress:
            if len(parts):
                progress.say(f"Resuming the run that was saved for {output}.")
            try:
                run.run(parts, options.get("cluster"), progress)
            except KeyboardInterrupt:
                if output is not None and len(parts):
                    raise KeyboardInterrupt("The same command goes on from here.") from None
                raise
        done = kind(run, parts)
        if output is not None:
            done.write(output)
        if options.get("plot") is not None:
            draw(done, options)
        try:
            yield done
        except (BrokenPipeError, SystemExit):  # the reader left, on which rich exits: all is done
            parts.discard()
            raise
        parts.discard()
