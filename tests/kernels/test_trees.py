import jax
import numpy as np
import twins

from jaxvrp.model.goal import Goal
from jaxvrp_kernels.trees import leaves, map_leaves, with_leaves


def test_the_host_takes_a_tree_apart_as_jax_does():
    problem = twins.engine(Goal(twins.windows(5))).encoding.problem()
    tree = (problem, {"b": np.ones(2), "a": [None, 3]})
    assert list(map(id, leaves(tree))) == list(map(id, jax.tree.leaves(tree)))
    numbered = with_leaves(tree, range(99))
    assert jax.tree.structure(numbered) == jax.tree.structure(tree)
    assert leaves(map_leaves(lambda a, b: a + b, numbered, numbered))[:3] == [0, 2, 4]
