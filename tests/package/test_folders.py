"""Two commands never write into one folder, and a killed one blocks nothing."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from places import ROOT

from cyclic_inv_env import Problem, folders
from cyclic_inv_env.agents import load_run, train, training
from cyclic_inv_env.baselines.offline import collect, load
from cyclic_inv_env.folders import claimed

SHOP = Problem(demand={"poisson": 2})
DATASET = ["dataset", "--episodes", 2, "--periods", 2, "--policy", "myopic"]


@pytest.mark.parametrize(
    "command",
    [DATASET, ["train", "--steps", 1], ["fit", ROOT / "examples/till.csv", "--each", "sku"]],
)
def test_a_claimed_folder_is_refused_at_the_start(cli, command):
    with claimed("out"):
        result = cli(*command, "--out", "out", "--overwrite")
    assert (result.status, "another command is writing to out" in result.err) == (1, True)
    assert not Path("out").exists()


def test_training_holds_its_folder_until_it_is_saved(tmp_path, monkeypatch):
    def try_to_save(*_):
        with pytest.raises(ValueError, match="another command"):
            collect(SHOP, "myopic", 2, 2).save(tmp_path)
        refused.append(True)

    refused = []
    monkeypatch.setattr(training._Watcher, "watch", try_to_save)
    train(SHOP, seed=3, steps=1, out=tmp_path)
    assert refused and load_run(tmp_path).seed == 3
    assert not list(tmp_path.glob(".*"))


def test_the_claim_of_a_killed_process_blocks_nothing(cli):
    code = "from cyclic_inv_env.folders import claimed\nwith claimed('out'): print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code], **pipes) as process:
        process.stdout.readline()
        assert cli(*DATASET, "--out", "out").status == 1
        process.kill()
    assert cli(*DATASET, "--out", "out").status == 0
    assert sorted(one.name for one in Path("out").iterdir()) == ["data.npz", "dataset.json"]


def test_on_windows_only_a_claim_that_is_held_open_blocks_a_folder(tmp_path, monkeypatch):
    def unlink_as_on_windows(path, missing_ok=False):
        if any(file.path == str(path) for file in psutil.Process().open_files()):
            raise PermissionError("the file is in use")
        if path.exists() or not missing_ok:
            os.unlink(path)  # noqa: PTH108

    monkeypatch.setattr(folders, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "unlink", unlink_as_on_windows)
    (tmp_path / ".claim").touch()
    with claimed(tmp_path), pytest.raises(ValueError, match=r"holds .*\.claim"), claimed(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_a_dataset_that_stops_anywhere_leaves_one_whole_dataset(tmp_path, monkeypatch):
    both, replace, seeds = [collect(SHOP, "myopic", 2, 9, seed=n) for n in (0, 1)], Path.replace, []
    for last in range(4):
        both[0].save(tmp_path, overwrite=True)
        calls = iter([*[replace] * last, None])
        with monkeypatch.context() as patch, suppress(TypeError):
            patch.setattr(Path, "replace", lambda *paths, calls=calls: next(calls)(*paths))
            both[1].save(tmp_path, overwrite=True)
        loaded = load(tmp_path)
        assert (loaded.rewards == both[loaded.seed].rewards).all()
        seeds.append(loaded.seed)
    assert seeds == [0, 1, 1, 1]
