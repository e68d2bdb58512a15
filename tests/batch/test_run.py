import io
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsmc import batch
from jaxsmc.batch import progress
from jaxsmc.batch.runner import _gaps, _paced
from tests.batch import worker

KEY = jax.random.key(3)


def bits(key):
    return jax.random.bits(key, (2,))


def scaled(key, row, factor):
    return factor * (row["a"] + row["b"].sum()) + jax.random.uniform(key)


def hungry(key):
    return jnp.sort(jax.random.uniform(key, (2_000,)))[1_000]


def chunks_of(function, count, **options):
    reports = []
    batch.run(function, KEY, count, progress=lambda done, total: reports.append(done), **options)
    return np.diff(reports)


@pytest.fixture(scope="module")
def expected_bits():
    return np.array([bits(jax.random.fold_in(KEY, index)) for index in range(40)])


@given(count=st.integers(1, 40), chunk_size=st.none() | st.integers(1, 50))
def test_a_replicas_key_depends_on_its_index_alone(expected_bits, count, chunk_size):
    result = batch.run(bits, KEY, count, chunk_size=chunk_size)
    np.testing.assert_array_equal(result, expected_bits[:count])


def test_vectorized_chunks_and_raw_keys_give_the_same_replicas(expected_bits):
    result = batch.run(bits, jax.random.PRNGKey(3), 40, vectorize=True, chunk_size=7)
    np.testing.assert_array_equal(result, expected_bits)


def test_a_batch_equals_a_loop_over_its_inputs():
    result = worker.run()
    for index in (0, 11, 22):
        one = worker.walk(jax.random.fold_in(jax.random.key(7), index), worker.INPUTS[index])
        np.testing.assert_allclose(result["path"][index], one["path"], atol=1e-6)
        assert result["positive"][index] == one["positive"]


def test_inputs_may_be_a_list_of_items_or_a_pytree_of_rows():
    rows = {"a": np.arange(5.0), "b": np.arange(10.0).reshape(5, 2)}
    items = [{"a": a, "b": b} for a, b in zip(rows["a"], rows["b"], strict=True)]
    result = batch.run(scaled, KEY, rows, shared=(10.0,))
    np.testing.assert_array_equal(result // 10, [1, 6, 11, 16, 21])
    np.testing.assert_array_equal(batch.run(scaled, KEY, items, shared=(10.0,)), result)


def test_precision_follows_jax_for_a_function_already_compiled():
    assert batch.run(jnp.sqrt, None, [2.0]).dtype == np.float32
    with jax.enable_x64(True):
        assert batch.run(jnp.sqrt, None, [2.0])[0] == np.sqrt(2.0)


def test_new_keys_inputs_counts_and_chunk_sizes_do_not_compile_again(caplog):
    def call(seed, count, **options):
        key, rows = jax.random.key(seed), {"a": np.ones(count), "b": np.ones((count, 3))}
        caplog.clear()
        with jax.log_compiles():
            batch.run(scaled, key, rows, shared=(float(seed),), **options)
        return [message for message in caplog.messages if "XLA compilation" in message]

    assert call(0, 5)
    assert not call(1, 50, chunk_size=7)


def test_chunks_are_as_large_as_the_memory_budget_allows():
    small, large = (chunks_of(hungry, 64, vectorize=True, memory=m) for m in (1e5, 4e5))
    per_device = small.max() / jax.device_count()
    assert 1 < per_device <= 1e5 / 8_000  # A replica holds at least 2,000 floats.
    assert large.max() > 2 * small.max()
    assert chunks_of(bits, 2_000, memory=4_000).max() <= jax.device_count() * 4_000 / 8


def test_a_budget_too_small_for_one_replica_is_refused():
    with pytest.raises(ValueError, match=r"One replica needs [\d,]+ bytes, and memory allows 100"):
        batch.run(hungry, KEY, 3, memory=100)


def test_chunks_grow_gradually_to_ten_seconds_and_fill_every_device():
    assert _paced(4, replicas_a_second=1e6, n_devices=4) == 32
    assert _paced(32, replicas_a_second=5.0, n_devices=4) == 52
    assert _paced(32, replicas_a_second=1e-3, n_devices=4) == 4


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9))), st.integers(1, 30))
def test_gaps_are_exactly_the_replicas_not_saved(chunks, total):
    saved = [[start, start + length] for start, length in chunks]
    missing = set(range(total)).difference(*(range(*chunk) for chunk in saved))
    assert [index for gap in _gaps(saved, total) for index in range(*gap)] == sorted(missing)


def test_progress_goes_to_standard_error_only_when_a_batch_is_slow(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e9)
    batch.run(bits, KEY, 9, chunk_size=1)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    batch.run(bits, KEY, 9, chunk_size=1, progress=False)
    assert capsys.readouterr() == ("", "")
    batch.run(bits, KEY, 9, chunk_size=1, progress="Fits")
    output, errors = capsys.readouterr()
    assert output == ""
    assert errors.startswith("Fits: 1 of 9, about ") and errors.endswith("Fits: 9 of 9\n")


def test_a_terminal_gets_a_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    batch.run(bits, KEY, 9, progress="Fits [/all]")
    assert "Fits [/all]" in terminal.getvalue() and "9/9" in terminal.getvalue()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((bits, KEY, 0), {}, "has 0 replicas"),
        ((bits, KEY, 1e3), {}, "give a whole number"),
        ((bits, KEY, []), {}, "list of replicas is empty"),
        ((bits, 0, 3), {}, "not a single random key"),
        ((bits, None, 3), {}, "neither a key nor inputs"),
        ((bits, KEY, (np.ones(2), np.ones(3))), {}, r"shapes \[\(2,\), \(3,\)\]"),
        ((bits, KEY, [np.ones(2), np.ones(3)]), {}, "Item 1 of the list differs"),
        ((bits, KEY, ["osir"]), {}, "str that is not numeric"),
        ((bits, KEY, 3), {"shared": (KEY,)}, "holds a random key"),
        ((jax.random.split, KEY, 3), {}, "returns a random key"),
        ((bits, KEY, 3), {"shared": 1.0}, "give a tuple"),
        ((bits, KEY, 3), {"memory": "1GB"}, "number of bytes"),
        ((bits, KEY, 3), {"memory": float("nan")}, "number of bytes"),
        ((bits, KEY, 3), {"chunk_size": 0}, "chunk_size is 0"),
        ((bits, KEY, 3), {"devices": 2}, "devices is 2"),
    ],
)
def test_bad_arguments_are_refused_in_one_line(arguments, options, message):
    with pytest.raises(ValueError, match=message) as refusal:
        batch.run(*arguments, **options)
    assert "\n" not in str(refusal.value)


def test_a_batch_under_jit_is_refused():
    with pytest.raises(ValueError, match="cannot be called under jit"):
        jax.jit(lambda key: batch.run(bits, key, 3))(KEY)


def test_asking_for_cores_too_late_says_what_to_do():
    running = jax.local_device_count("cpu")
    assert batch.use_cpu_cores(running) == running
    with pytest.raises(RuntimeError, match="before making any array"):
        batch.use_cpu_cores(running + 1)
    with pytest.raises(ValueError, match="number of cores is 0"):
        batch.use_cpu_cores(0)
