import pytest

from camless.errors import InputError
from camless.rig import boards
from camless.rig.limits import speed_limits
from camless.rig.model import Rig
from camless.rig.pins import check_pins
from support.boards import out_and_back

I2S = {"steppers": "i2s", "data_pin": 21, "clock_pin": 22, "latch_pin": 23}


def stepper(step_pin=18, dir_pin=19, **keys):
    limits = {"steps_per_unit": 80, "max_speed": 100, "max_accel": 1000}
    return {"name": "x", "step_pin": step_pin, "dir_pin": dir_pin, **limits, **keys}


def servo(name, pin, **keys):
    return {"name": name, "motor": "servo", "pin": pin, "us_per_unit": 10, **keys}


def rig(board, *axes, **sections):
    return Rig.model_validate({"board": board, "axis": list(axes), **sections})


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (rig("pico", stepper(2, 2)), "dir_pin = 2.*used twice.*step_pin.*0-1, 3-22, 25-28"),
        (rig("pico", stepper(), estop={"pin": 18}), "estop.pin = 18.*used twice"),
        (rig("pico", stepper(30)), "step_pin = 30.*does not exist"),
        (rig("pico-w", stepper(25)), "radio"),
        (rig("pico2", stepper(24)), "power supply"),
        (rig("pico", stepper(None)), "step_pin is missing"),
        (rig("pico", stepper(), panel={"knob_pin": 5}), "knob_pin.*no ADC.*26-28"),
        (rig("pico", servo("a", 0), servo("b", 16)), "PWM channel"),
        (rig("pico", servo("a", 0), servo("b", 17, frame_hz=333)), "frame_hz"),
        (rig("pico", stepper(), esp32=I2S), "does not apply"),
        (rig("esp32", stepper(34)), "input-only"),
        (rig("esp32", servo("a", 35)), "input-only"),
        (rig("esp32", stepper(), switch=[{"pin": 36, "on_deg": 0, "off_deg": 9}]), "switch 1.*input-only"),
        (rig("esp32", stepper(6)), "flash"),
        (rig("esp32", stepper(1)), "console"),
        (rig("esp32", stepper(), esp32=I2S), "remove step_pin"),
        (rig("esp32", stepper(None, None), esp32={"steppers": "i2s"}), "data_pin is missing"),
        (rig("esp32", stepper(), esp32={"data_pin": 21}), 'add steppers = "i2s"'),
        (rig("esp32", stepper(probe_step_pin=34, probe_dir_pin=35)), "only a 74HC595"),
        (rig("esp32", stepper(None, None, probe_step_pin=34), esp32=I2S), "both probe_step_pin"),
        (rig("esp32-s3", stepper(22, 4)), "does not exist"),
        (rig("esp32-s3", stepper(27, 4)), "flash"),
    ],
)
def test_a_pin_that_cannot_do_its_job_is_refused(bad, words):
    with pytest.raises(InputError, match=words):
        check_pins(bad)


def test_good_pins_give_no_warning():
    assert check_pins(rig("pico", stepper(), servo("a", 0), servo("b", 1), panel={"led_pin": 25})) == []
    assert check_pins(rig("esp32", stepper(None, None), esp32=I2S, panel={"knob_pin": 34})) == []


def test_strapping_pins_and_missing_pulls_are_warned_of():
    strapping, no_pull = check_pins(rig("esp32", stepper(12), estop={"pin": 34}))
    assert "GPIO 12 is a strapping pin" in strapping
    assert "GPIO 34 has no pull resistor" in no_pull


def test_the_widest_pulse_sets_every_rate_on_a_pico():
    mixed = rig("pico", stepper(driver="tmc2209"), stepper(4, 5, name="y", pulse_us=4.95))
    assert boards.max_step_rate_hz(mixed, mixed.axis[0]) == pytest.approx(100_000)


@pytest.mark.parametrize(("pulse_us", "rate_hz"), [(1.9, 62_500), (8, 62_500), (8.1, 31_250)])
def test_an_i2s_pulse_is_whole_frames(pulse_us, rate_hz):
    shifted = rig("esp32", stepper(None, None, pulse_us=pulse_us), esp32=I2S)
    assert boards.max_step_rate_hz(shifted, shifted.axis[0]) == rate_hz


def test_servos_take_no_outputs_of_the_shift_register():
    shifted = rig("esp32", servo("a", 4), stepper(None, None), stepper(None, None, name="y"), esp32=I2S)
    assert [boards.bench_pins(shifted, axis) for axis in shifted.axis[1:]] == [(100, 102), (104, 106)]


@pytest.mark.parametrize(("axes", "rate_hz"), [(1, 20_000), (2, 20_000), (4, 10_000)])
def test_more_than_two_esp32_steppers_share_the_processor(axes, rate_hz):
    many = rig("esp32", *(stepper(name=name) for name in "xyza"[:axes]), *[servo("s", 4)][: 4 - axes])
    assert boards.max_step_rate_hz(many, many.axis[0]) == rate_hz


def test_check_knows_how_fast_an_encoder_can_be_followed_through_the_lag():
    master = {"source": "encoder", "a_pin": 4, "b_pin": 13, "counts_per_turn": 400}
    shifted = rig("esp32", stepper(None, None, max_accel=1e6), esp32=I2S, master=master)
    tightest = speed_limits(out_and_back(0.1), shifted)[0]
    assert (tightest.rpm, tightest.reason) == (9000, "the master turns faster than the board's 9000 rpm")
