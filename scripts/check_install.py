"""Installs pfa in a clean environment outside the checkout, and runs the main job there.

    python scripts/check_install.py wheel|sdist|git [--dist DIR]

The wheel is built from the sdist, so it tests both; they need the `build` package. `git` installs
the last commit from a file:// URL.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from subprocess import PIPE, STDOUT

ROOT = Path(__file__).resolve().parents[1]


def run_python(python: Path | str, *arguments: Path | str, folder: Path) -> str:
    """Returns the output, or on failure shows it and exits."""
    command = [str(word) for word in (python, *arguments)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    print("+", shlex.join(command), flush=True)
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=PIPE, stderr=STDOUT, errors="replace"
    )
    if done.returncode:
        sys.exit(f"{done.stdout}Failed: {shlex.join(command)}")
    return done.stdout


def make_source(kind: str, dist: Path, folder: Path) -> Path | str:
    """What pip is to install."""
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    options = ["--sdist"] if kind == "sdist" else []
    run_python(sys.executable, "-m", "build", *options, "-o", dist, ROOT, folder=folder)
    built = dist.glob("*.tar.gz" if kind == "sdist" else "*.whl")
    return max(built, key=lambda path: path.stat().st_mtime)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=["wheel", "sdist", "git"])
    parser.add_argument("--dist", type=Path, metavar="DIR", help="keep what is built in DIR")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="pfa-install-") as name:
        folder = Path(name)
        source = make_source(options.kind, (options.dist or folder).resolve(), folder)
        # With no pip or setuptools of its own, it holds only what pfa declares.
        venv.create(folder / "env", symlinks=True)
        python = folder / "env" / "bin" / "python"
        pip = ["-m", "pip", "--python", str(python)]
        run_python(sys.executable, *pip, "install", source, folder=folder)
        job = shutil.copy(ROOT / "scripts" / "check_installed_job.py", folder)
        print(run_python(python, job, folder=folder), end="")
    print(f"pfa works when installed from {options.kind}.")


if __name__ == "__main__":
    main()
