"""Cheap uniform noise: a keyed hash of each particle's index.

On a CPU, Threefry costs as much as the whole rest of a filter step and does not fuse with it. So
each step takes one ordinary JAX key, and this hash stretches it over the particles.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray, UInt32

RESAMPLING_STREAM = 0
FIRST_MOVE_STREAM = 1
_GOLDEN = 0x9E3779B9


class Noise(NamedTuple):
    """What a model may draw on to move a cloud. The part that it leaves alone costs nothing.

    Attributes:
        uniform: Values strictly between 0 and 1, random or quasi-random.
        key: A JAX key, for a model that samples in its own way.
    """

    uniform: Float[Array, "particles noise_dim"]
    key: PRNGKeyArray


def random_bits(key: PRNGKeyArray, stream: int, size: int) -> UInt32[Array, " size"]:
    """Hash 0, 1, 2, … with Wellons' `triple32`, taking in a word of the key before two rounds."""
    words = jax.random.key_data(key)
    salt = np.uint32((stream + 1) * _GOLDEN % 2**32)
    first, second = mix(words[0] + salt), mix(words[-1] ^ salt)
    x = jnp.arange(size, dtype=jnp.uint32) + first
    x = (x ^ (x >> 17)) * np.uint32(0xED5AD4BB) + second
    x = (x ^ (x >> 11)) * np.uint32(0xAC4C1B51)
    x = (x ^ (x >> 15)) * np.uint32(0x31848BAB)
    return x ^ (x >> 14)


def random_uniform(key: PRNGKeyArray, stream: int, size: int) -> Float[Array, " size"]:
    """Independent float32 values in (0, 1). Streams of one key are independent too."""
    return to_uniform(random_bits(key, stream, size))


def to_uniform(bits: UInt32[Array, "..."]) -> Float[Array, "..."]:
    """The midpoint of one of 2²³ cells, so never 0 or 1."""
    return ((bits >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23


def mix(x: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    """A 32-bit bijection with full avalanche; the constants are Wellons' `lowbias32`."""
    x = (x ^ (x >> 16)) * np.uint32(0x7FEB352D)
    x = (x ^ (x >> 15)) * np.uint32(0x846CA68B)
    return x ^ (x >> 16)
