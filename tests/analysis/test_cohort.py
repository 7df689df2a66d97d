import pickle
from dataclasses import replace

import numpy as np
import pytest

from calibration.evaluation.cohort import SubjectSummary, build_cohort_report, summarize_subject
from calibration.evaluation.cohort.groups import performance_groups, similarity_without_worst
from calibration.evaluation.cohort.maps import GroupMaps, common_pairs
from calibration.evaluation.cohort.regression import regressions
from calibration.training import TrainingOptions, train
from rtbci.errors import UserError
from simulators.sessions import simulate_recording


@pytest.fixture(scope="module")
def cohort():
    """Ten virtual people whose rhythm and given accuracy rise together."""
    options = TrainingOptions(method="triplet", folds=0, continuous=False)
    subjects = []
    for seed, rhythm in enumerate(np.linspace(0.5, 1.6, 10)):
        recording = simulate_recording(
            trials_per_class=8, channels=9, sfreq=100, skill=1.0, rhythm=rhythm, seed=seed
        )
        model = train([recording], options)
        subjects.append(summarize_subject(f"<b>{seed}", model, [recording], 0.5 + 0.3 * rhythm))
    return subjects


def test_group_maps_peak_at_the_planted_channels(cohort):
    group = GroupMaps.stack([subject.erd for subject in cohort])
    for hand, name in (("left", "C4"), ("right", "C3")):
        row = group.keys.index((hand, "mu"))
        assert group.names[group.mean()[row].argmin()] == name
        assert group.significant()[row, group.names.index(name)]


def test_false_discoveries_are_controlled():
    noise = np.random.default_rng(0).normal(size=(12, 2, 64))
    assert not GroupMaps([("a", "mu"), ("a", "beta")], [], noise).significant().any()


def test_a_channel_that_one_person_lacks_is_averaged_over_the_others():
    people = [{("a", "mu"): {"C3": 1.0, "C4": 2.0}}, {("a", "mu"): {"C3": 3.0}}, {}]
    assert GroupMaps.stack(people).mean().tolist() == [[2.0, 2.0]]


def test_the_planted_pairs_are_those_most_often_selected(cohort):
    assert {pair for pair, _ in common_pairs(cohort)[:2]} == {("CP3", "FC3"), ("CP4", "FC4")}


def test_regression_finds_a_true_relation(cohort):
    record = regressions(cohort)["resting"].as_record()
    assert record["pearson"] > 0.9 and record["loo_r_squared"] > 0.7


def test_nobody_helps_to_predict_themselves():
    subjects = [SubjectSummary(str(i), 0.5 + 0.05 * i, resting=i, early=i % 3) for i in range(8)]
    changed = [replace(subjects[0], accuracy=1.0), *subjects[1:]]
    for name, fit in regressions(changed).items():
        assert fit.predicted[0] == pytest.approx(regressions(subjects)[name].predicted[0])


def test_groups_follow_accuracy_and_the_mean_map_drifts_as_people_leave(cohort):
    people = [SubjectSummary("", accuracy) for accuracy in (0.5, 0.95, 0.72, 0.52, 0.7, 0.9)]
    groups = {name: members.tolist() for name, members in performance_groups(people).items()}
    assert groups == {"higher": [1, 5], "middle": [2, 4], "lower": [0, 3]}
    maps = GroupMaps.stack([subject.r_squared for subject in cohort])
    similarity = similarity_without_worst(maps, np.array([s.accuracy for s in cohort]))
    assert similarity[0] == pytest.approx(1) and similarity[-1] < similarity[3] < 1


def test_the_report_has_every_section_and_names_stay_text(cohort, model, test_recording, tmp_path):
    cueless = summarize_subject("cueless", model, [replace(test_recording, events=())], 0.5)
    report = build_cohort_report(pickle.loads(pickle.dumps([*cohort, cueless])))
    report.save(tmp_path / "cohort.html")
    html = (tmp_path / "cohort.html").read_text("utf-8")
    assert "Not shown" not in html and "cueless has no maps" in html
    assert "<b>3" not in html and "&lt;b&gt;3" in html
    assert report.as_record()["regressions"]["both"]["n_subjects"] == 10


@pytest.mark.parametrize("count", [1, 2, 4, 6])
def test_small_or_uniform_cohorts_say_what_is_missing(cohort, count):
    report = build_cohort_report([replace(s, accuracy=1.0) for s in cohort[:count]])
    assert "takes 5 people" in report.as_text()
    assert "unexpectedly" not in report.page.html()
    assert report.as_record()["regressions"] == {}


def test_baselines_are_used_only_if_everyone_has_one():
    people = [
        SubjectSummary("", 0.5, resting=1.0, resting_in_baseline=value) for value in (2.0, None)
    ]
    assert [s.resting for s in build_cohort_report(people).subjects] == [1.0, 1.0]
    assert [s.resting for s in build_cohort_report(people[:1]).subjects] == [2.0]


def test_an_empty_cohort_is_refused():
    with pytest.raises(UserError, match="at least one person"):
        build_cohort_report([])
