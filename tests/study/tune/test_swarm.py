import math

from pytest import approx

from exobench.study.tune.swarm import Budget, SettingRange, Swarm, fly

AXES = [SettingRange(-5.0, 5.0, whole=False), SettingRange(1, 40, whole=True)]


def flown(cost, seed=0, start=(None, None), **options):
    swarm = Swarm(AXES, start, Budget(seed=seed))
    fly({"": swarm}, lambda new: {"": [cost(*c) for c in new[""]]}, 50, **options)
    return swarm


def bowl(x, n):
    return (x - 1.25) ** 2 + (n - 17) ** 2


def test_finds_the_bottom_of_a_bowl_and_stays_within_bounds():
    swarm = flown(bowl)
    assert swarm.best == approx((1.25, 17), abs=0.01)
    assert all(-5 <= x <= 5 and n in range(1, 41) and type(n) is int for x, n in swarm.costs)


def test_the_seed_decides_the_search():
    assert flown(bowl, 3).costs == flown(bowl, 3).costs != flown(bowl, 4).costs


def test_the_untuned_settings_are_tried_first():
    assert next(iter(flown(bowl, start=(0.3, 40)).costs)) == (0.3, 40)


def test_a_failure_never_wins():
    swarm = flown(lambda x, n: math.nan if x > 0 else bowl(x, n))
    assert -0.05 < swarm.best[0] <= 0
    assert flown(lambda x, n: math.nan).best is None


def test_stops_when_good_enough():
    shares = []
    swarm = flown(bowl, enough=1e6, progress=shares.append)
    assert len(swarm.costs) == 20 and shares == [1]
