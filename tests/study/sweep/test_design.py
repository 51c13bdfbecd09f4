"""From the words after --vary to the points."""

import numpy as np
import pytest
from scipy import stats

from islandplan.study.sweep.design import design
from islandplan.study.sweep.values import variation
from islandplan.system.errors import InvalidInput, WrongUsage


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("1,1.2, 1.4", (1, 1.2, 1.4)),
        ("0.1:0.3:0.1", (0.1, 0.2, 0.3)),
        ("3:0:2", (3, 1)),
        ("0,10:20:5,inf", (0, 10, 15, 20, "inf")),
        ("1,2;1,4", (1.2, 1.4)),
        ("25%,50%", (0.25, 0.5)),
        ("null,10", ("null", 10)),
        ("thermal,thermal storage", ("thermal", "thermal storage")),
        ("0.25:55 1:180,0.25:50 1:170", ("0.25:55 1:180", "0.25:50 1:170")),
    ],
)
def test_lists_and_ranges(given, values):
    assert variation(f"key={given}").values == values


@pytest.mark.parametrize(
    ("vary", "options", "said"),
    [
        ([], {}, "Say what to vary"),
        (["a"], {}, "Write KEY=a,b,c"),
        (["a=1,,2"], {}, "A value is missing"),
        (["a=1,000,2,000"], {}, "thousands marks"),
        (["a=1,1.0"], {}, "given twice"),
        (["fuels.oil.price_per_unit=80%,120%"], {}, "is an amount"),
        (["a=1:2"], {}, "START:STOP:STEP"),
        (["a=1:2:0"], {}, "does not fit"),
        (["a=1:2:5"], {}, "does not fit"),
        (["a=1,2", "a*=1,2"], {}, "varied twice"),
        (["a=uniform(1,2)"], {}, "Add --samples"),
        (["a=uniform(2,1)"], {"samples": 3}, "LOW below HIGH"),
        (["a=gauss(2,1)"], {"samples": 3}, "no distribution gauss"),
        (["a=1,2"], {"seed": 3}, "--seed applies"),
        (["a=1,2"], {"samples": 0}, "1 or more"),
        (["a=1,2"], {"samples": 2, "one_at_a_time": True}, "Choose one"),
        (["a=1,2"], {"fixed": ["a=3"]}, "both set and varied"),
        (["currency=EUR,USD"], {}, "converts nothing"),
    ],
)
def test_refusals(vary, options, said):
    with pytest.raises(WrongUsage, match=said):
        design(vary, **options)


def test_too_many_points_are_refused_before_they_are_listed():
    with pytest.raises(InvalidInput, match="1,000,000,000 points"):
        design([f"{key}=1:1000:1" for key in "abc"])


def test_the_grid_and_one_at_a_time():
    vary = ["a=1,2", "b*=0.5,1"]
    assert [p.overrides for p in design(vary).points] == [
        ["a=1", "b*=0.5"],
        ["a=1", "b*=1"],
        ["a=2", "b*=0.5"],
        ["a=2", "b*=1"],
    ]
    alone = design(vary, one_at_a_time=True)
    assert [p.overrides for p in alone.points] == [[], ["a=1"], ["a=2"], ["b*=0.5"]]


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        ("uniform(1,3)", stats.uniform(1, 2)),
        ("loguniform(1,100)", stats.loguniform(1, 100)),
        ("triangular(1,2,5)", stats.triang(0.25, 1, 4)),
        ("normal(10,2)", stats.norm(10, 2)),
        ("normal(10,2,9,14)", stats.truncnorm(-0.5, 2, 10, 2)),
        ("lognormal(3,0.5)", stats.lognorm(0.5, scale=3)),
    ],
)
def test_distributions_agree_with_scipy(given, reference):
    shares = np.linspace(0.01, 0.99, 15)
    drawn = [variation(f"a={given}").drawn(share) for share in shares]
    assert drawn == pytest.approx(reference.ppf(shares), rel=1e-5)


def test_samples_follow_the_seed_and_outlast_a_longer_or_wider_sweep():
    def draws(*vary, key="a", **options):
        return [point.values[key] for point in design(vary, **options).points]

    a, b = "a=uniform(0,1)", "b=uniform(0,1)"
    assert draws(a, samples=5) == draws(b, a, samples=9)[:5]
    assert draws(a, samples=5) != draws(a, samples=5, seed=1)
    assert abs(np.corrcoef(draws(a, b, samples=999), draws(a, b, key="b", samples=999))[0, 1]) < 0.1
