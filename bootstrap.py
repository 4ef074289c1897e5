"""Set up a private environment in .venv, if there is none yet, and run relc or its tests in it.

python3 bootstrap.py relc run examples/rectifier.rel
python3 bootstrap.py test [PYTEST OPTIONS]
"""

import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
COMMANDS = {"relc": ["-m", "relc"], "test": ["-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "8"]}


def install() -> None:
    """Again only when the project's requirements or its place have changed."""
    stamp = HOME / "installed-from.txt"
    wanted = f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text(encoding='utf-8')}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="utf-8") == wanted:
        return
    print(f"Installing relc into {HOME}; this takes a minute, once.", file=sys.stderr)
    venv.create(HOME, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--editable", f"{ROOT}[test]"], check=True, stdout=sys.stderr)
    subprocess.run([PYTHON, "-m", "compileall", "-q", ROOT / "relc"], check=True, stdout=sys.stderr)
    stamp.write_text(wanted, encoding="utf-8")


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is what an older Python would run
        sys.exit("relc needs Python 3.11 or later.")
    command, *arguments = sys.argv[1:] or [""]
    if command not in COMMANDS:
        print(__doc__, file=sys.stderr)
        return 2
    try:
        install()
        return subprocess.run(
            [PYTHON, *COMMANDS[command], *arguments], cwd=ROOT if command == "test" else None
        ).returncode
    except subprocess.CalledProcessError:
        print("The installation failed; the messages above say why.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
