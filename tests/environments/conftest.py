import pytest
from trace_texts import TRIANGLE

from combwm.environments import Trace


@pytest.fixture
def read(tmp_path):
    """The usable arms' losses in each round of a trace with this text."""

    def rows(text, built=TRIANGLE, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return Trace(built, path=path, **options)._rows[:, built.usable].tolist()

    return rows
