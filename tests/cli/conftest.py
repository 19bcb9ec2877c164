import inspect

import pytest
from adaridge._cli import main
from click.testing import CliRunner


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    # Before 8.2, click mixes the two streams unless told not to.
    runner = CliRunner(**dict.fromkeys({"mix_stderr"} & set(inspect.signature(CliRunner).parameters), False))
    return lambda *arguments, input=None: runner.invoke(
        main, list(map(str, arguments)), input=input, catch_exceptions=False
    )
