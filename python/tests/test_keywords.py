"""Each flag of the command line is a keyword, and each keyword reaches the library."""

import re

import pytest
from conftest import BANKS, command, write_job

import oblige
from oblige import _keywords

# The flags that are no keyword, and why.
LEFT_OUT = {
    "join": {"check": "it is the function `check`, which returns something else"},
    "job renew": {"off": "a switch takes False"},
}
# Between them, these have every option of an algorithm.
ALGORITHMS = ["pagerank,bfs,risk,wcc-size,trace,triangles", "funds", "chains"]
CALLS = {
    "run": (oblige.run, _keywords.RunKeywords),
    "join": (oblige.join, _keywords.JoinKeywords),
    "job init": (oblige.Job.init, _keywords.InitKeywords),
    "job renew": (oblige.Job.renew, _keywords.RenewKeywords),
    "ask": (oblige.ask, _keywords.AskKeywords),
    "collect": (oblige.collect, _keywords.CollectKeywords),
    "verify": (oblige.verify, _keywords.VerifyKeywords),
}


@pytest.mark.parametrize("subcommand", CALLS)
def test_flags_and_keywords_are_the_same(subcommand):
    function, keywords = CALLS[subcommand]
    flags = re.findall(r"^ {2,6}(?:-\w, )?--([a-z-]+)", command(f"{subcommand} --help"), re.M)
    left_out = {"help", *LEFT_OUT.get(subcommand, {})}
    assert left_out <= set(flags)
    # `--no-header` is `header=False`.
    names = {flag.removeprefix("no-").replace("-", "_") for flag in flags} - left_out
    names = {"from_" if name == "from" else name for name in names}
    assert keywords.__name__ in str(function.__annotations__)
    assert names - set(function.__annotations__) == set(keywords.__annotations__)


@pytest.mark.parametrize("subcommand", CALLS)
@pytest.mark.filterwarnings("ignore::oblige.ObligeWarning")
def test_every_keyword_reaches_the_library(subcommand):
    job = write_job(ALGORITHMS[0], time_unit="step", om="none")
    new = {"name": "A", "party": "north.pub", "platform": "simulated"}
    call = {
        "run": lambda steps, given: oblige.run(steps, BANKS, **given),
        "join": lambda steps, given: oblige.check(job, BANKS["north"], **given),
        "job init": lambda steps, given: oblige.Job.init(steps, **new, **given),
        "job renew": lambda steps, given: job.renew(**{"algorithms": steps, **given}),
        "ask": lambda steps, given: oblige.ask(job, **given),
        "collect": lambda steps, given: oblige.collect(job, **given),
        "verify": lambda steps, given: oblige.verify(
            job, "none", BANKS["north"], party="north", **given
        ),
    }[subcommand]

    def is_known_to(steps, keyword):
        # Most keywords refuse this value, but for another reason.
        try:
            call(steps, {keyword: "1"})
        except oblige.UsageError as error:
            return not re.match(rf"{keyword}=.*check its spelling", str(error))
        except oblige.Error:
            pass
        return True

    def is_known(keyword):
        return any(is_known_to(steps, keyword) for steps in ALGORITHMS)

    unknown = [
        name for name in [*CALLS[subcommand][1].__annotations__, "sorces"] if not is_known(name)
    ]
    assert unknown == ["sorces"]
