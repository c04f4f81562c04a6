"""A kind of stock that the package does not have: half of the customers who wait give up."""

from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.dynamics.interface import Kind, Layout, Stepping


class PartialBacklog(Kind):
    """The state is the net stock. Each unit short pays `shortage_cost`, and then half are lost."""

    def __init__(self, process):
        super().__init__(process)
        self.layout = Layout(width=1)
        costs = (self.problem.holding_cost, self.problem.shortage_cost)
        self.stepping = Stepping(self.transition, costs)
        # Since half of a backlog goes each period, it never passes the largest demand.
        self.bounds = bounds.default_bounds(
            process,
            top=lambda: bounds.usual_top(process, bounds.NEGLIGIBLE),
            floor=-process.largest_demand,
        )

    @staticmethod
    def transition(state, order, demand, draw, parameters, next_state):
        holding_cost, shortage_cost = parameters
        net = state[0] + order[0] - demand
        left, short = max(net, 0), max(-net, 0)
        next_state[0] = left - short // 2
        costs = holding_cost * left, shortage_cost * short
        return costs, next_state[0], min(short, demand), 0
