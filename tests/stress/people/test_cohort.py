"""Who takes part, and what each of them is asked to do."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from exobench import InputError, Scenario, load_scenario
from exobench.stress.outcome import Outcome
from exobench.stress.people import PeopleSource, PersonRun, summarise_people
from exobench.stress.people.folder import read_index
from exobench.stress.people.timing import fit_times


def cohort_of(people, overrides=None, fixed=()):
    return PeopleSource(people).cohort([load_scenario("mine.toml", overrides)], fixed)


def test_every_file_is_accounted_for(folder, recording):
    recording(folder / "lab 2/cy.csv")
    recording(folder / "lab 2/cy.txt")
    recording(folder / "subjects.csv")
    (folder / "broken.csv").write_text("time,hip_r,knee_r\n0,1,2\n0.01,what,3\n")
    (folder / "gone.csv").symlink_to("nowhere")
    recording(folder / "new\nline.csv")
    (folder / "loop").symlink_to(folder)
    (folder / "._ann_1.csv").write_bytes(b"\0\5\26\7")
    cohort = cohort_of(folder)
    assert {name: each.person for name, each in cohort.participants.items()} == {
        "<b>bob": "<b>bob",
        "ann_1": "ann",
        "ann_2": "ann",
        "lab 2/cy.csv": "lab 2/cy.csv",
        "lab 2/cy.txt": "lab 2/cy.txt",
        "subjects": "subjects",
    }
    assert cohort.lacking == {"left.csv": ["hip_r", "knee_r"]}
    assert list(cohort.unreadable) == ["broken", "gone", "new\nline"]
    assert "Not in index.csv, so each is one person: <b>bob.csv, lab 2" in cohort.notes[0]
    assert sorted(cohort.passed_over) == ["README.md", "ann_1.events.csv", "index.csv", "licences/"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("File;Person;Age\r\nann_1.csv;ann;3,5\r\n.\\ANN_2.csv; ann ;4\r\n", "utf-8-sig"),
        ('# Who is who\nperson\tfile\n"ann"\tann_1\n\nann\tann_2\n\tleft.csv\n', "utf-16"),
    ],
)
def test_an_index_as_people_save_it(folder, text, encoding):
    (folder / "index.csv").write_bytes(text.encode(encoding))
    assert [each.person for each in cohort_of(folder).participants.values()][1:] == ["ann", "ann"]


def test_an_index_that_cannot_be_used_is_told(folder):
    (folder / "index.csv").write_text("name,age\nann,3\n")
    assert any("counts as one person" in note for note in cohort_of(folder).notes)


@pytest.mark.parametrize(
    ("people", "overrides", "fixed", "message"),
    [
        ("empty", {}, [], "holds no recording"),
        ("people/licences", {}, [], "no recording that can be run"),
        ("people", {"plant.model": "full-leg"}, [], "lack some of"),
        ("people/ann_1.csv", {}, [], "human.file=FILE"),
        ("people", {}, ["human.file"], "each person sets it"),
        (3, {}, ["human.impairment.stiff_knee_r"], "each person sets it"),
        (0, {}, [], "must be 1 to"),
        (2.5, {}, [], "whole number"),
    ],
)
def test_bad_input(folder, tmp_path, people, overrides, fixed, message):
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=message):
        cohort_of(people, overrides, fixed)


def test_each_recording_runs_for_its_own_length(folder):
    cohort = cohort_of(folder)
    runs = [cohort.scenario(name, load_scenario("mine.toml")) for name in cohort.participants]
    assert [(run.duration_s, run.settle_s) for run in runs] == [(4, 2), (3, 2), (1.5, 0.75)]
    assert any("settle_s" in note and "ann_2" in note for note in cohort.notes)


@given(st.floats(0.5, 25), st.sampled_from([20, None]), st.sampled_from([10, None]))
def test_what_was_scored_still_strikes_and_is_scored(length, duration, settle):
    changes = {
        "duration_s": duration,
        "settle_s": settle,
        "imu.faults": [{"kind": "dead", "start_s": 11}],
        "force_sensor": {"enabled": True, "faults": [{"kind": "dead", "start_s": 11}]},
        "network.command.outages": [{"start_s": 17, "duration_ms": 300}],
    }
    base = load_scenario(Scenario(), changes)
    fitted = load_scenario(base, fit_times(base, length))
    (fault,), (outage,) = fitted.imu.faults, fitted.network.command.outages
    scored_from = min(10, fitted.duration_s / 2) if fitted.settle_s is None else fitted.settle_s
    assert fitted.duration_s == min(length, duration or math.inf)
    assert scored_from <= fault.start_s < outage.start_s < fitted.duration_s
    assert outage.duration_ms == 300
    assert fitted.force_sensor.faults[0].start_s == fault.start_s


def test_the_knee_rig_has_its_own_people():
    rig = load_scenario("knee-rig")
    cohort = PeopleSource(2).cohort([rig])
    assert [cohort.scenario(name, rig).human.person for name in cohort.participants] == [1, 2]


def test_a_person_counts_once_and_a_missing_figure_flatters_nothing(folder):
    def run(name, ratio):
        return PersonRun(name, 0, Outcome("PASS", True, "", {"always.strap_rms_ratio": ratio}))

    cohort = cohort_of(folder)
    runs = [run("ann_1", 0.125), run("ann_2", 0.5), run("<b>bob", 9.0)]
    people = summarise_people(cohort, runs)
    assert people.strap_rms_ratio.geometric_mean == approx(math.sqrt(0.25 * 9))
    assert (people.persons, people.helped, people.fought) == (2, 2, 1)
    assert (people.worst_person, people.strap_rms_ratio.worst) == ("<b>bob", 9)
    runs[0] = PersonRun("ann_1", 0, Outcome("DIVERGED", False, "It fell."))
    people = summarise_people(cohort, runs)
    assert (people.worst_person, people.strap_rms_ratio.geometric_mean) == ("ann_1", None)


def test_a_first_row_without_digits_is_no_row_of_units(tmp_path):
    (tmp_path / "index.csv").write_text("file,person\nfast.csv,a\nslow.csv,a\n")
    files = ["fast.csv", "slow.csv"]
    assert read_index(tmp_path, ["index.csv", *files]) == dict.fromkeys(files, "a")
