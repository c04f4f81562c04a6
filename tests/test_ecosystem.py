"""The environments as other libraries use them: specs, seeds and Gymnasium's own vectors."""

import gymnasium as gym
import numpy as np
import pytest

from cyclic_inv_env import Problem

ID = "CyclicInventory-v0"


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_numpy_seed_is_the_same_seed(make):
    env = make(ID, random_start=True)
    np.testing.assert_equal(env.reset(seed=np.uint32(3)), env.reset(seed=3))


def test_an_unknown_keyword_is_refused_in_pythons_words():
    """TorchRL tries keywords, and drops those that are refused in these words."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(ID, frameskip=1)
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(ID, problem=Problem(), frameskip=1)
