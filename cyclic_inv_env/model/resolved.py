"""A problem resolved into everything that environments and solvers compute with."""

from cyclic_inv_env.memo import cached_per_problem
from cyclic_inv_env.model.description import Description
from cyclic_inv_env.model.dynamics import dynamics_for
from cyclic_inv_env.model.exogenous import ExogenousProcess


class Model(ExogenousProcess):
    """The exogenous process, and the kind of stock that the shop keeps in it."""

    def __init__(self, problem: Description) -> None:
        super().__init__(problem)
        self.dynamics = dynamics_for(self)
        self.bounds, self.supply = self.dynamics.bounds, self.dynamics.supply

    def __reduce__(self) -> tuple[object, ...]:
        return model_of, (self.problem,)

    @property
    def working_range(self) -> tuple[int, int]:
        return self.dynamics.working_range


_model = cached_per_problem(Model)


def model_of(problem: Description) -> Model:
    if not isinstance(problem, Description):
        raise TypeError(
            f"expected a Problem, got a {type(problem).__name__}; "
            "an environment has its own in env.unwrapped.problem"
        )
    return _model(problem)
