"""debenture example"""

import json as json_text
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from debenture.cli.flags import Assignments, parse_changes
from debenture.errors import refuse


def example(
    name: Annotated[str | None, Parameter(help="Leave it out to list the examples.")] = None,
    /,
    *,
    set: Assignments = None,
    json: Annotated[bool, Parameter(help="Print JSON.")] = False,
    output: Annotated[
        str | None, Parameter(help="Write a .toml or .json file instead of printing.")
    ] = None,
    force: Annotated[bool, Parameter(help="Replace the output if it exists.")] = False,
) -> int:
    """List the example firms, or print one to start from."""
    from debenture.examples import example_names, example_text
    from debenture.files import firm_files
    from debenture.files.disk import checked_suffix, claimed, refusing_failed_writes, write_whole
    from debenture.model.edits import edited

    if name is None:
        if set or output:
            raise refuse(
                "example", None, f"name the one to change or write: {', '.join(example_names())}"
            )
        titles = {key: firm_files.example(key).name for key in example_names()}
        lines = (f"{key:<28}{title}" for key, title in titles.items())
        print(json_text.dumps(titles, indent=2) if json else "\n".join(lines))
        return 0

    as_json = checked_suffix(output, firm_files.FIRM_SUFFIXES) == ".json" if output else json
    text = example_text(name)
    if set or as_json:
        firm = edited(firm_files.example(name), parse_changes(set))
        text = firm_files.firm_text(firm, as_json=as_json)
    if not output:
        print(text, end="")
        return 0
    with claimed(output), refusing_failed_writes(output):
        path = Path(output)
        if not force and path.is_file() and path.read_bytes() not in (b"", text.encode()):
            remedy = "exists already; choose another name, or give --force to replace it"
            raise refuse("output", output, remedy)
        write_whole(output, text.encode())
    return 0
