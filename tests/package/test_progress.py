"""Progress suits a terminal, a log file, and someone who wants none."""

import io
import re
import sys

import pytest

from cyclic_inv_env import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_on(stream, monkeypatch, seconds_an_item):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(sys, "stderr", stream)
    for _ in progress.tracked(range(100), "waiting"):
        clock[0] += seconds_an_item
    return stream.getvalue()


def test_a_log_gets_a_plain_line_once_work_is_slow_and_then_few(monkeypatch):
    assert shown_on(io.StringIO(), monkeypatch, 0.005) == ""
    lines = shown_on(io.StringIO(), monkeypatch, 1).split("\n")
    assert lines == [*(f"waiting: {n} s, {n} of 100 periods" for n in (2, 32, 62, 92)), ""]


def test_a_terminal_gets_a_bar(monkeypatch):
    assert re.search(r"\rwaiting: .*2/100", shown_on(Terminal(), monkeypatch, 1))


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_tqdms_switch_silences_both(monkeypatch, stream):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    assert shown_on(stream(), monkeypatch, 1) == ""


def test_training_writes_no_carriage_return_to_a_log(cli, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    errors = cli("train", "--steps", 1, "--no-heuristics").err
    assert "ppo: " in errors and "\r" not in errors
