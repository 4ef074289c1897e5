import json
import re
import subprocess

import needs
import pytest

from relc.diagnostics import Source
from relc.syntax.formatter import format_source

EXTENSION = needs.ROOT / "editors" / "vscode"


def test_each_snippet_is_a_formatted_statement():
    for snippet in json.loads((EXTENSION / "snippets/rel.json").read_text(encoding="utf-8")).values():
        body = "\n".join(snippet["body"]).replace("\t", "  ") + "\n"
        body = re.sub(r"\$\{(\d+)\|([^,]*)[^}]*\}", r"${\1:\2}", body)
        defaults = dict(re.findall(r"\$\{(\d+):([^}]*)\}", body))
        text = re.sub(r"\$\{(\d+):[^}]*\}|\$(\d+)", lambda stop, known=defaults: known[stop[1] or stop[2]], body)
        assert format_source(Source("snippet", text)) == text


def test_the_lock_file_works_with_any_registry():
    packages = json.loads((EXTENSION / "package-lock.json").read_text(encoding="utf-8"))["packages"]
    assert [name for name, package in packages.items() if "resolved" in package] == []


@pytest.mark.parametrize(
    ("programs", "path", "trusted", "started"),
    [
        (["bin/relc"], "", True, "bin/relc"),
        (["bin/relc", ".venv/bin/relc"], "", True, ".venv/bin/relc"),
        (["bin/relc", "tools/mine"], "${workspaceFolder}/tools/mine", True, "tools/mine"),
        ([".venv/bin/relc"], "", False, None),
        ([], "", True, None),
    ],
)
def test_which_program_the_extension_starts(tmp_path, programs, path, trusted, started):
    for name in programs:
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    setup = {"settings": {"enabled": True, "path": path}, "folder": str(tmp_path), "trusted": trusted}
    command = [needs.program("node"), EXTENSION / "test/activate.js", json.dumps(setup)]
    done = subprocess.run(command, env={"PATH": str(tmp_path / "bin")}, stdout=subprocess.PIPE, check=True)
    once = [f"{tmp_path / started} lsp", "stop"] if started else ["warning"] if trusted else []
    assert json.loads(done.stdout) == once * 2  # it is activated, and then restarted
