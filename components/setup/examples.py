"""Complete set-ups to start from. Each ends in a recommended design that passes its checks."""

from collections.abc import Mapping
from dataclasses import dataclass

from core import Plant, load_plant, plant_from_text

from .values import Values

_CART = """\
# A motor drives a cart along a 1 m track, to keep a pendulum upright on it.
states: position [m], velocity [m/s], angle [rad], angular_rate [rad/s]
inputs: voltage [V]
outputs: position, angle

cart_mass = 0.5 [kg]
bob_mass = 0.2 [kg]
length = 0.6 [m]
thrust = 1.2 [N/V]
damping = 5 [N·s/m]
gravity = 9.81 [m/s²]

# The damping is the motor's back EMF. The angle is from upright.
force = thrust*voltage - damping*velocity
pull = bob_mass*(length*angular_rate^2 - gravity*cos(angle))
position' = velocity
(cart_mass + bob_mass*sin(angle)^2)*velocity' = force + pull*sin(angle)
angle' = angular_rate
length*angular_rate' = gravity*sin(angle) - velocity'*cos(angle)

valid: -pi/2 < angle < pi/2
x0: angular_rate = 0.5
limits: voltage = -12:12, position = -0.5:0.5
"""
MAGLEV = """\
# A magnet holds a steel ball in the air.
states: gap [m]
inputs: current [A]
outputs: gap

m = 0.05 [kg]
g = 9.81 [m/s²]
k = 1e-4 [N·m²/A²]

pull = k*current^2/gap^2
m*gap'' = m*g - pull

at: gap = 0.01
valid: 0 < gap < 0.03
x0: gap = 0.002
"""
_TWO_MASSES = """\
# A force on one cart moves another through a spring.
states: x1 [m], x2 [m], v1 [m/s], v2 [m/s]
inputs: force [N]
outputs: x2

m1 = 1 [kg]
m2 = 1 [kg]
k = 1 [N/m]

x1' = v1
x2' = v2
m1*v1' = force - k*(x1 - x2)
m2*v2' = k*(x1 - x2)

x0: v2 = 1
"""
_CAR = """\
# A car keeps its lane: a single-track model with linear tyres, in errors from the lane's centre.
states: offset [m], offset_rate [m/s], heading [rad], heading_rate [rad/s]
inputs: steer [rad]
outputs: offset, heading, side_accel
watch: offset

speed = 15 [m/s]
curvature = 0 [1/m]
mass = 1500 [kg]
inertia = 2500 [kg·m²]
front = 1.2 [m]
rear = 1.5 [m]
grip = 90000 [N/rad]

slide = offset_rate - speed*heading
yaw_rate = heading_rate + speed*curvature
force_front = grip*(steer - (slide + front*yaw_rate)/speed)
force_rear = -grip*(slide - rear*yaw_rate)/speed
side_accel = (force_front + force_rear)/mass

offset' = offset_rate
heading' = heading_rate
offset_rate' = side_accel - speed^2*curvature
inertia*heading_rate' = front*force_front - rear*force_rear

at: offset = 0
x0: offset = 0.5
limits: steer = 0.5
"""


@dataclass(frozen=True)
class Example:
    """`source` is a built-in plant's name, or the editor's fields. `values` go over its own."""

    title: str
    description: str
    source: str | Mapping[str, str]
    values: Values

    def build(self) -> Plant:
        if isinstance(self.source, str):
            return load_plant(self.source)
        return plant_from_text(self.source).plant


EXAMPLES = {
    "cart": Example(
        "Pendulum on a cart",
        "A 12 V motor must catch a knocked pendulum, on a 1\xa0m track. Two encoders are the "
        "only sensors.",
        {"name": "pendulum on a cart", "equations": _CART},
        {
            "sample_time": "200 Hz",
            "sensor:0": True,
            "noise:0": "5e-5 step",
            "sensor:1": True,
            "noise:1": "4096 cpr",
        },
    ),
    "robot": Example(
        "Balancing robot",
        "A two-wheeled robot with encoders and an inertial unit, read at 100 Hz. Speed is traded "
        "against noise and margin.",
        "robot",
        {
            "ends:input:0:low": "-12",
            "ends:input:0:high": "12",
            "objectives": ["settling_time", "input_noise", "disk_margin"],
        },
    ),
    "motor": Example(
        "Motor speed",
        "A motor given as a transfer function. Only the speed is measured, and integral action "
        "removes its error.",
        {
            "name": "motor speed",
            "numerator": "0.01/(0.005 s^2 + 0.06 s + 0.1001)",
            "inputs": "voltage",
            "input_units": "V",
            "outputs": "speed",
            "output_units": "rad/s",
        },
        {
            "sample_time": "100 Hz",
            "integral": True,
            "limit:overshoot": "5",
            "ends:input:0:low": "-24",
            "ends:input:0:high": "24",
            "objectives": ["settling_time", "peak_input", "input_noise"],
        },
    ),
    "two-masses": Example(
        "Two masses and a spring",
        "A robustness benchmark. The spring may be half or twice as stiff, and only the far "
        "mass is measured.",
        {"name": "two masses", "equations": _TWO_MASSES},
        {
            "range:k": "0.5:2",
            "robust": "stability",
            "sensor:0": True,
            "noise:0": "0.01",
            "sample_time": "50 Hz",
            "other_starts": "0, 0, 1, 0",
            "bands": "x2 = 0.1",
            "horizon": "40",
            "limit:settling_time": "15",
            "requirements": "peak_input<=1",
            "objectives": ["disk_margin", "settling_time", "peak_input"],
            "evaluations": "6000",
        },
    ),
    "maglev": Example(
        "Magnetic levitation",
        "A magnet holds up a ball whose mass is known to 10%. One sensor reads the gap, at 1 kHz.",
        {"name": "maglev", "equations": MAGLEV},
        {"range:m": "10%", "sensor:0": True, "noise:0": "2e-6", "sample_time": "1 kHz"},
    ),
    "lane": Example(
        "Lane keeping",
        "The gains are scheduled on a car's speed, from 3 to 30 m/s, and the road's curvature is "
        "fed forward.",
        {"name": "lane keeping", "equations": _CAR},
        {
            "range:speed": "3:30",
            "known:speed": "measured",
            "fed:0:name": "curvature",
            "sample_time": "50 Hz",
            "requirements": "|side_accel|<=3",
            "limit:overshoot": "5",
            "evaluations": "1000",
        },
    ),
}
