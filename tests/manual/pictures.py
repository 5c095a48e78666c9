"""Draws the manual's pictures from the files that following a guide leaves in its folder."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

import core

BLUE, ORANGE, GREEN, GREY, MAGENTA = "#1c64b4", "#d9600f", "#12875f", "#a9b1bd", "#b0308c"
_STYLE = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
}


def _panels(*titles, x="Time (s)", height=2.5):
    figure = Figure((8, height), dpi=120, layout="constrained")
    panels = figure.subplots(1, len(titles))
    for panel, title in zip(panels, titles, strict=True):
        panel.set(title=title, xlabel=x)
    return figure, *panels


def _absolute(design, response):
    """The first output and the first input, as the rig would have them."""
    point = design.plant.operating_point
    return response.outputs[0] + point.outputs[0], response.inputs[0] + point.inputs[0]


def balance(folder):
    design = core.Front.load(folder / "robot-front.json").knee
    trial = core.actual_trial(design)
    figure, *panels = _panels("Tilt (rad)", "Position (m)", "Voltage (V)")
    for panel, y in zip(panels, (trial.states[2], trial.states[0], trial.inputs[0]), strict=True):
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.plot(trial.t, y, color=BLUE)
        panel.set_xlim(0, 2 * design.metrics["settling_time"])
    return figure


def move(folder):
    """The exported controller on the arm's own equations, which it does not know the payload of."""
    front = core.Front.load(folder / "arm-front.json")
    exported = {}
    exec(core.export_design(front, front.knee, "python").content, exported)
    figure, angles, voltages = _panels("Angle (degrees)", "Voltage (V)")
    angles.axhline(90, color=GREY, linewidth=0.8)
    for payload, colour in ((0, GREEN), (1, BLUE), (2, ORANGE)):
        t, angle, voltage = simulated_arm(exported["Controller"](), payload)
        angles.plot(t, np.degrees(angle), color=colour, label=f"Payload {payload} kg")
        voltages.plot(t, voltage, color=colour)
    angles.legend()
    angles.set_xlim(-0.2, 1.6)
    voltages.set_xlim(-0.2, 1.6)
    return figure


def simulated_arm(controller, payload):
    """Times, angles and voltages: level for 3 s, and then told to go upright at time zero."""
    angle = rate = late = 0.0
    rows = []
    for sample in range(-150, 150):
        (command,) = controller.step([angle], [np.pi / 2 * (sample >= 0)])
        rows.append((sample * 0.02, angle, command))
        for _ in range(40):
            torque = 20 * (late - 2 * rate) - (2 + payload) * 9.81 * 0.6 * np.cos(angle)
            rate += 5e-4 * torque / (0.5 + (2 + payload) * 0.36)
            angle += 5e-4 * rate
        late = command
    return np.transpose(rows)


def load(folder):
    figure, speeds, voltages = _panels("Speed (rad/s)", "Voltage (V)")
    speeds.axhline(100, color=GREY, linewidth=0.8)
    for name, label, colour in (
        ("plain", "Plain LQR", ORANGE),
        ("conveyor", "With integral action", BLUE),
    ):
        design = core.Front.load(folder / f"{name}-front.json").knee
        response = design.response()
        speed, voltage = _absolute(design, response)
        speeds.plot(response.t, speed, color=colour, label=label)
        voltages.plot(response.t, voltage, color=colour)
    speeds.legend(loc="center right")
    for panel in (speeds, voltages):
        panel.set_xlim(0, 2.5 * design.metrics["settling_time"])
    return figure


def bryson(folder):
    front = core.Front.load(folder / "conveyor-front.json")
    titles = (
        "Each dot is an LQR design on the front",
        "A conveyor's speed when a load lands (rad/s)",
    )
    figure, designs, speeds = _panels(*titles, height=3)

    def place(design):
        return design.metrics["settling_time"], design.metrics["control_effort"]

    designs.scatter(*np.transpose([place(design) for design in front]), s=12, color=GREY)
    designs.set(xlabel="Settling time (s)", ylabel="Effort (V²·s)")
    speeds.axhline(100, color=GREY, linewidth=0.8)
    for design, label, colour, marker, size in (
        (front.baseline, "Bryson's rule", MAGENTA, "*", 190),
        (front.knee, "Recommended", BLUE, "o", 80),
    ):
        designs.scatter(*place(design), s=size, color=colour, marker=marker, label=label)
        response = design.response()
        label = f"{label}: settles in {place(design)[0]:.2f} s"
        speeds.plot(response.t, _absolute(design, response)[0], color=colour, label=label)
    slowest, hardest = place(front.baseline)
    designs.set(xlim=(0, 1.5 * slowest), ylim=(0.5 * hardest, 1.4 * hardest))
    designs.legend()
    speeds.set_xlim(0, 1.5 * slowest)
    speeds.legend(loc="lower right")
    return figure


def scheduling(folder):
    design = core.Front.load(folder / "car-front.json").knee
    schedule = core.schedule_of(design)
    figure, gains, offsets = _panels("Each gain, relative to its value at 5 m/s", "Offset (m)")
    table = schedule.gains["K"][:, 0]
    colours = (BLUE, GREEN, ORANGE, MAGENTA)
    for name, gain, colour in zip(design.plant.states, table.T, colours, strict=True):
        gains.plot(schedule.points, gain / gain[0], ".-", color=colour, label=name)
    gains.set_xlabel("Speed (m/s)")
    gains.legend(labelspacing=0.2)
    offsets.axhline(0, color=GREY, linewidth=0.8)
    for speed, style in ((5, "-"), (15, "--"), (30, ":")):
        response = schedule.at(speed).response()
        offsets.plot(response.t, response.outputs[0], style, color=BLUE, label=f"{speed} m/s")
    offsets.set_xlim(0, 1.5 * design.metrics["settling_time"])
    offsets.legend()
    return figure


def from_a_log(folder):
    fit = core.fit(folder / "fan.txt", folder / "fan_steps.csv", ["push", "damping", "air"])
    trace = fit.traces[0]
    figure, fitted, replayed = _panels("The fit: speed (rad/s)", "The replay: speed (rad/s)")
    fitted.plot(trace.t, trace.measured, ".", color=GREY, markersize=6, label="Log")
    fitted.plot(trace.t, trace.simulated, color=BLUE, linewidth=1.2, label="Model")
    fitted.legend(ncols=2, loc="lower right")
    replay = core.replay(core.Front.load(folder / "fan-front.json"), folder / "fan_run.csv")
    speed = replay.overlays[0]
    replayed.plot(replay.time, speed.logged, ".", color=GREY, markersize=6, label="Log")
    replayed.plot(replay.time, speed.predicted, color=BLUE, linewidth=1.2, label="Prediction")
    replayed.legend(loc="lower right")
    return figure


PICTURES = {
    "balance": [balance],
    "move": [move],
    "load": [load, bryson],
    "scheduling": [scheduling],
    "from-a-log": [from_a_log],
}


def draw(guide, folder):
    """A guide's pictures as PNG files, by name."""
    found = {}
    for picture in PICTURES.get(guide, []):
        with rc_context(_STYLE):
            picture(folder).savefig(drawn := io.BytesIO(), format="png")
        found[f"{picture.__name__.replace('_', '-')}.png"] = _compact(drawn.getvalue())
    return found


def _compact(png):
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image = image.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(small := io.BytesIO(), "png", optimize=True)
    return small.getvalue()
