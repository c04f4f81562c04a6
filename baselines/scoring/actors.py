"""Any policy, seen through its wrappers, as the orders that it places in given states."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Layer, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import NotExactError
from cyclic_inv_env.model.counting import matches
from cyclic_inv_env.model.problem import problem_of
from cyclic_inv_env.model.resolved import Model, model_of, offered_shop
from cyclic_inv_env.model.states import States, as_shown_to

from ..policy import Batched, FamilyPolicy, Policy
from . import sb3_adapter
from .adapters import (
    Answer,
    BatchedAdapter,
    EvalOptions,
    FunctionAdapter,
    PolicyAdapter,
    PredictAdapter,
    Query,
    TableAdapter,
    action_count,
    numbered_actions,
)
from .policy_audit import PolicyAudit
from .torch_adapter import TorchAdapter, modes_kept
from .views import MappedView, OneShop, ProbedView, View, beneath_action_maps, viewing
from .wrapper_audit import memory
from .wrapper_audit.layers import Core, is_a, paths_of
from .wrapper_audit.restoring import restored

_BATCH_ENTRIES = 2**22


class Choices(NamedTuple):
    """State `row[i]` asks for `order[i]` with `probability[i]`. Rows ascend."""

    row: Array
    order: Array
    probability: Array

    def of_states(self, states: Array) -> "Choices":
        """The choices of these states, in their order. One may be named several times."""
        row, entry = matches(self.row, states)
        return Choices(row, self.order[entry], self.probability[entry])


@dataclass(frozen=True)
class Actor:
    choose: Callable[[States], Choices]
    is_network: bool = False
    """Whether a call costs far more than a state does, and any state is safe to ask about."""
    audit: PolicyAudit | None = None
    reads_sales: bool = True
    is_batched: bool = True
    """Whether no code of the user's has to run once for each state."""


class BuiltInAdapter(PolicyAdapter):
    """It speaks natural observations and quantities, whatever the wrappers are."""

    wants_observations = False

    def __init__(self, view: View, options: EvalOptions, policy: Policy) -> None:
        super().__init__(view, options)
        self._policy, model, self.reads_sales = policy, view.model, policy.reads_sales
        self.is_network = policy.is_network and policy.problem == model.problem
        self._memory = None
        _check_observations(model, policy)
        if policy.has_memory and options.is_exact:
            raise NotExactError("this policy has memory, so it has no exact cost; use simulate()")

    def forget(self) -> None:
        self._memory = None

    def answer(self, query: Query) -> Answer:
        return Answer(self.view.model.decisions.actions(self.orders(query.states)))

    def orders(self, states: States) -> Array:
        model, policy = self.view.model, self._policy
        orders, self._memory = policy.orders_after(
            self._memory, as_shown_to(policy.model, model, states)
        )
        return model.decisions.capped(policy.model.decisions.capped(orders))


def _check_observations(model: Model, policy: Policy) -> None:
    ours, theirs = model.ranges, policy.model.ranges
    are_shops = offered_shop(model) and offered_shop(policy.model)
    if policy.model.decisions.sizes != model.decisions.sizes and not are_shops:
        raise ValueError("the policy was made for other action limits than this problem has")
    if list(ours) != list(theirs) or ours["period"] != theirs["period"]:
        raise ValueError(
            f"the policy was made for observations [{', '.join(theirs)}] and a cycle of "
            f"{policy.problem.cycle_length}, but this problem has [{', '.join(ours)}] and "
            f"{model.cycle_length}"
        )


def adapter_for(view: View, policy: Scorable, options: EvalOptions) -> PolicyAdapter:
    if isinstance(policy, Policy):
        if not view.takes_quantities and not isinstance(view, MappedView):
            view = MappedView(view.model, view.layers, [])
        return BuiltInAdapter(view, options, policy)
    if isinstance(policy, Batched):
        if is_a(policy.function, "torch", "Module"):
            return TorchAdapter(view, options, policy.function, is_declared=True)
        return BatchedAdapter(view, options, policy)
    if sb3_adapter.is_sb3(policy):
        sb3_adapter.check_fit(view, policy)
        if sb3_adapter.has_stock_predict(policy):
            return sb3_adapter.SB3Adapter(view, options, policy)
    if hasattr(policy, "predict"):
        return PredictAdapter(view, options, policy, sb3_adapter.is_maskable(policy))
    if is_a(policy, "torch", "Module"):
        return TorchAdapter(view, options, policy, is_declared=False)
    if callable(policy):
        return FunctionAdapter(view, options, policy)
    if isinstance(policy, np.ndarray | list | tuple) or is_a(policy, "torch", "Tensor"):
        return TableAdapter(view, options, np.asarray(policy))
    hint = "; pass its .policy" if hasattr(policy, "policy") else ""
    raise TypeError(
        "a policy is a function, a table, a torch module or a model with predict(), "
        f"got a {type(policy).__name__}{hint}"
    )


def with_environment(default: Layer, policy: Scorable) -> tuple[Layer, Scorable]:
    """A policy that needs wrappers comes as the pair (environment, policy)."""
    if isinstance(policy, tuple) and len(policy) == 2 and hasattr(policy[0], "step"):
        return policy
    return default, policy


@contextmanager
def bind_policy(env: Layer, policy: Scorable, options: EvalOptions) -> Iterator[PolicyAdapter]:
    """`policy` at `env`. Afterwards both are as they were."""
    # Searches come this way very often, and there is nothing to protect.
    if options.is_exact and isinstance(env, Problem) and isinstance(policy, Policy):
        yield BuiltInAdapter(MappedView(model_of(env), [], []), options, policy)
        return
    with ExitStack() as stack:
        view = stack.enter_context(viewing(env))
        if isinstance(policy, FamilyPolicy):
            policy = policy.for_shop(problem_of(view.model))
        if (
            isinstance(policy, Policy)
            and isinstance(view, ProbedView)
            and not view.takes_quantities
        ):
            inner = beneath_action_maps(view)
            if inner is not None:
                layers, view = view.layers, stack.enter_context(viewing(inner))
                view.layers = layers  # for their time limits
        stack.enter_context(modes_kept(policy))
        adapter = adapter_for(view, policy, options)
        stack.enter_context(restored(adapter.unknown))
        if isinstance(adapter, FunctionAdapter):
            for visit in _consulted(env, adapter):
                view.live_cores.append(stack.enter_context(visit))
        yield adapter


def _consulted(env: Layer, adapter: PolicyAdapter) -> Iterator[AbstractContextManager[Any]]:
    """Visits to the environments of this problem that a policy holds or is scored on."""
    env, family, shop = env if isinstance(env, OneShop) else (env, None, 0)
    held = [slot.value for slot in memory.slots(adapter.unknown) if isinstance(slot.value, Core)]
    scored = [] if isinstance(env, Problem) else paths_of(env)[0][-1:]
    cores: dict[int, Layer] = {id(one): one for one in held + scored if isinstance(one, Core)}
    problem = adapter.view.model.problem
    for core in cores.values():
        if (visit := core._visit(problem, family, shop)) is not None:
            yield visit


def _certain(orders: Array) -> Choices:
    return Choices(np.arange(len(orders)), orders, np.ones(len(orders)))


def query_about(adapter: PolicyAdapter, states: States, *, is_first: bool = True) -> Query:
    view, count = adapter.view, len(states.stage)
    seen = view.observe(states) if adapter.wants_observations else np.zeros(count)
    masks = view.masks(states) if adapter.wants_masks else None
    return Query(states, seen, masks, np.full(count, is_first))


def choices_from(adapter: PolicyAdapter, states: States, answer: Answer) -> Choices:
    view = adapter.view
    if not answer.is_mixed:
        return _certain(view.orders(states, answer.values))
    row, index = answer.values.nonzero()
    orders = view.orders(states.select(row), numbered_actions(view.action_space, index))
    return Choices(row, orders, answer.values[row, index])


def make_actor(adapter: PolicyAdapter) -> Actor:
    view = adapter.view
    if isinstance(adapter, BuiltInAdapter) and not view.takes_quantities:
        return Actor(
            lambda states: _certain(adapter.orders(states)),
            adapter.is_network,
            reads_sales=adapter.reads_sales,
        )
    audit = PolicyAudit(adapter) if adapter.options.is_exact and adapter.unknown else None
    is_wide = not (adapter.options.deterministic and view.action_space.shape)
    columns = action_count(view.action_space) if is_wide else None  # of masks or probabilities
    size = max(_BATCH_ENTRIES // max(columns or 1, 256), 1)

    def choose_some(states: States) -> Choices:
        query = query_about(adapter, states)
        return choices_from(adapter, states, (audit or adapter).answer(query))

    def choose(states: States) -> Choices:
        starts = range(0, len(states.stage), size)
        if len(starts) == 1:
            return choose_some(states)
        parts = [choose_some(states.select(slice(start, start + size))) for start in starts]
        shifted = [(part.row + start, *part[1:]) for start, part in zip(starts, parts, strict=True)]
        return Choices(*map(np.concatenate, zip(*shifted, strict=True)))

    is_network = adapter.is_network and isinstance(view, MappedView)
    return Actor(
        choose, is_network, audit, is_batched=audit is None and isinstance(view, MappedView)
    )
