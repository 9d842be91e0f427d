import os
import subprocess
import sys

from command_line import ROOT

LAUNCH = "import runpy, sys; sys.exit(runpy.run_path(sys.argv.pop(1))['main']())"


def python(*arguments, isa):
    command, environment = [sys.executable, "-P", "-c", *arguments], {"GRAVPSO_ISA": isa}
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=60
    )


def test_the_launcher_runs_the_command():
    ran = python(LAUNCH, ROOT / "_gravpso_command.py", "info", isa="baseline")
    assert ran.returncode == 0
    assert "instruction set: baseline" in ran.stdout


def test_a_bad_instruction_set_is_one_line():
    ran = python(LAUNCH, ROOT / "_gravpso_command.py", "info", isa="sse9")
    (line,) = ran.stderr.splitlines()
    assert (ran.returncode, ran.stdout) == (2, "")
    assert line.startswith("gravpso: error: GRAVPSO_ISA is 'sse9'")


def test_the_import_still_raises():
    assert "ImportError: GRAVPSO_ISA" in python("import gravpso", isa="sse9").stderr
