#!/usr/bin/env python3
"""Prints a program's man page, made from its --help and that of its commands: man_page.py PROGRAM"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

HELP_COLUMN = 30

CLOSING = r""".SH ENVIRONMENT
.TP
.B DSPATCH_PLUGIN_PATH
Folders in which plugins are sought first, separated by colons.
.SH FILES
These lie under the folder that dspatch is installed in.
.TP
.I lib/dspatch
Plugins.
.TP
.I share/dspatch/patches
Pieces, and in lib the instruments that any patch can use.
.TP
.I share/doc/dspatch
The manual.
.SH EXIT STATUS
0 for success, 1 for a run that failed or was stopped, and 2 for bad input.
.SH SEE ALSO"""


def escaped(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-")


def output_of(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def rows_of(section: str) -> Iterator[tuple[str, str]]:
    """A term that is too long for its column has its meaning on the next line."""
    for row in re.split(r"\n(?=  \S)", section)[1:]:
        term, _, rest = row.partition("\n")
        meaning = rest if rest else term[HELP_COLUMN:]
        term = term if rest else term[:HELP_COLUMN]
        term = re.sub(r" REQUIRED| \.\.\.| (Needs|Excludes):.*|\w*:(?=\{)", "", term)
        yield re.sub(r"\w+:\w+ in \[.*\]", "N", term).strip(), " ".join(meaning.split())


def describe(*command: str) -> Iterator[str]:
    head, *sections = output_of(*command, "--help").strip().split("\n\n")
    summary, _, usage = head.partition("\nUsage: ")
    name = Path(command[0]).name
    usage = name + usage.removeprefix(command[0]).removeprefix(name)
    if len(command) == 1:
        yield from (".SH NAME", f"{name} \\- {summary[0].lower()}{summary[1:].rstrip('.')}")
        yield from (".SH SYNOPSIS", escaped(usage), ".SH OPTIONS")
    else:
        yield from (".SS " + escaped(usage), escaped(summary.rstrip(".") + "."))
    for section in sections:
        if section.startswith("Subcommands:"):
            yield ".SH COMMANDS" if len(command) == 1 else ".br"
            for term, _ in rows_of(section):
                yield from describe(*command, term)
        elif "\n  " in section:
            for term, meaning in rows_of(section):
                if len(command) == 1 or term != "-h,--help":
                    yield from (".TP", ".B " + escaped(term.replace(",-", ", -")), escaped(meaning))
        else:
            yield from (".PP", escaped(" ".join(section.split())))


def main(program: str) -> None:
    name = Path(program).name
    print(f'.TH {name.upper()} 1 "" "{output_of(program, "--version").strip()}"')
    print(*describe(program), CLOSING, f".BR {'patchc' if name == 'patchrun' else 'patchrun'} (1)", sep="\n")


if __name__ == "__main__":
    main(sys.argv[1])
