"""A request that does not fit in memory raises MemoryError, and never ends the process."""

import subprocess
import sys

import pytest
from memory import squeeze


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
@pytest.mark.parametrize("job", squeeze.JOBS)
def test_under_any_limit_a_job_is_refused_or_gives_its_one_answer(job):
    done = subprocess.run([sys.executable, squeeze.__file__, job, "3"], capture_output=True, text=True)
    outcomes = {line.partition(": ")[2] for line in done.stdout.splitlines()}
    assert sorted(outcome.split()[0] for outcome in outcomes) == ["done", "refused"], (
        done.stdout + done.stderr
    )
