import dataclasses
import signal

import pytest

import rpa

CHAIN = {commit: [commit - 1] if commit else [] for commit in range(200)}


@dataclasses.dataclass(frozen=True)
class FrozenError(Exception):
    pass


def fail():
    raise OSError("the build machine is away")


def fail_frozen():
    raise FrozenError


def press_control_c():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("interrupt", "kind"),
    [(fail, OSError), (fail_frozen, FrozenError), (press_control_c, KeyboardInterrupt)],
)
def test_an_exception_at_any_test_loses_no_verdict(interrupt, kind):
    undisturbed = rpa.Search(CHAIN, bad=[150, 199])
    undisturbed.run(lambda commit: commit < 77)
    assert len(undisturbed.verdicts) > 5

    for interrupted_at in undisturbed.verdicts:
        tested = []

        def test(commit, stop=None, tested=tested):
            if commit == stop:
                interrupt()
            tested.append(commit)
            return commit < 77

        with pytest.raises(kind) as raised:
            rpa.find(CHAIN, lambda c, stop=interrupted_at: test(c, stop), bad=[150, 199])
        search = raised.value.rpa_search
        assert list(search.verdicts) == tested
        assert search.run(test) == undisturbed.findings
        assert tested == list(undisturbed.verdicts)
