import pytest


@pytest.fixture
def log(log):
    """The log, with `doubts`: its warnings but the one that every run without heights gives."""

    class Log(type(log)):
        @property
        def doubts(self):
            return [warning for warning in self.warnings if "plumb line" not in warning]

    return Log()
