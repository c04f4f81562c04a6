"""A `torch.nn.Module` as a policy. Whoever made one has imported torch, so we need not."""

import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Observation, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.states import state_from

from .adapters import (
    Answer,
    EvalOptions,
    FunctionAdapter,
    Query,
    action_count,
    as_numpy,
    checked_probabilities,
    numbered_actions,
    tidy_actions,
)
from .views import View
from .wrapper_audit import memory
from .wrapper_audit.harness import stacked
from .wrapper_audit.layers import is_a
from .wrapper_audit.restoring import restored

_TRIAL_ROWS = 7


@contextmanager
def modes_kept(policy: Scorable) -> Iterator[None]:
    """Afterwards the networks in and around `policy` are in the mode that they are in now."""
    nearby: list[Scorable] = [getattr(policy, "policy", policy)]
    if "torch" in sys.modules and not is_a(nearby[0], "torch", "Module"):
        nearby = [slot.value for slot in memory.slots([policy], reach=memory.Reach(depth=4))]
    networks = [one for one in nearby if is_a(one, "torch", "Module")]
    modes = [(part, part.training) for network in networks for part in network.modules()]
    try:
        yield
    finally:
        for part, was_training in modes:
            if part.training != was_training:
                part.training = was_training


def unknown_parts(network: Scorable) -> list[object]:
    """The modules and hooks that are not torch's or stable-baselines3's own."""
    parts = list(network.modules())
    hooks = [one._forward_hooks.values() for one in parts]
    hooks += [one._forward_pre_hooks.values() for one in parts]
    own = [one for one in parts if memory.is_users(type(one)) or "forward" in vars(one)]
    return own + [hook for some in hooks for hook in some]


class TorchAdapter(FunctionAdapter):
    """Batches of observations to Q-values, logits, probabilities, a distribution or actions."""

    def __init__(
        self, view: View, options: EvalOptions, network: Scorable, is_declared: bool
    ) -> None:
        """`is_declared` is the user's word that it has no memory."""
        super().__init__(view, options, network)
        self.unknown = unknown_parts(network)
        self.is_batched = is_declared or not self.unknown
        self._network, self._torch = network.eval(), sys.modules["torch"]
        self._name = type(network).__name__
        if any(is_a(part, "torch", "RNNBase", "RNNCellBase") for part in network.modules()):
            raise ValueError(
                f"{self._name} has memory, and how to carry it is not known; give simulate() an "
                "object with predict(observation, state) that returns the action and the state"
            )
        self._weight = next(network.parameters(), self._torch.zeros(0))
        self.is_network = True
        with restored(self.unknown), self._torch.no_grad():
            self._takes_tensors = self._try_batches()
        self.is_batched &= self._takes_tensors

    def answer(self, query: Query) -> Answer:
        with self._torch.no_grad():
            if not self._takes_tensors:
                return super().answer(query)
            return self._read(self._outputs(query.seen))

    def _call(self, seen: Observation, mask: Array | None, is_first: bool) -> Any:
        with self._torch.no_grad():
            if not self._takes_tensors:
                return self._network(seen)
            return self._read(self._outputs([seen])).values[0]

    def _try_batches(self) -> bool:
        """A module may also be written as a plain function of one NumPy observation."""
        start = state_from(self.view.model, {})
        seen = list(self.view.sample_observation(start)) * (_TRIAL_ROWS if self.is_batched else 1)
        self.forget()
        try:
            self._forward(seen)
        except Exception as error:
            try:
                given = self._network(int(seen[0]) if self._sees_numbers else seen[0])
                tidy_actions(self.view.action_space, [given], self.options.deterministic)
            except Exception:
                raise ValueError(
                    f"{self._name} failed on a batch of observations ({error!s:.200}); pass the "
                    "environment with its wrappers, or a function that calls the network"
                ) from error
            return False
        return True

    def _tensor(self, batch: Any) -> Any:
        if isinstance(batch, Mapping):
            return {key: self._tensor(part) for key, part in batch.items()}
        if isinstance(batch, tuple):
            return tuple(map(self._tensor, batch))
        is_index = batch.ndim == 1 and batch.dtype.kind in "iu"
        dtype = self._torch.long if is_index else self._weight.dtype
        return self._torch.tensor(batch, dtype=dtype, device=self._weight.device)

    def _forward(self, seen: Observation) -> Any:
        output = self._network(self._tensor(stacked(seen)))
        if isinstance(output, tuple) and len(output) == 2:
            # Tianshou adds a state, and an actor-critic its value.
            if output[1] is not None and output[1].numel() != len(seen):
                raise ValueError("it gave two outputs; keep the one that decides")
            may_be_spread = output[1] is not None and isinstance(self.view.action_space, spaces.Box)
            if (
                may_be_spread
                and not self.options.deterministic
                and self._torch.is_tensor(output[0])
            ):
                raise ValueError("its second output may be a spread; return a Distribution")
            output = output[0]
        if self.options.follows_distributions and is_a(output, "torch", "Distribution"):
            self.options = self.options._replace(deterministic=False)
        if is_a(output, "torch", "Categorical"):
            output = output.probs
            if output.ndim == 3:  # one distribution for each decision
                output, *others = output.unbind(1)
                for other in others:
                    output = (output[:, :, None] * other[:, None, :]).flatten(1)
        elif is_a(output, "torch", "Distribution"):
            if not self.options.deterministic and self.options.is_exact:
                raise ValueError("it samples continuous actions; use simulate()")
            output = output.mode if self.options.deterministic else output.sample()
        if output.ndim == 0 or len(output) != len(seen):
            raise ValueError(f"{len(seen)} observations gave the shape {tuple(output.shape)}")
        return as_numpy(output.double() if output.is_floating_point() else output)

    def _outputs(self, seen: Observation) -> Any:
        outputs = self._forward(seen)
        if np.isnan(outputs).any():
            raise ValueError(f"{self._name} gave NaN, so it has no best action; train it again")
        if len(seen) > 1 and self.options.is_exact and outputs.dtype.kind == "f":
            alone, scale = self._forward(seen[-1:])[0], np.abs(outputs[np.isfinite(outputs)]).max()
            if not np.allclose(alone, outputs[-1], rtol=1e-3, atol=1e-3 * scale):
                raise ValueError(
                    f"{self._name} answers one observation differently in a batch and alone, so "
                    "it is random or mixes the rows; give simulate() a function that calls it"
                )
        return outputs

    def _read(self, outputs: Any) -> Answer:
        space = self.view.action_space
        sizes = np.ravel(getattr(space, "nvec", []))
        if len(sizes) > 1 and outputs.shape[1:] == (sizes.sum(),):
            if not self.options.deterministic:
                raise ValueError("to mix decisions by their logits, wrap them in FlatAction")
            parts = np.split(outputs, np.cumsum(sizes)[:-1], axis=1)
            return Answer(np.stack([part.argmax(axis=1) for part in parts], axis=1))
        count = action_count(space)
        if count is None or outputs[0].size == math.prod(space.shape or ()):
            return tidy_actions(space, list(outputs), True)
        if outputs.shape[1:] != (count,):
            raise ValueError(
                f"{self._name} gives the shape {outputs.shape[1:]} per observation, but there are "
                f"{count} actions; pass the environment with its wrappers"
            )
        if self.options.deterministic:
            return Answer(numbered_actions(space, outputs.argmax(axis=1)))
        if (outputs < 0).any() or not np.allclose(outputs.sum(axis=1), 1, atol=1e-4):
            from scipy.special import softmax

            outputs = softmax(outputs, axis=1)
        return checked_probabilities(space, outputs)
