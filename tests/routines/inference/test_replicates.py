"""The Monte Carlo driver and its p-values, against examples worked by hand."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from crimeflow.routines import Runtime
from crimeflow.routines.inference import monte_carlo


@pytest.mark.parametrize("spread", [None, map])
def test_each_replicate_is_seeded_by_its_number_however_they_are_handed_out(spread):
    runtime = Runtime(7, spread=spread)
    expected = [np.random.default_rng([7, number]).random() for number in range(19)]
    assert list(monte_carlo.replicates(lambda random: random.random(), 19, runtime)) == expected
    batches = monte_carlo.batches(lambda randoms: [r.random() for r in randoms], 19, 8, runtime)
    assert list(batches) == [expected[:8], expected[8:16], expected[16:]]


def test_progress_is_the_share_of_the_replicates_that_are_done():
    told = []
    list(monte_carlo.replicates(id, 20, Runtime(progress=told.append)))
    assert told == pytest.approx(np.arange(1, 21) / 20)


@pytest.mark.parametrize(("options", "least"), [({}, 19), ({"tails": 2}, 39)])
def test_five_percent_takes_19_simulations_for_each_tail_and_the_data(options, least):
    warnings = []
    assert monte_carlo.enough(least, warnings, **options) and not warnings
    assert not monte_carlo.enough(least - 1, warnings, **options)
    assert warnings[0].startswith(f"Under {least} simulations")


@pytest.mark.parametrize(
    ("observed", "upper", "two_sided"),
    [
        (9, 0.1, 0.2),
        (6, 0.2, 0.4),
        (6 + 1e-12, 0.2, 0.4),
        (6.001, 0.1, 0.2),
        (2, 0.6, 1),
        (0, 0.8, 0.8),
        (-2, 1, 0.4),
    ],
)
def test_a_p_value_counts_the_data_and_its_ties_among_the_replicates(observed, upper, two_sided):
    simulated = np.arange(-2.0, 7)
    assert monte_carlo.upper_p(observed, simulated) == upper
    assert monte_carlo.two_sided_p(observed, simulated) == two_sided


@pytest.mark.parametrize(
    ("arguments", "is_bound"),
    [
        ((0.1**2, 99), True),
        ((0.0101, 99), False),
        ((0.02, 99, 2), True),
        ((0.5, 1), True),
        ((1, 0), False),
    ],
)
def test_the_least_p_value_that_the_replicates_allow_is_a_bound(arguments, is_bound):
    assert monte_carlo.as_worded(*arguments).at_most == is_bound
    assert monte_carlo.as_value(*arguments).at_most == is_bound
    assert not monte_carlo.as_value(None, 99).at_most


def test_the_percentiles_are_values_that_occurred_in_each_column():
    values = np.outer(np.arange(200, 0, -1), [1, 10])
    ranks = [1, 1, 2, 5, 10, 20, 180, 190, 195, 198, 199, 200]
    assert monte_carlo.percentiles(values).tolist() == [[rank, 10 * rank] for rank in ranks]
    empty = monte_carlo.percentiles(values[:0])
    assert empty.shape == (12, 2) and np.isnan(empty).all()


@pytest.mark.parametrize(
    ("kind", "least"), [(monte_carlo.Simulations, 0), (monte_carlo.RequiredSimulations, 1)]
)
def test_from_none_or_one_to_100_000_simulations_can_be_asked_for(kind, least):
    checked = TypeAdapter(kind).validate_python
    assert (checked(least), checked(100_000)) == (least, 100_000)
    for count in (least - 1, 100_001):
        with pytest.raises(ValueError, match="than or equal"):
            checked(count)
