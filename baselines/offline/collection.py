"""Playing a policy and logging what it does."""

import numpy as np

from cyclic_inv_env.aliases import Layer, Record, Scorable
from cyclic_inv_env.envs.vector import CyclicInventoryVectorEnv
from cyclic_inv_env.model.problem import Problem, problem_of
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.progress import tracked

from ..policy import Policy
from ..scoring.actors import with_environment
from ..scoring.views import viewing
from .behaviour import behaving, policy_named
from .dataset import Dataset, array_forms, checked_settings


def collect(
    problem: Problem | Layer,
    policy: Scorable,
    episodes: int,
    periods: int,
    discount: float = 0.99,
    epsilon: float = 0.0,
    seed: int = 0,
    *,
    deterministic: bool | None = None,
) -> Dataset:
    """Log episodes of a policy that has no memory, with the exact probability of each order.

    Args:
        problem: the shop, or the environment as the policy sees it. Either way the data holds
            natural observations and order quantities.
        policy: "optimal", the name of a rule such as "periodic (s, S)", a `Run`, or anything that
            `evaluate` takes. A function or a table may give probabilities in place of an action.
            A policy that needs wrappers can also come as the pair (environment, policy).
        episodes: how many. Each starts in the problem's initial state.
        periods: in each episode. With a horizon, at most that many.
        discount: for `Dataset.value`. It does not change what is logged.
        epsilon: the chance that an order is uniform over the valid ones, and not the policy's.
        seed: it fixes the data.
        deterministic: pass False to let a network act by its probabilities, not its best action.
            A module that returns a distribution does so by default.

    Returns:
        The dataset.

    Raises:
        ValueError: if the policy has memory or draws random numbers, or a setting is out of range.
        TooLargeError: if the data would not fit into memory.

    Examples:
        >>> data = collect(Problem(), "optimal", episodes=10, periods=30, epsilon=0.1)
        >>> data.observations.shape, data.propensities.shape
        ((10, 31, 2), (10, 30))
    """
    env, policy = with_environment(problem, policy)
    if not isinstance(problem, Problem):
        with viewing(problem) as view:
            problem = problem_of(view.model)
    decisions, forms = model_of(problem).decisions, array_forms(problem, episodes, periods)
    settings = checked_settings("", discount, epsilon, seed)
    if periods > (problem.horizon or periods):
        raise ValueError(
            f"periods is {periods}, but the horizon ends episodes after {problem.horizon}"
        )
    name = f"{policy}: " if isinstance(policy, str) else ""
    policy = policy_named(problem, policy) if name else policy
    log: Record = {key: np.empty(*form) for key, form in forms.items()}
    shops = CyclicInventoryVectorEnv(episodes, problem, max_episode_steps=-1, mask_in_info=False)
    log["observations"][:, 0] = shops.reset(seed=settings["seed"])[0]
    rng = np.random.default_rng([settings["seed"], 1])
    acting = policy if isinstance(env, Problem) else (env, policy)
    with behaving(problem, acting, epsilon, deterministic) as behaviour:
        for time in tracked(range(periods), "logging"):
            orders, log["propensities"][:, time] = behaviour.draw(shops.current_states(), rng)
            seen, rewards, *_, info = shops.step(decisions.actions(decisions.capped(orders)))
            log["observations"][:, time + 1], log["rewards"][:, time] = seen, rewards
            log["actions"][:, time] = info[decisions.info_key]
    settings["policy"] = name + _in_words(policy)
    return Dataset(problem, **log, **settings)


def _in_words(policy: Scorable) -> str:
    """The policy's name, with no address in it, so that one seed gives one file."""
    if isinstance(policy, Policy) and type(policy).__repr__ is not object.__repr__:
        return repr(policy)
    return str(getattr(policy, "__qualname__", type(policy).__name__))
