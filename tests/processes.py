"""Running code in a new Python process."""

import os
import subprocess
import sys
from textwrap import dedent


def python(code, cwd=None, **variables):
    env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **variables}
    command = [sys.executable, "-c", dedent(code)]
    done = subprocess.run(command, env=env, cwd=cwd, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr.decode()[-1500:]
    return done


def printed(code, cwd=None, **variables):
    return python(code, cwd, **variables).stdout.decode().strip()
