#!/usr/bin/env bash
# Run the tests with the lowest version of each library that pyproject.toml allows.
# Usage: scripts/lowest.sh FOLDER [PYTEST ARGUMENTS]
# FOLDER gets a virtual environment, which a later call brings up to date and uses again.
set -euo pipefail
folder=$(realpath -m "${1:?Name a folder for the virtual environment}"); shift
cd "$(dirname "$0")/.."

[ -x "$folder/bin/python" ] || "${PYTHON:-python3.11}" -m venv "$folder"
export PATH=$folder/bin:$PATH

# Each `name>=version` becomes `name==version`. What those libraries need is left to pip.
python - > "$folder/lowest.txt" <<'END'
import re, tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["cluster"] + extras["sql"]:
    name, version = re.match(r"([\w-]+)(?:\[\w+\])?>=([\w.]+)", requirement).groups()
    print(f"{name}=={version}")
END
pip install --quiet --only-binary :all: -c "$folder/lowest.txt" -e ".[test]"
xargs < "$folder/lowest.txt"
pytest "$@"
