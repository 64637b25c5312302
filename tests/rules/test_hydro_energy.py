import random
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import linprog

from embalse.days import days_in
from embalse.rules.hydro_energy import historical_series, horizon, hydro_energy


def modelled(month, level, capacity, most, inflows):
    series = [[Decimal(kwh) for kwh in run] for run in inflows]
    return hydro_energy(month, Decimal(level), Decimal(capacity), Decimal(most), series)


def by_linear_program(month, level, capacity, most, inflows):
    """The water balance itself, with a level for each series and month. Spill is the slack."""
    days = [days_in(each) for each in horizon(month)]
    balance = np.zeros((12 * len(inflows), 12 + 12 * len(inflows)))
    water = np.array(inflows, dtype=float).ravel()
    for row in range(len(balance)):
        balance[row, row % 12], balance[row, 12 + row] = days[row % 12], 1
        if row % 12:
            balance[row, 11 + row] = -1
        else:
            water[row] += min(level, capacity)
    levels = [(0, capacity)] * len(balance)

    def highest(column, matrix, outputs):
        objective = -np.eye(matrix.shape[1])[column]
        solved = linprog(objective, A_ub=matrix, b_ub=water, bounds=[*outputs, *levels])
        assert solved.success
        return -solved.fun

    constant = np.column_stack([balance[:, :12].sum(axis=1), balance[:, 12:]])
    edico = highest(0, constant, [(0, most)])
    # A hair below each optimum, so that the solver's own rounding leaves the next one feasible.
    floors, edh = [edico - 1e-8] * 12, []
    for at in range(12):
        edh.append(highest(at, balance, [(floor, most) for floor in floors]))
        floors[at] = edh[at] - 1e-8
    return edico, edh


@pytest.mark.parametrize("seed", range(16))
def test_the_closed_form_is_the_linear_programs_optimum(seed):
    rng = random.Random(seed)
    capacity = rng.choice([0, 2_000, 20_000, 200_000])
    case = (
        f"{rng.choice([2023, 2024])}-{rng.randint(1, 12):02}",
        rng.randint(0, capacity * 11 // 10),
        capacity,
        rng.choice([300, 900, 5000]),
        [[rng.randint(500, 40_000) for _ in range(12)] for _ in range(rng.randint(1, 4))],
    )
    edico, edh = by_linear_program(*case)
    ours = modelled(*case)
    assert float(ours.edico) == pytest.approx(edico, abs=0.001)
    assert list(map(float, ours.edh)) == pytest.approx(edh, abs=0.001)
    assert [ours.edico + extra for extra in ours.edacp] == ours.edh


def test_with_no_inflow_the_level_is_spread_over_the_year():
    ours = modelled("2023-01", 365_000, 10**6, 10**6, [[0] * 12])
    assert (ours.edico, ours.edacp) == (1000, [0] * 12)


def test_water_that_would_spill_is_additional_energy():
    ours = modelled("2023-01", 0, 334_000, 5000, [[10**6] + [0] * 11])
    assert (ours.edico, ours.edacp) == (1000, [4000] + [0] * 11)


@pytest.mark.parametrize("inflows", [[], [[1] * 11]])
def test_a_series_has_twelve_months(inflows):
    with pytest.raises(ValueError, match="inflows_kwh"):
        modelled("2023-01", 1, 1, 1, inflows)


def test_series_are_whole_and_in_the_past():
    years = {
        year: [year * 100 + m for m in range(1, 13)] for year in (2018, 2020, 2021, 2024, 2025)
    }
    assert historical_series(years, "2024-11") == {2020: [202011, 202012, *range(202101, 202111)]}
    assert list(historical_series(years, "2024-01")) == [2018, 2020, 2021]
