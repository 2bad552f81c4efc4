from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from ionledger.analysis.spectra import Spectra

FIRST, SECOND = [210.1, 250.1, 420.2, 610.7, 820.6], [180.2, 310.3, 560.9, 660.4, 905.5]


def peaks_by_precursor(spectra):
    assert len({each["precursor_mz"] for each in spectra}) == len(spectra)
    return {each["precursor_mz"]: each["peaks"] for each in spectra}


def test_overlapping_precursors_each_get_one_spectrum_of_their_own_products(made_run):
    spectra = made_run().add(500.25, FIRST, apex=40).add(700.35, SECOND, apex=42).spectra()
    assert peaks_by_precursor(spectra) == {500.25: FIRST, 700.35: SECOND}
    assert [each["rt_seconds"] for each in spectra] == [40, 42]
    assert all(pair["correlation"] > 0.99 and pair["lag_scans"] == 0 for each in spectra for pair in each["pairings"])


@pytest.mark.parametrize(("mz", "charge"), [(950.5, 1), (500.25, 2), (1000.5, 3), (1100.6, 4), (700.3, 5)])
def test_the_precursor_is_monoisotopic_even_where_another_peak_is_taller(made_run, mz, charge):
    (spectrum,) = made_run().add(mz, FIRST, apex=40, charge=charge).spectra()
    assert (spectrum["precursor_mz"], spectrum["precursor_charge"]) == (mz, charge)


def test_the_charge_states_of_a_peptide_do_not_compete(made_run):
    run = made_run().add(751.007, FIRST, apex=40).add(501.007, [], apex=40, charge=3, height=3e5)
    assert peaks_by_precursor(run.spectra()) == {751.007: FIRST, 501.007: FIRST}


def test_a_product_heavier_than_a_precursor_is_not_its_own(made_run):
    run = made_run().add(450.25, FIRST, apex=40).add(800.4, [1300.7], apex=40)
    assert [each["precursor_mz"] for each in run.spectra() if 1300.7 in each["peaks"]] == [800.4]


def test_isomers_that_elute_apart_get_a_spectrum_each(made_run):
    spectra = made_run().add(500.25, FIRST, apex=30).add(500.25, SECOND, apex=60).spectra()
    assert [(each["rt_seconds"], each["peaks"]) for each in spectra] == [(30, FIRST), (60, SECOND)]


def test_a_background_ion_gets_no_spectrum_and_gives_no_product(made_run):
    run = made_run().add(500.25, FIRST, apex=40).add(519.14, [149.0, 223.1, 281.05, 355.07], apex=41, sigma=500)
    assert peaks_by_precursor(run.spectra()) == {500.25: FIRST}


def test_no_precursor_is_lost_or_doubled_where_blocks_meet(made_run):
    run, expected = made_run(cycles=700), {}
    for index, apex in enumerate(range(10, 690, 3)):
        expected[round(500 + 2.7 * index, 3)] = [round(mz + 0.137 * index, 3) for mz in FIRST]
        run.add(*list(expected.items())[-1], apex)
    assert peaks_by_precursor(run.spectra()) == expected


@pytest.mark.parametrize("method", ["apex", "etiseq"])
def test_isolation_windows_part_precursors_that_elute_as_one(made_run, method):
    run = made_run(windows=[(400, 610), (590, 800)]).add(500.25, FIRST, apex=40).add(700.35, SECOND, apex=40)
    run.add(900.45, [], apex=40)  # in no window
    found = {(each["precursor_mz"], *each["peaks"]) for each in run.spectra(method=method, noise_threshold=0)}
    assert found == {(500.25, *FIRST), (700.35, *SECOND)}


def test_a_precursor_in_two_windows_gets_one_spectrum(made_run):
    run = made_run(windows=[(400, 610), (590, 800)]).add(595.3, FIRST, apex=40)
    assert peaks_by_precursor(run.spectra()) == {595.3: FIRST}


def test_scans_at_several_energies_are_summed(made_run):
    run = made_run(windows=[(None, None)] * 2).add(500.25, FIRST, apex=40)
    assert peaks_by_precursor(run.spectra(replace(run.acquired(), is_all_ion=True))) == {500.25: FIRST}


def test_the_narrow_window_that_an_all_ion_run_states_is_a_placeholder(made_run):
    run = made_run().add(500.25, FIRST, apex=40)
    acquired = run.acquired()
    table = acquired.high_energy.table.drop_columns(["isolation_low_mz", "isolation_high_mz"])
    for name, mz in (("isolation_low_mz", 639.5), ("isolation_high_mz", 640.5)):
        table = table.append_column(name, pa.repeat(mz, len(table)))
    stated = replace(acquired, high_energy=replace(acquired.high_energy, table=table))
    assert peaks_by_precursor(run.spectra(stated)) == {500.25: FIRST}


def test_each_polarity_is_reconstructed_by_itself(made_run):
    def interleaved(one, other):
        offsets = np.concatenate([one.offsets, other.offsets[1:] + one.offsets[-1]])
        table = pa.concat_tables([one.table, other.table])
        both = Spectra(table, offsets, np.append(one.mz, other.mz), np.append(one.intensity, other.intensity))
        return both.take(np.argsort(both.values("rt_seconds"), kind="stable"))

    plus, minus = made_run().add(500.25, FIRST, 40).acquired(), made_run().add(700.35, SECOND, 40).acquired(-1)
    scans = {kind: interleaved(getattr(plus, kind), getattr(minus, kind)) for kind in ("surveys", "high_energy")}
    spectra = made_run().spectra(replace(plus, **scans))
    assert [(each["precursor_charge"], each["peaks"]) for each in spectra] == [(2, FIRST), (-2, SECOND)]
