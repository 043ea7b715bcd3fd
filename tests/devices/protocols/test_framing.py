"""What holds for every serial protocol."""

import pickle
import random
from binascii import crc_hqx

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import PROTOCOLS, make_decoder, make_encoder
from exobench.devices.wire import Reading

pytestmark = pytest.mark.parametrize(
    "port",
    [
        pytest.param(PortSettings(transport="serial", address="-", protocol=name), id=name)
        for name, (_, on_can) in PROTOCOLS.items()
        if not on_can
    ],
)


def stream(port, count):
    rng = np.random.default_rng(0)
    readings = []
    for k in range(count):
        accel, gyro, turn = rng.normal(0, 10, 3), rng.normal(0, 3, 3), rng.normal(size=4)
        parts = (accel, gyro, turn / np.linalg.norm(turn))
        readings.append(Reading(0, k / 100, k, *(tuple(part.tolist()) for part in parts)))
    encoder = make_encoder(port)
    return readings, [b"".join(encoder.encode(reading)) for reading in readings]


def decode(decoder, pieces):
    return [reading for piece in pieces for reading in decoder.feed(piece)] + decoder.flush()


def test_what_is_encoded_comes_back_with_no_delay(port):
    sent, samples = stream(port, 20)
    decoder = make_decoder(port)
    decoder.feed(samples[0] + samples[1])
    for reading, sample in zip(sent[2:], samples[2:], strict=True):
        (back,) = decoder.feed(sample)
        assert back.clock == approx(reading.clock)
        assert back.accel == approx(reading.accel, abs=0.003)
        assert back.gyro == approx(reading.gyro, abs=0.001)
        assert abs(np.dot(back.quaternion, reading.quaternion)) == approx(1, abs=1e-8)


@pytest.mark.parametrize("noise", ["random", "headers", "cut"])
def test_99_percent_of_intact_samples_survive_noise(port, noise):
    _, samples = stream(port, 600)
    rng, decoder = random.Random(3), make_decoder(port)
    make = {
        "random": lambda: rng.randbytes(rng.randrange(60)),
        "headers": lambda: decoder.START + rng.randbytes(rng.randrange(12)),
        "cut": lambda: (other := rng.choice(samples))[: rng.randrange(len(other) - 1)],
    }[noise]
    data = b"".join(make() + sample for sample in samples)
    found = decode(decoder, (data[at : at + 37] for at in range(0, len(data), 37)))
    clean = decode(make_decoder(port), samples)
    assert len(set(clean) & set(found)) >= 0.99 * len(samples)


def test_a_frame_that_lost_its_last_byte_does_not_take_the_next_with_it(port):
    _, samples = stream(port, 5)
    decoder = make_decoder(port)
    found = decode(decoder, [*samples[:3], samples[3][:-1], samples[4]])
    assert found[-1] == decode(make_decoder(port), samples)[-1]
    assert decoder.counts.checksum_errors >= 1


def test_a_false_length_holds_nothing_back(port):
    _, samples = stream(port, 3)
    decoder = make_decoder(port)
    decoder.feed(samples[0] + samples[1] + decoder.START + b"\xf0\x03\x03")
    assert [reading.clock for reading in decoder.feed(samples[2])] == [0.02]


def test_nothing_is_repeated_in_a_stall_or_after_a_flush(port):
    _, samples = stream(port, 4)
    decoder = make_decoder(port)
    decoder.feed(b"".join(samples[:3]) + samples[3][:5])
    assert decoder.feed(b"") == decoder.flush() == []
    assert 0.03 not in [reading.clock for reading in decode(decoder, [samples[3][5:]])]


@settings(max_examples=15)
@given(data=st.data())
def test_any_bytes_leave_the_decoder_small_and_its_output_finite(port, data):
    (sample,), decoder = stream(port, 1)[1], make_decoder(port)
    piece = st.one_of(
        st.binary(max_size=40),
        st.integers(0, len(sample)).map(lambda end: sample[:end]),
        st.binary(min_size=1, max_size=4).map(lambda tail: decoder.START + tail * 700),
        st.just(sample),
    )
    for each in data.draw(st.lists(piece, max_size=8)):
        for reading in decoder.feed(each):
            assert np.isfinite([*(reading.accel or ()), *(reading.quaternion or ())]).all()
        assert len(pickle.dumps(decoder)) < 3000


def test_random_payloads_behind_a_good_checksum_never_raise(port):
    (sample,), rng = stream(port, 1)[1], random.Random(4)
    decoder = make_decoder(port)
    seal = {
        "mip": lambda b: (
            b[:-2] + bytes([sum(b[:-2]) % 256, int(np.cumsum(list(b[:-2])).sum()) % 256])
        ),
        "xsens": lambda b: b[:-1] + bytes([-sum(b[1:-1]) % 256]),
        "witmotion": lambda b: b[:10] + bytes([sum(b[:10]) % 256]),
        "hipnuc": lambda b: b[:4] + crc_hqx(b[:4] + b[6:], 0).to_bytes(2, "little") + b[6:],
        "exobench": lambda b: b[:-2] + crc_hqx(b[:-2], 0).to_bytes(2, "little"),
        "text": lambda b: b[:-4] + b"\n",
    }[port.protocol]
    for _ in range(500):
        changed = bytearray(sample)
        for at in rng.sample(range(1, len(sample)), rng.randrange(1, 6)):
            changed[at] = rng.choice([0, 0xFF, 0x7F, ord("e"), ord("9"), rng.randrange(256)])
        for reading in decoder.feed(seal(bytes(changed))):
            assert np.isfinite([*(reading.accel or ()), *(reading.gyro or ())]).all()
    assert decoder.counts.frames > 20
