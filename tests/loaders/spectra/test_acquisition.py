import numpy as np
import pytest

CYCLES = 30
LOW, HIGH = {"mz": [400, 600, 800]}, {"mz": [150, 300, 700]}


@pytest.fixture
def run_of(load, mzml):
    """Loads a run whose cycle `i` has the scans that `cycle(i)` describes."""

    def run_of(cycle, **options):
        scans = [parts for number in range(CYCLES) for parts in cycle(number)]
        spectra = (mzml.spectrum(**{"key": f"scan={i + 1}", "time": i, **each}) for i, each in enumerate(scans))
        run = load(mzml.file(*spectra), **options)
        run.roles = "".join(each.role[0] for each in run.spectra)
        return run

    return run_of


def function(number, cycle, **parts):
    return {"key": f"function={number} process=0 scan={cycle + 1}", **parts}


def test_each_spelling_of_an_all_ion_run(run_of, mzml):
    def energy(value):
        return mzml.cv(1000045, value)

    spellings = {
        "name no precursor": lambda _: [{}, {"level": 2}],
        "window of 1,950 m/z": lambda _: [{}, {"level": 2, "precursor": mzml.precursor(target=1025, half_width=975)}],
        "names m/z 640": lambda _: [{}, {"level": 2, "precursor": mzml.precursor(640)}],
        "energies 4 and 30": lambda _: [{"scan": energy(4)}, {"precursor": mzml.precursor(activation=energy(30))}],
        "energies 0 and 30": lambda _: [{}, {"params": energy(30)}],
        "functions 1 and 2": lambda i: [function(1, i), function(2, i)],
        "every second MS1 scan": lambda _: [LOW, HIGH],
    }
    for evidence, cycle in spellings.items():
        run = run_of(cycle)
        assert (run.acquisition, run.roles) == ("all-ion", "sh" * CYCLES), evidence
        assert evidence in run.acquisition_evidence


def test_the_high_energy_scan_may_come_first_or_twice(run_of, mzml):
    assert run_of(lambda _: [HIGH, LOW]).roles == "hs" * CYCLES
    assert run_of(lambda _: [{"scan": mzml.cv(1000045, each)} for each in (0, 20, 40)]).roles == "shh" * CYCLES


@pytest.mark.parametrize(("high_level", "lock_level"), [(1, 1), (2, 1), (2, 2)])
def test_lock_mass_scans_are_set_aside(run_of, high_level, lock_level):
    run = run_of(
        lambda i: [function(1, i), function(2, i, level=high_level), function(3, i, level=lock_level)][
            : 2 + (i % 10 == 0)
        ]
    )
    assert (run.acquisition, run.roles) == ("all-ion", ("sho" + "sh" * 9) * 3)


def test_waters_dda_keeps_its_rare_ms2_function(run_of, mzml):
    def cycle(i):
        products = [function(2 + n, i, level=2, precursor=mzml.precursor(400 + 7 * i + n)) for n in range(2)]
        return [function(1, i), *products[: 1 + (i % 5 == 0)]]

    run = run_of(cycle)
    assert (run.acquisition, run.roles) == ("dda", ("spp" + "sp" * 4) * 6)


@pytest.mark.parametrize("half_width", [0.7, 12.5, 50])
def test_dda_with_wide_windows_is_dda(run_of, mzml, half_width):
    rng = np.random.default_rng(1)

    def cycle(_):
        targets = rng.uniform(400, 900, 10)
        return [
            {},
            *({"level": 2, "precursor": mzml.precursor(mz, target=mz, half_width=half_width)} for mz in targets),
        ]

    run = run_of(cycle)
    assert (run.acquisition, set(run.roles)) == ("dda", {"s", "p"})


@pytest.mark.parametrize(
    ("acquisition", "windows"),
    [
        ("dia", [(412.5 + 25 * n, 13) for n in range(8)]),
        ("dia", [(401 + 2 * n, 1) for n in range(20)]),
        ("dia", [(410, 10), (440, 20), (500, 40), (740, 200)]),
        ("dia", [(400 + 20 * n + offset, 10) for offset in (0, 10) for n in range(5)]),
        ("dda", [(mz, 0.8) for mz in (421.76, 523.29, 644.82, 683.85)]),
        ("dda", [(523.29, 0.8)]),
    ],
    ids=["overlapping", "narrow", "variable", "staggered", "targeted", "one target"],
)
def test_schedules_of_windows(run_of, mzml, acquisition, windows):
    scans = [{"level": 2, "precursor": mzml.precursor(target=mz, half_width=half)} for mz, half in windows]
    run = run_of(lambda _: [{}, *scans])
    assert (run.acquisition, run.roles) == (acquisition, ("s" + "ph"[acquisition == "dia"] * len(scans)) * CYCLES)


def test_unstated_dia_windows_are_inferred(run_of, mzml):
    run = run_of(lambda _: [{}, *({"level": 2, "precursor": mzml.precursor(410 + 20 * n)} for n in range(5))])
    assert [(each.isolation_low_mz, each.isolation_high_mz) for each in run.spectra[1:3]] == [(400, 420), (420, 440)]
    assert "inferred" in run.notes


def test_surveys_that_alternate_for_other_reasons_are_not_all_ion(run_of, mzml):
    for one, other in [((1000130,), (1000129,)), ((1000501, 400), (1000501, 100)), ((1001581, -45), (1001581, -65))]:
        pair = [{**LOW, "scan": mzml.cv(*one)}, {**HIGH, "scan": mzml.cv(*other)}]
        assert run_of(lambda _, pair=pair: pair).roles == "ss" * CYCLES
    assert run_of(lambda i: [{"scan": mzml.cv(1000045, 4 if i < CYCLES / 2 else 30)}]).acquisition == "dda"


def test_the_user_overrides_the_guess(run_of, mzml):
    as_dda = run_of(lambda _: [{}, {"level": 2, "precursor": mzml.precursor(640)}], acquisition="dda")
    assert (as_dda.acquisition, as_dda.roles) == ("dda", "sp" * CYCLES)
    assert "the file suggests all-ion" in as_dda.acquisition_evidence
    for cycle in (lambda i: [{}, {"level": 2, "precursor": mzml.precursor(400 + i * i)}], lambda _: [{}, {}]):
        run = run_of(cycle, acquisition="all-ion")
        assert (run.acquisition, run.roles) == ("all-ion", "sh" * CYCLES)
