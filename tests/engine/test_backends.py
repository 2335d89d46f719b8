"""Which form runs where. One CPU device plays the GPU, and the other the cores."""

import jax
import numpy as np
import pytest
import twins

import jaxvrp
from jaxvrp.engine import runtime

STOPS = twins.stops(30)


@pytest.fixture
def with_gpu(monkeypatch):
    gpu, core = jax.devices()
    monkeypatch.setattr(runtime, "gpus", lambda process=None: [gpu])
    monkeypatch.setattr(runtime, "cpus", lambda process=None: [core])


def steps_by_form(front):
    return {each["form"]: each["steps"] for each in front.info["effort"]["forms"]}


def test_without_a_gpu_the_default_is_the_linked_form():
    assert list(steps_by_form(jaxvrp.solve(STOPS, iterations=1))) == ["linked"]


@pytest.mark.parametrize("form", ["linked", "wide"])
def test_a_form_that_is_asked_for_runs_alone(with_gpu, form):
    assert list(steps_by_form(jaxvrp.solve(STOPS, iterations=1, form=form))) == [form]


def test_the_cores_run_beside_a_gpu_and_a_resumed_run_ends_alike(with_gpu, tmp_path):
    options = {"iterations": 5}
    whole = jaxvrp.solve(STOPS, **options)
    assert list(steps_by_form(whole)) == ["wide", "linked"] and all(steps_by_form(whole).values())
    jaxvrp.solve(STOPS, out=tmp_path, callback=lambda p: p.round == 3, **options)
    resumed = jaxvrp.solve(STOPS, out=tmp_path, resume=True, **options)
    np.testing.assert_array_equal(resumed._plans, whole._plans)


def test_under_a_budget_in_seconds_both_forms_search_at_their_own_pace(with_gpu):
    def both_have_searched(progress):
        return progress.round > 2 and all(steps_by_form(progress.front()).values())

    front = jaxvrp.solve(STOPS, time=600, callback=both_have_searched)
    assert len(front) > 1 and all(steps_by_form(front).values())


@pytest.mark.parametrize("form", ["auto", "wide"])
@pytest.mark.parametrize(
    ("words", "subject"),
    [
        (["gritting.csv", "--capacity", 8, "--tours", "optimal"], "--tours optimal"),
        (["care-week.csv", "--shift", 480], "A week"),
    ],
)
def test_what_has_no_wide_form_runs_on_the_cores_and_says_so(with_gpu, cli, form, words, subject):
    file, *flags = words
    status, out, _ = cli("solve", twins.EXAMPLES / file, *flags, "--form", form, "--iterations", 1)
    assert status == 0
    assert f"{subject} has no wide form, so the search ran on the CPU cores." in out


def test_the_wide_form_runs_from_file_to_report(cli, write, tmp_path):
    rows = np.column_stack([STOPS.travel.points, [0, *STOPS.tasks.demand]])
    file = write("a.csv", "x,y,demand\n" + "".join(f"{x},{y},{load}\n" for x, y, load in rows))
    status, out, _ = cli("solve", file, "--capacity", 25, "--form", "wide", "--iterations", 2)
    assert status == 0 and "steps in the wide form, on 2 CPU cores" in out
    assert (tmp_path / "a-front/report.html").exists() and len(jaxvrp.load("a-front")) > 5


def test_a_run_resumes_in_the_other_form(tmp_path):
    fronts = [
        jaxvrp.solve(STOPS, out=tmp_path, resume=at > 0, form=form, iterations=2 + 2 * at)
        for at, form in enumerate(["linked", "wide", "linked"])
    ]
    assert jaxvrp.compare(fronts[::-1])[0]["coverage"] == 1
