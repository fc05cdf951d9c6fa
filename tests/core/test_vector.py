"""The native batch against Gymnasium's own loop over single environments, and its threads."""

import multiprocessing
import pickle
import threading

import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from tests import toy
from tests.flying import make_vec
from uavgym import InputError
from uavgym.core.errors import NoEpisodeError

SHORT = {"num_steps": 3, "area_size": 60}
ACTIONS = np.random.default_rng(0).uniform(-1, 1, (12, 4, 11)).astype(np.float32)


def same(first, second):
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        first, second = [first[key] for key in first], [second[key] for key in first]
    if isinstance(first, list | tuple) or first.dtype == object:
        for pair in zip(first, second, strict=True):
            assert pair[0] is pair[1] is None or same(*pair)
    else:
        np.testing.assert_array_equal(first, second, strict=True)
    return True


@pytest.mark.parametrize("keywords", [{}, {"episode_info": True}, {"max_episode_steps": 2}, {"max_episode_steps": 3}])
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_each_mode_equals_gymnasiums_loop(mode, keywords):
    """A partial reset puts the episodes out of step, so that they end at different times."""
    native = make_vec("tdoa", 4, autoreset_mode=mode, threads=2, **SHORT, **keywords)
    looped = make_vec("tdoa", 4, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **SHORT, **keywords)
    assert native.metadata["autoreset_mode"] is native.autoreset_mode is mode
    same(native.reset(seed=5), looped.reset(seed=5))
    ends = 0
    for t, actions in enumerate(ACTIONS):
        step = native.step(actions)
        same(step, looped.step(actions))
        done = step[2] | step[3]
        ends += done.sum()
        mask = np.array([t == 0, False, t == 1, False]) | (done & (mode is AutoresetMode.DISABLED))
        if mask.any():
            same(native.reset(options={"reset_mask": mask}), looped.reset(options={"reset_mask": mask}))
    assert ends >= 8


def test_disabled_mode_refuses_a_step_past_the_end():
    envs = make_vec("tdoa", 4, autoreset_mode="Disabled", **SHORT)
    with pytest.raises(NoEpisodeError, match="no episode yet"):
        envs.step(ACTIONS[0])
    envs.reset(seed=[3, None, 3, 9])
    same(envs.instances[0], envs.instances[2])
    for actions in ACTIONS[:3]:
        envs.step(actions)
    with pytest.raises(NoEpisodeError, match="reset_mask"):
        envs.step(ACTIONS[3])


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_mistakes_are_named():
    for settings, message in ({"autoreset_mode": "Never"}, "choose from NextStep"), ({"threads": 0}, "threads"):
        with pytest.raises(InputError, match=message):
            make_vec("tdoa", 4, **settings)
    envs = make_vec("tdoa", 4)
    with pytest.raises(InputError, match="2 seeds for 4"):
        envs.reset(seed=[1, 2])
    with pytest.raises(InputError, match="reset_mask must be 4 booleans"):
        envs.reset(options={"reset_mask": [0, 1, 0, 1]})
    envs.reset()
    with pytest.raises(InputError, match="NaN for sub-environment 2"):
        envs.step(np.where(np.arange(4)[:, None] == 2, np.nan, ACTIONS[0]))


def test_a_frame_for_each_sub_environment():
    envs = make_vec("tdoa", 2, render_mode="rgb_array")
    envs.reset(seed=0)
    first, second = envs.render()
    assert first.shape == second.shape == (560, 640, 3)
    assert (first != second).any()


def run(envs, steps=40):
    rng = np.random.default_rng(1)
    return np.array([envs.step(rng.uniform(-1, 1, envs.action_space.shape))[0] for _ in range(steps)])


def started(threads):
    envs = make_vec("tdoa", 131, threads=threads, **SHORT)
    envs.reset(seed=0)
    run(envs)
    return envs


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_no_result_and_end_on_close(threads):
    before, envs = set(threading.enumerate()), started(threads)
    np.testing.assert_array_equal(run(envs), run(started(1)))
    assert set(threading.enumerate()) - before
    envs.close()
    assert not set(threading.enumerate()) - before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.parametrize("method", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()])
def test_a_threaded_batch_continues_in_a_child_process(method, tmp_path):
    """A fork inherits the batch as it is, without its threads. A spawn gets a pickle of it."""
    envs, file = started(2), tmp_path / "observations.pickle"
    child = multiprocessing.get_context(method).Process(target=save_run, args=(envs, file), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0
    np.testing.assert_array_equal(pickle.loads(file.read_bytes()), run(envs))
    envs.close()


def save_run(envs, file):
    file.write_bytes(pickle.dumps(run(envs)))


@pytest.mark.parametrize("row", [0, 100, 199])
def test_an_error_on_any_thread_reaches_the_caller(add_toy, row):
    add_toy(config=toy.faulty(toy.RAISE))
    envs, actions = make_vec("toy", 200, threads=3), np.zeros((200, 1))
    for _ in range(10):
        envs.reset(seed=0)
        envs.step(actions)
        with pytest.raises(InputError, match="refuses a full stride"):
            envs.step(actions + (np.arange(200) == row)[:, None])
        with pytest.raises(NoEpisodeError):
            envs.step(actions)
    envs.close()
