"""Signals, interrupted saves and special files lose nothing."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import safetensors.torch
from places import STORED
from problems import LIGHT

from cyclic_inv_env import Problem
from cyclic_inv_env.agents import load_run, tasks, train, training
from cyclic_inv_env.baselines import evaluate

COMMAND = [sys.executable, "-m", "cyclic_inv_env"]


@pytest.fixture(scope="module")
def runs():
    return [train(Problem(**LIGHT), seed=seed, steps=40_000) for seed in (0, 1)]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("moment", ["training", "measuring"])
def test_a_signal_keeps_the_run(cli, monkeypatch, number, moment):
    place = (training._Watcher, "watch") if moment == "training" else (tasks, "measure")
    monkeypatch.setattr(*place, lambda *_: os.kill(os.getpid(), number) or True)
    result = cli("train", "--steps", 1, "--out", "run")
    run = load_run("run")
    assert (result.status, run.interrupted, run.cost is None) == (130, True, moment == "measuring")
    cost = evaluate(run.problem, run.policy).cost
    if moment == "training":
        assert cost == run.cost
    else:  # the training was complete, so the run is that of an undisturbed one
        monkeypatch.undo()
        assert cost == train(run.problem, steps=1).cost
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_an_overwrite_that_stops_anywhere_leaves_one_whole_run(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(type(runs[0]), "_for_people", lambda run: {"curve.csv": b"%d" % run.seed})
    replace, seeds = Path.replace, []
    for last in range(12):
        runs[0].save(tmp_path, overwrite=True)
        calls = iter(range(last))
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", lambda *paths, c=calls: (next(c), replace(*paths)))
            try:  # noqa: SIM105
                runs[1].save(tmp_path, overwrite=True)
            except StopIteration:
                pass
        loaded = load_run(tmp_path)
        assert evaluate(loaded.problem, loaded.policy).cost == runs[loaded.seed].cost
        seeds.append(loaded.seed)
    assert seeds == sorted(seeds) and set(seeds) == {0, 1}


def test_weights_that_do_not_belong_or_are_not_finite_are_refused(runs, tmp_path):
    for run in runs:
        run.save(tmp_path / str(run.seed))
    for name in ("old", "broken"):
        shutil.copytree(STORED / "run-v1-ppo", tmp_path / name)
    for name in ("0", "old"):
        shutil.copy(tmp_path / "1" / "weights.safetensors", tmp_path / name)
    file = tmp_path / "broken" / "weights.safetensors"
    weights = safetensors.torch.load(file.read_bytes())
    safetensors.torch.save_file({name: one / 0 for name, one in weights.items()}, file)
    for name, cause in [("0", "not those"), ("old", "not those"), ("broken", "not finite")]:
        with pytest.raises(ValueError, match=f"damaged.*{cause}"):
            load_run(tmp_path / name)


def test_a_run_stores_the_gain_that_shaped_it_and_older_ones_get_it_back(tmp_path):
    run = train(Problem(**LIGHT, max_order=5), "dqn", steps=20_000, out=tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    assert record["settings"].pop("gain_factor") == 3
    (tmp_path / "run.json").write_text(json.dumps(record))
    loaded, trained = (one.policy.decider.whether.curves for one in (load_run(tmp_path), run))
    assert trained.weights.any()
    assert (loaded.weights @ loaded.basis).equal(trained.weights @ trained.basis)


def test_overwriting_replaces_only_a_run(runs, tmp_path):
    (tmp_path / "curve.csv").write_text("mine")
    with pytest.raises(ValueError, match="not part of a run"):
        runs[0].save(tmp_path, overwrite=True)
    runs[0].save(tmp_path / "run")
    (tmp_path / "run" / "curve.csv").write_text("mine")
    with pytest.warns(UserWarning, match="not ours"):
        runs[1].save(tmp_path / "run", overwrite=True)
    assert (load_run(tmp_path / "run").seed, (tmp_path / "run/curve.csv").read_text()) == (
        1,
        "mine",
    )


def test_output_goes_through_links_pipes_and_standard_output(cli):
    solve = ["solve", "--no-heuristics", "--csv"]
    Path("link.csv").symlink_to("target.csv")
    cli(*solve, "link.csv")
    table = Path("target.csv").read_text()
    assert Path("link.csv").is_symlink() and table.startswith("inventory,")

    os.mkfifo("pipe")
    with subprocess.Popen(["cat", "pipe"], stdout=subprocess.PIPE, text=True) as reader:
        cli(*solve, "pipe")
        assert reader.stdout.read() == table

    with Path("out").open("w") as out:
        subprocess.run([*COMMAND, *solve, "/dev/stdout"], stdout=out, check=True)
    assert Path("out").read_text().startswith(table + "Optimal")


def test_errors_are_short_and_name_the_users_own_path(cli):
    Path("file").touch()
    error = cli("solve", "--no-heuristics", "--csv", "file/policy.csv").err
    assert error.startswith("error: file/policy.csv: ")
    Problem().save("shop.toml")
    assert "problem file itself" in cli("solve", "--config", "shop.toml", "--csv", "shop.toml").err
    assert len(cli("solve", "--demand", "x" * 9000).err) < 700
    for keywords in ({"holding_cost": [1] * 9000}, {"demand": "x" * 9000}):
        with pytest.raises(TypeError) as refusal:
            Problem(**keywords)
        assert len(str(refusal.value)) < 300


def test_a_console_that_is_not_unicode(cli):
    Problem(period_names=["один", "два", "три"]).save("shop.toml")
    shown = subprocess.check_output(
        [*COMMAND, "solve", "--config", "shop.toml", "--no-heuristics"],
        env={**os.environ, "PYTHONIOENCODING": "cp1252"},
    )
    assert b"order up to 49" in shown
