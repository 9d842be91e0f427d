"""Turns the Python that the library's messages advise into the command's options."""

import re

_VALUE = r"""(?:['"]([^'"]*)['"]|(\.\.\.))"""
_OPTIONS = "x|gravity|height|sigma|easting|northing|line|sheet|method|estimate|misfit"
# A message that none of these matches is shown as it is.
_SPELLINGS = [
    (r"\bunits names\b", "--unit names"),
    (rf"(?<![\w/=-])({_OPTIONS})={_VALUE}", r"--\1 \2\3"),
    (rf"""units=\{{['"](\w+)['"]: {_VALUE}\}}""", r"--unit \1=\2\3"),
    (rf"(?<= )({_OPTIONS})=(\d+)(?:,(?= \w+=)|(?=[,;]|$))", r"--\1 \2"),
    (rf"(?<=with )({_OPTIONS})=(?![^\s,;:)])", r"--\1"),
    (rf"(?<![\w/=-])ends={_VALUE}", r"-p ends=\1\2"),
    (rf"(could be ({_OPTIONS}); choose one) of:", r"\1 with --\2:"),
    (r"(which column is (\w+); choose) by", r"\1 with --\2, by"),
    (r"(which column is (\w+) or (\w+); choose) by", r"\1 with --\2 and --\3, by"),
    (r"\bread them with read_survey, then take\b", "take"),
    (r"\b(?:read_survey and )?cut_profile\b", "`gravpso profile`"),
    (r"\bread_lines\b", "--all-lines"),
    (r"\bgravity\(\) needs\b", "forward needs"),
    (r"\bgive it a Range\b", "give it a range, as in -p NAME=LOW:HIGH"),
]


def as_options(message: str) -> str:
    for python, option in _SPELLINGS:
        message = re.sub(python, option, message)
    return message
