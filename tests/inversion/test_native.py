"""gp.minimize on a C function."""

import ctypes
import signal
import sys
import threading
import time

import numpy as np
import pytest
from scipy import LowLevelCallable, optimize

import gravpso as gp
from gravpso.compat.scipy import swarm

BOX = [(-5, 5)] * 3
SMALL = gp.Swarm(particles=20, iterations=150)
DOUBLES = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES, ctypes.c_void_p)
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses usleep and pthread_kill")


@pytest.fixture(scope="module")
def cfunc():
    """A bowl centred on data[0], which counts its calls in data[1]; NaN where x[0] < −4."""
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(intc, CPointer(float64), voidptr)")
    def bowl(size, x, user_data):
        data = numba.carray(user_data, 2, np.float64)
        data[1] += 1
        total = 0.0
        for i in range(size):
            total += abs(x[i] - data[0])
        return np.nan if x[0] < -4 else total

    return bowl


def with_data(cfunc, centre=2.0):
    data = np.array([centre, 0])
    return LowLevelCallable(cfunc.ctypes, data.ctypes.data_as(ctypes.c_void_p)), data


def test_a_cfunc_gets_its_user_data_and_flies_as_python_does(cfunc):
    function, data = with_data(cfunc)
    found = gp.minimize(function, BOX, method=SMALL, seed=0)
    np.testing.assert_allclose(found.x, 2, atol=1e-5)
    assert data[1] == found.nfev
    same = gp.minimize(
        lambda x: np.nan if x[0] < -4 else sum(abs(x - 2)), BOX, method=SMALL, seed=0
    )
    np.testing.assert_array_equal(found.history, same.history)


def test_a_ctypes_function_that_scribbles_on_its_argument():
    @PROTOTYPE
    def bowl(size, x, user_data):
        cost, x[0] = sum((x[i] - i) ** 2 for i in range(size)), 99
        return cost if user_data is None else np.nan

    found = gp.minimize(LowLevelCallable(bowl), BOX, method=SMALL, seed=0)
    np.testing.assert_allclose(found.x, [0, 1, 2], atol=1e-5)


def test_through_scipy(cfunc):
    function, _ = with_data(cfunc)
    options = {"method": swarm, "bounds": BOX, "options": {"seed": 0}}
    np.testing.assert_allclose(optimize.minimize(function, [0, 0, 0], **options).x, 2)
    with pytest.raises(gp.InputError, match="callback"):
        optimize.minimize(function, [0, 0, 0], callback=print, **options)


def test_a_wrong_signature_and_a_bare_c_function_are_refused(cfunc):
    other = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)
    with pytest.raises(gp.InputError, match=r"not double \(double\)"):
        gp.minimize(LowLevelCallable(other), BOX)
    for bare in (cfunc, cfunc.ctypes):
        with pytest.raises(gp.InputError, match="wrap"):
            gp.minimize(bare, BOX)


@posix
def test_a_run_goes_on_to_its_end_while_another_thread_holds_the_gil(cfunc):
    function, data = with_data(cfunc)
    method = gp.Swarm(particles=100, iterations=100_000)
    total = 100 * 100_001
    hold = ctypes.PyDLL(None).usleep  # PyDLL calls keep the GIL
    run = threading.Thread(target=gp.minimize, args=(function, BOX), kwargs={"method": method})
    interval, deadline = sys.getswitchinterval(), time.monotonic() + 20
    sys.setswitchinterval(1000)
    try:
        run.start()
        while not data[1] and time.monotonic() < deadline:
            time.sleep(1e-4)
        before = data[1]
        while data[1] < total and time.monotonic() < deadline:
            hold(1000)
        after = data[1]
    finally:
        sys.setswitchinterval(interval)
        run.join()
    assert 0 < before < total - 1000
    assert after == total


@posix
def test_ctrl_c_stops_a_run_within_a_second(cfunc):
    (function, data), sent = with_data(cfunc), []

    def interrupt():
        sent.append(time.monotonic())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    timer = threading.Timer(0.3, interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            gp.minimize(function, BOX, method=gp.Swarm(particles=5000, iterations=500_000))
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - sent[0] < 1
    calls = data[1]
    time.sleep(0.05)
    assert 0 < calls == data[1]
