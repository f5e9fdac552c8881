"""Run strict mypy on the source, under the name that it installs as."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("configs", "routines", "runner", "templates")


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        # A copy, because a link needs special rights on Windows.
        for package in PACKAGES:
            target = Path(scratch, "crimeflow", package)
            shutil.copytree(ROOT / package, target, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(ROOT / "scripts", Path(scratch, "scripts"))
        options = ["--config-file", str(ROOT / "pyproject.toml"), "--explicit-package-bases"]
        options += ["--cache-dir", str(ROOT / ".mypy_cache")]
        command = [sys.executable, "-m", "mypy", *options, "crimeflow", "scripts"]
        return subprocess.run(command, cwd=scratch, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
