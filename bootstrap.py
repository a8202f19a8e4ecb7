"""Sets up `.venv` with everything that is needed, then runs a command in it.

    python3 bootstrap.py demo    writes the demo to demo/ and runs it
    python3 bootstrap.py test    runs the tests; with --quick, those that fit in two minutes;
                                 with --all, the long studies too

Further arguments go to the command.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
COMMANDS = {
    "demo": ["ratewright", "demo", "demo"],
    "test": ["pytest", "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"],
}


def install() -> None:
    """Install once for each version of the project's requirements."""
    stamp = ENVIRONMENT / "installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}", flush=True)
    # An environment that is activated cannot replace its own interpreter.
    if Path(sys.prefix).resolve() != ENVIRONMENT.resolve():
        venv.create(ENVIRONMENT, with_pip=True)
    python, arguments = (
        str(PROGRAMS / ("python.exe" if os.name == "nt" else "python")),
        ["install", "--quiet", "--editable", ".[test,lint]"],
    )
    # uv is several times faster, but does not read pip's settings.
    with_uv = shutil.which("uv") and not subprocess.call(
        ["uv", "pip", *arguments, "--python", python], cwd=ROOT
    )
    if not with_uv and subprocess.call([python, "-m", "pip", *arguments], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)


def main() -> int:
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit("Ratewright needs Python 3.11 to 3.14.")
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    install()
    program, *arguments = COMMANDS[sys.argv[1]]
    return subprocess.call([str(PROGRAMS / program), *arguments, *sys.argv[2:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
