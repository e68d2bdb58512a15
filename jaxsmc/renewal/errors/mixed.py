"""The dating errors of a whole record, of mixed kinds, as arrays that `scan` can slice."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from jaxsmc.renewal.errors.base import DatingError
from jaxsmc.renewal.errors.uniform import Exact, Uniform
from jaxsmc.renewal.host import Values, array_module
from jaxsmc.tracing import is_traced

T = TypeVar("T")
EXACT = -1


class MixedErrors(NamedTuple):
    """One batched error for each kind in the record, and which kind each event uses.

    Only the kinds that are present get compiled. A kind's parameters are placeholders at the
    events that do not use it.
    """

    kinds: tuple[DatingError, ...]
    choice: Values
    """An index into `kinds`, or `EXACT`."""

    @staticmethod
    def pack(error: DatingError | Sequence[DatingError], n_events: int) -> "MixedErrors":
        """From one error for all events, or a list with one for each."""
        if isinstance(error, DatingError):
            return _broadcast(error, n_events)
        if not isinstance(error, Sequence) or not all(isinstance(e, DatingError) for e in error):
            raise ValueError(
                f"error is {error!r:.60}. Give a dating error such as Normal(sd=20), "
                "or a list with one for each event."
            )
        if len(error) != n_events:
            raise ValueError(f"There are {len(error)} errors for {n_events} times. Give one each.")
        for index, each in enumerate(error):
            if any(np.ndim(leaf) != each._parameter_rank for leaf in jax.tree.leaves(each)):
                raise ValueError(f"error[{index}] is {each!r}. In a list, each is for one event.")
        return _from_list(error)

    def unpack(self) -> tuple[DatingError, ...]:
        """Each event's own error."""
        kinds, choice = jax.device_get(tuple(self))
        return tuple(Exact() if c == EXACT else kinds[c]._row(k) for k, c in enumerate(choice))

    def each(self, quantity: Callable[[DatingError], Values]) -> Values:
        """A cheap quantity of every event's error; zero for an exact date."""
        xp = array_module(self)
        return sum(xp.where(self.choice == i, quantity(k), 0) for i, k in enumerate(self.kinds))

    @property
    def bounds(self) -> tuple[Values, Values]:
        """The least and greatest offset of each event."""
        return self.each(lambda error: error.bounds[0]), self.each(lambda error: error.bounds[1])

    def apply(self, function: Callable[[DatingError], T]) -> T:
        """Call `function` on the error of a single event: a placeholder, if its date is exact."""
        if len(self.kinds) == 1:
            return function(self.kinds[0])
        return jax.lax.switch(self.choice, [lambda k=kind: function(k) for kind in self.kinds])

    def with_leading_exact(self, count: int) -> "MixedErrors":
        """The same errors after `count` exact dates."""
        xp = array_module(self)
        rows = np.maximum(np.arange(-count, self.choice.shape[0]), 0)
        kinds = jax.tree.map(lambda leaf: leaf[rows], self.kinds)
        return MixedErrors(kinds, xp.pad(self.choice, (count, 0), constant_values=EXACT))


def _broadcast(error: DatingError, n_events: int) -> MixedErrors:
    if isinstance(error, Exact):
        error = Uniform(0.0)

    def for_each_event(leaf: Values) -> Values:
        own_shape = np.shape(leaf)[np.ndim(leaf) - error._parameter_rank :]
        if np.shape(leaf) not in (own_shape, (n_events, *own_shape)):
            raise ValueError(
                f"{type(error).__name__} has parameters of shape {np.shape(leaf)} for "
                f"{n_events} times. Give one value, or one for each."
            )
        return array_module(leaf).broadcast_to(leaf, (n_events, *own_shape))

    error = jax.tree.map(for_each_event, error)
    choice = np.where(np.broadcast_to(_is_known_exact(error), n_events), EXACT, 0)
    return MixedErrors((error,), choice.astype(np.int32))


def _from_list(errors: Sequence[DatingError]) -> MixedErrors:
    types = [None if _is_known_exact(error) else type(error) for error in errors]
    present = sorted({kind for kind in types if kind}, key=lambda kind: kind.__name__)
    if not present:
        return _broadcast(Exact(), len(errors))
    kinds = []
    for kind in present:
        placeholder = errors[types.index(kind)]
        rows = [e if t is kind else placeholder for e, t in zip(errors, types, strict=True)]
        kinds.append(kind._stack(rows))
    choice = [present.index(kind) if kind else EXACT for kind in types]
    return MixedErrors(tuple(kinds), np.array(choice, np.int32))


def _is_known_exact(error: DatingError) -> Values:
    return False if is_traced(error) else np.equal(*jax.device_get(error).bounds)
