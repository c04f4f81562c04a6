"""The one place that chooses how a model is played."""

from cyclic_inv_env.envs.batch import Batch
from cyclic_inv_env.envs.shop_batch import ShopBatch
from cyclic_inv_env.envs.shop_simulator import ShopSimulator
from cyclic_inv_env.envs.simulator import Simulator
from cyclic_inv_env.model.resolved import Model, shop_of


def simulator_for(model: Model) -> Simulator:
    return ShopSimulator(shop_of(model.problem))


def batch_for(model: Model, count: int, prepares_masks: bool = False) -> Batch:
    return ShopBatch(shop_of(model.problem), count, prepares_masks)
