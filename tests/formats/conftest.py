import itertools

import pytest

from jaxsmc.formats import read


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, each time in a new folder, and give the path."""
    counter = itertools.count()

    def save(content, name="fault.csv"):
        path = tmp_path / str(next(counter)) / name
        path.parent.mkdir()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def reading(saved):
    """Read text or bytes as a file."""
    return lambda content, name="fault.csv", **options: read(saved(content, name), **options)


@pytest.fixture
def refusal(reading):
    """The one-line message that reading this content is refused with."""

    def refuse(content, name="fault.csv", **options):
        with pytest.raises(ValueError) as caught:
            reading(content, name, **options)
        message = str(caught.value)
        assert type(caught.value) is ValueError and message.isprintable()
        return message

    return refuse
