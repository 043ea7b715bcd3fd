import numpy as np
import pytest
from numpy.testing import assert_array_equal

from exobench import InputError, load_scenario
from exobench.sim.links.trace import read_trace


@pytest.fixture
def saved(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "trace.csv").write_text(text, encoding=encoding)
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "delay_ms\nlost\n1.5\nNaN\n20\n",
        'delay_ms\n""\n1.5\n""\n20\n',
        "Bench 2\n\nDelay (ms)\r\nLOST\r\n1,5\r\nlost\r\n20\r\n",
        "time;delay_ms\n0;\n0,1;1,5\n0,2;lost\n0,3;20\n",
        "delay_ms,lost\n,True\n1.5,False\n,True\n20,False\n",
        "seq,delay_ms,lost\n1,-1,1\n2,1.5,0\n3,0,true\n4,20,false\n",
    ],
)
def test_lost_packets_and_delays_are_read_as_people_save_them(saved, text, encoding):
    assert_array_equal(read_trace(saved(text, encoding)).delay_ms, [np.nan, 1.5, np.nan, 20])


def test_a_trace_loops_a_row_a_packet_under_the_links_own_delay(stream, saved):
    run = stream(7, trace=saved("delay_ms\n30\nlost\n2\n"), delay_ms=1)
    assert_array_equal(run.delay, [31, np.nan, 3, 31, np.nan, 3, 31])


def test_a_timed_trace_keeps_its_pace_at_any_packet_rate(stream, saved):
    trace = saved("time_ms,delay_ms\n5000,1\n5031,2\n5060,lost\n5090,4\n")
    assert_array_equal(
        stream(15, trace=trace).delay, [1, 1, 2, 2, 2, *[np.nan] * 3, 4, 4, 4, 1, 1, 1, 2]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("latency\n1\n", "no header with a column named delay_ms"),
        ("delay_ms\n", "no rows"),
        ("delay_ms\n1\n-1\n", "line 3.*write lost"),
        ("delay_ms\n1\nslow\n", "line 3.*plain number"),
        ("delay_ms\ntimeout\n1\n", "line 2.*timeout"),
        ("delay_ms,lost\n1,2\n", "line 2.*Write 1 or 0"),
        ("time,delay_ms\n1,1\n0,1\n", "line 3.*Sort the rows"),
    ],
)
def test_a_bad_trace_is_refused_when_the_scenario_is_loaded(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_scenario("walk", {"network.sensor.trace": saved(text)})


def test_flags_that_pandas_wrote_as_floats(tmp_path):
    (tmp_path / "a.csv").write_text("delay_ms,lost\n5,0.0\n6,1.0\n")
    assert np.isnan(read_trace(tmp_path / "a.csv").delay_ms).tolist() == [False, True]
