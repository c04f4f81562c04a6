"""A kind of stock that the package does not have: half of the customers who wait give up."""

from cyclic_inv_env.model import bounds
from cyclic_inv_env.model.kinds.interface import Kind, Layout
from cyclic_inv_env.model.stepping import Stepping


class PartialBacklog(Kind):
    """The state is the net stock. Each unit short pays `shortage_cost`, and then half are lost."""

    def set_up(self):
        self.layout = Layout(width=1)
        costs = (self.problem.holding_cost, self.problem.shortage_cost)
        self.stepping = Stepping(self.one_period, costs)
        # Since half of a backlog goes each period, it never passes the largest demand.
        self.bounds = bounds.default_bounds(
            self,
            top=lambda: bounds.usual_top(self, bounds.NEGLIGIBLE),
            floor=-self.largest_demand,
        )

    @staticmethod
    def one_period(state, order, demand, draw, parameters, next_state):
        holding_cost, shortage_cost = parameters
        net = state[0] + order[0] - demand
        left, short = max(net, 0), max(-net, 0)
        next_state[0] = left - short // 2
        costs = holding_cost * left, shortage_cost * short
        return costs, next_state[0], min(short, demand), 0
