"""An independent MCMC over the true dates, the law and its parameters, for normal dating errors.

It is Metropolis within Gibbs, compiled, in float32, and vectorised over chains. Alternate dates are
independent given the rest, so they move together. The next event is one more latent date, which
spares the survivor function. All five log-densities have the one form

    c₀ + c₁ log t + c₂ log² t + c₃ t + c₄ / t − exp(c₅ log t + c₆),

so a chain pays for one law whichever it is in. Time is in units of the prior's median interval.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy import special

from experiments.validation.reference import LAWS, log_normal_of, scipy_law, weibull_shape
from jaxsmc.compiling import compiler_options

CHAINS, THINNING, DRAWS = 256, 4, 128
_LOG_CVS = np.linspace(math.log(0.02), math.log(20), 2048)


def _cv_table():
    """What needs a special function, tabulated in log CV: gamma's constant and Weibull's two."""
    shape, weibull = np.exp(-2 * _LOG_CVS), weibull_shape(np.exp(_LOG_CVS))
    constant = shape * np.log(shape) - special.gammaln(shape)
    return np.array([constant, weibull, special.gammaln(1 + 1 / weibull)], np.float32)


def coefficients(law, log_mean, log_cv):
    """The c of the module's docstring, for each chain."""
    place = (log_cv - _LOG_CVS[0]) / (_LOG_CVS[1] - _LOG_CVS[0])
    cell, table = jnp.clip(place.astype(int), 0, _LOG_CVS.size - 2), jnp.asarray(_cv_table())
    constant, k, log_gamma = (t[cell] + (place - cell) * (t[cell + 1] - t[cell]) for t in table)
    rate, a = jnp.exp(-log_mean), jnp.exp(-2 * log_cv)
    variance = jnp.log1p(1 / a)
    mu, log_scale = log_mean - variance / 2, log_mean - log_gamma
    lognormal = -0.5 * (mu**2 / variance + jnp.log(2 * math.pi * variance))
    bpt = a + 0.5 * (log_mean - math.log(2 * math.pi)) - log_cv
    by_law = [
        (lognormal, mu / variance - 1, -0.5 / variance, 0, 0, 0, -80),
        (bpt, -1.5, 0, -a * rate / 2, -a / rate / 2, 0, -80),
        (constant - a * log_mean, a - 1, 0, -a * rate, 0, 0, -80),
        (jnp.log(k) - k * log_scale, k - 1, 0, 0, 0, k, -k * log_scale),
        (-log_mean, 0, 0, -rate, 0, 0, -80),
    ]
    return [
        sum(jnp.where(law == index, c, 0.0) for index, c in enumerate(column))
        for column in zip(*by_law, strict=True)
    ]


def log_densities(c, dates):
    """Of each interval between the dates, whose first axis is the events."""
    t = jnp.diff(dates, axis=0)
    log_t = jnp.log(jnp.maximum(t, 1e-20))
    value = (
        c[0] + log_t * (c[1] + c[2] * log_t) + c[3] * t + c[4] / t - jnp.exp(c[5] * log_t + c[6])
    )
    return jnp.where(t > 0, value, -jnp.inf)


class Sampler:
    """`advance(key, state)` gives the new state and `DRAWS` thinned draws from each chain."""

    def __init__(self, record, prior):
        (centre, self.mean_sd), self.on_cv = log_normal_of(prior.mean), log_normal_of(prior.cv)
        self.unit = math.exp(centre)
        self.stated = np.append(record.dates - record.now, 0)[:, None] / self.unit
        sds = np.append(record.sd_dates / self.unit, np.inf)[:, None]
        self.precisions = np.divide(1, sds**2, out=np.zeros_like(sds), where=sds > 0)
        # Uniform steps of about 2.4 conditional sds, the best size in one dimension.
        self.steps = np.where(sds > 0, 4 / np.sqrt(self.precisions + 8), 0)
        self.parameter_steps = np.array([[1.8], [2.2]]) / math.sqrt(len(record) - 1)
        self.advance = jax.jit(self._advance, compiler_options=compiler_options(one_core=True))

    def start(self):
        """The stated dates, with the chains spread over the laws."""
        dates = np.tile(self.stated, CHAINS).astype(np.float32)
        dates[-1] = 0.5
        parameters = np.tile(np.float32([[0], [self.on_cv[0]]]), CHAINS)
        return dates, parameters, np.arange(CHAINS, dtype=np.int32) % len(LAWS)

    def summarise(self, draws, horizon):
        """Each draw's law, mean interval, CV, and its exact chance within the horizon."""
        last, (log_mean, log_cv), law = draws[0], np.swapaxes(draws[1], 0, 1), np.asarray(draws[2])
        quiet = -self.unit * np.asarray(last, float)
        mean, cv = self.unit * np.exp(log_mean, dtype=float), np.exp(log_cv, dtype=float)
        chance = np.empty(law.shape)
        for index, name in enumerate(LAWS):
            at = law == index
            survivor = scipy_law(name, mean[at], cv[at]).sf(quiet[at] + np.array([[0], [horizon]]))
            chance[at] = 1 - survivor[1] / survivor[0]
        return law, mean, cv, chance

    def _advance(self, key, state):
        size = len(self.stated)

        def draw(state, key):
            uniforms = jax.random.uniform(key, (THINNING, 2 * size + 5, CHAINS))
            state = lax.scan(lambda state, u: (self._sweep(state, u), None), state, uniforms)[0]
            return state, (state[0][-2], state[1], state[2])

        return lax.scan(draw, state, jax.random.split(key, DRAWS))

    def _sweep(self, state, uniforms):
        (dates, parameters, law), size = state, len(self.stated)
        moves, thresholds = 2 * uniforms[: size + 2] - 1, jnp.log(uniforms[size + 3 :])
        c = coefficients(law, *parameters)
        terms = log_densities(c, dates)
        is_future = (np.arange(size) == size - 1)[:, None]
        for parity in (0, 1):
            is_moved = (np.arange(size) % 2 == parity)[:, None]
            trial = dates + is_moved * self.steps * moves[:size]
            trial_terms = log_densities(c, trial)
            gains = jnp.pad(trial_terms - terms, ((1, 1), (0, 0)))
            misfit = self.precisions * ((trial - self.stated) ** 2 - (dates - self.stated) ** 2)
            is_taken = gains[:-1] + gains[1:] - misfit / 2 > thresholds[:size]
            is_taken &= is_moved & ((trial > 0) == is_future)
            dates = jnp.where(is_taken, trial, dates)
            terms = jnp.where(is_taken[:-1] | is_taken[1:], trial_terms, terms)

        trial = parameters + self.parameter_steps * moves[size:]
        before, after = (
            terms.sum(axis=0),
            log_densities(coefficients(law, *trial), dates).sum(axis=0),
        )
        is_taken = (
            after - before + self._log_prior(trial) - self._log_prior(parameters) > thresholds[-2]
        )
        parameters, before = (
            jnp.where(is_taken, trial, parameters),
            jnp.where(is_taken, after, before),
        )

        # Every law has the same prior, and the exponential carries a CV that it does not use.
        other = (law + 1 + (uniforms[size + 2] * (len(LAWS) - 1)).astype(int)) % len(LAWS)
        after = log_densities(coefficients(other, *parameters), dates).sum(axis=0)
        return dates, parameters, jnp.where(after - before > thresholds[-1], other, law)

    def _log_prior(self, parameters):
        log_mean, log_cv = parameters
        value = (log_mean / self.mean_sd) ** 2 + ((log_cv - self.on_cv[0]) / self.on_cv[1]) ** 2
        return jnp.where((log_cv > _LOG_CVS[0]) & (log_cv < _LOG_CVS[-1]), -value / 2, -jnp.inf)
