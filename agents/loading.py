"""Opening a stored run. Only JSON and plain tensors are read."""

from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.errors import UndefinedDynamicsError
from cyclic_inv_env.files import PathLike, read_record
from cyclic_inv_env.folders import current
from cyclic_inv_env.writing import digest

from .family.run import task_type_of
from .run_folder import RECORD, WEIGHTS
from .runs import NEWEST_FORMAT, PLAIN_FIELDS, CurvePoint, Run

_FIELDS = (*PLAIN_FIELDS, "standard_error", "settings", "versions", "curve")


def _checked_weights(folder: Path, record: Record) -> dict[str, torch.Tensor]:
    content = current(folder, WEIGHTS).read_bytes()
    weights = load(content)
    if not all(tensor.isfinite().all() for tensor in weights.values()):
        raise ValueError("some weights are not finite")
    # The first runs were stored without a checksum, and their weights do not ask for one.
    has_checksum = "sha256" in record or b"by sha256" in content[:1000]
    if has_checksum and digest(content) != dict(record.get("sha256", {})).get(WEIGHTS):
        raise ValueError(f"the weights are not those that {RECORD} describes")
    return weights


def load_run(folder: PathLike) -> Run:
    """Open a run folder. Only JSON and plain tensors are read, so no code in it can run.

    Args:
        folder: one that `train` or `Run.save` wrote.

    Returns:
        The run, whose `policy` acts as it did when it was saved.

    Raises:
        ValueError: if it is no run, is damaged, or comes from a later release.
    """
    folder = Path(folder)
    folder = folder.parent if folder.name == RECORD else folder
    if not current(folder, RECORD).is_file():
        raise ValueError(f"{folder} is not a run: it has no {RECORD}; give the folder train wrote")
    record = read_record(current(folder, RECORD), NEWEST_FORMAT, _FIELDS)
    task = task_type_of(record)
    if record["format_version"] > task.newest_format(record):
        raise ValueError(
            f"the run in {folder} is in a format that is new here; upgrade cyclic-inv-env"
        )
    try:
        with torch.random.fork_rng([]):  # loading leaves the caller's random stream alone
            fields = task.reopened(record)
        fields["policy"].decider.load_state_dict(_checked_weights(folder, record))
        fields |= {name: record[name] for name in _FIELDS}
        fields["cpu_seconds"] = record.get("cpu_seconds")
        fields["curve"] = [CurvePoint(*point) for point in record["curve"]]
        return task.run_type(**fields)
    except UndefinedDynamicsError as error:
        raise ValueError(f"cannot open the run in {folder}: {error}") from None
    except (
        AttributeError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
        OSError,
        SafetensorError,
    ) as error:
        cause = " ".join(str(error).split())[:200]
        cause = f"it has no {cause}" if isinstance(error, KeyError) else cause
        raise ValueError(f"the run in {folder} is damaged ({cause}); train it again") from None
