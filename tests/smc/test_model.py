"""Bad models and bad arguments are refused by name."""

import jax.numpy as jnp
import numpy as np
import pytest

from jaxsmc import smc
from tests.smc import linear
from tests.smc.linear import KEY, Y


def pair(*arguments):
    return jnp.zeros(2)


def scalar(*arguments):
    return 0.0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sample_transition", {"sample_transition": pair}),
        ("log_observation", {"log_observation": pair}),
        ("log_initial", {"log_initial": pair}),
        ("log_transition", {"log_transition": pair}),
        ("look_ahead", {"look_ahead": pair}),
        ("proposal.sample", {"proposal": smc.Proposal(pair, scalar)}),
        ("proposal.log_density", {"proposal": smc.Proposal(scalar, pair)}),
        ("proposal.sample_initial", {"proposal": smc.Proposal(scalar, scalar, pair, scalar)}),
        ("proposal.log_initial", {"proposal": smc.Proposal(scalar, scalar, scalar, pair)}),
    ],
)
def test_a_wrong_shape_names_the_function_and_both_shapes(name, options):
    with pytest.raises(ValueError, match=rf"^{name} returns shape \(2,\), but .* shape \(\)"):
        smc.run(KEY, linear.model(densities=True, **options), Y)


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        (lambda key, x, t: {"x": x}, r"returns shape \{'x': \(\)\}"),
        (lambda key, x, t: None, "returns shape None"),
        (lambda key, x: x, "fails on 3 argument"),
        (lambda key, x, t: x + Y[t], "gives NumPy a traced value"),
        (lambda key, x, t: x if t else -x, "needs a traced value to be concrete"),
    ],
)
def test_a_function_that_cannot_be_traced_is_named(transition, message):
    with pytest.raises(ValueError, match=f"^sample_transition {message}"):
        smc.run(KEY, linear.model(sample_transition=transition), Y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log_observation": None}, "log_observation is None"),
        ({"noise_dim": 0}, "noise_dim is 0"),
        ({"proposal": scalar}, "Give an smc.Proposal"),
        ({"proposal": smc.Proposal(scalar, scalar)}, "weighed by log_transition"),
    ],
)
def test_an_incomplete_model_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        linear.model(**options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"key": 0}, "key is of type int"),
        ({"model": scalar}, "Give an smc.StateSpaceModel"),
        ({"observations": 1.0}, "observations is a scalar"),
        ({"observations": {}}, "holds no array"),
        ({"observations": ["a", "b"]}, "not an array of numbers"),
        ({"observations": [[1.0], [1.0, 2.0]]}, "not an array of numbers"),
        ({"observations": {"a": Y, "b": Y[:3]}}, "3 rows, but there are 10 steps"),
        ({"inputs": Y[:9]}, "inputs has an array of 9 rows"),
        ({"n_particles": 0}, "n_particles is 0"),
        ({"n_particles": 10.0}, "n_particles is 10.0"),
        ({"method": "osir"}, "method is 'osir'"),
        ({"method": "sqmc"}, "noise_dim"),
        ({"resampling": "best"}, "resampling is 'best'"),
        ({"threshold": 500}, "threshold is 500"),
        ({"smoother": 5}, "smoother is 5"),
        ({"smoother": smc.AdditiveSmoother(scalar)}, "needs the model's log_transition"),
        ({"start": Y}, "start is a ndarray"),
        ({"start": smc.Cloud(Y, Y[:3])}, r"log_weights of shape \(3,\)"),
        ({"start": smc.Cloud(Y, Y), "n_particles": 5}, "but start has 10"),
        ({"start": smc.Cloud(Y, Y), "observations": []}, "observations is empty"),
        ({"start": smc.Cloud(np.zeros((10, 2)), Y)}, r"start has shape \(2,\)"),
    ],
)
def test_a_bad_argument_is_refused_in_one_line(arguments, message):
    with pytest.raises(ValueError, match=message) as refusal:
        smc.run(**{"key": KEY, "model": linear.model(), "observations": Y} | arguments)
    assert "\n" not in str(refusal.value)
