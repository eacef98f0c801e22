"""Lockstep runs whose signals are kept, and whose measurements can be changed on the way."""

import numpy as np

from moonpool.runtime.dispatcher import Dispatcher
from moonpool.runtime.run_loop import START_NS
from moonpool.runtime.wiring import wiring
from moonpool.scenarios import load_scenario
from moonpool.signals import to_ns, to_s


def flown(name, overrides, seconds, tamper=lambda time_s, signal: signal, at=None):
    """Every signal by topic. `at` is a time, and what to do then to the estimator and plant."""
    parts, heard = wiring(load_scenario(name, overrides), "sim"), {}
    dispatcher = Dispatcher(
        parts, lambda topic, signal, _: heard.setdefault(topic, []).append(signal)
    )
    plant, observer = dispatcher.blocks["plant"], dispatcher.blocks["observer"]
    tick = plant.tick
    plant.tick = lambda now: [(t, tamper(to_s(now - START_NS), s)) for t, s in tick(now)]
    dispatcher.start(START_NS)
    while dispatcher.wake_ns < START_NS + to_ns(seconds):
        if at and dispatcher.wake_ns > START_NS + to_ns(at[0]):
            at = at[1](observer.estimator, plant)
        dispatcher.tick(dispatcher.wake_ns)
    return heard


def places(states):
    """The times of some states from the start, and their positions."""
    times_s = [to_s(state.stamp_ns - START_NS) for state in states]
    return np.array(times_s), np.array([state.position_m for state in states])


def thrust_steps(heard, from_s):
    """How far the horizontal force moved at each tick, in N."""
    forces = [w.values[:2] for w in heard["wrench"] if to_s(w.stamp_ns - START_NS) > from_s]
    return np.hypot(*np.diff(forces, axis=0).T)
