"""The built-in plants that are given as equations. Each is at rest at the origin."""

from typing import Any

from .entry import Entry, Parameter, rounded

GRAVITY = Parameter("gravity", "Gravity", "m/s²", 9.81)


def _pendulum(cart_mass: float, bob_mass: float, gravity: float, **_: float) -> dict[str, Any]:
    weight = (cart_mass + bob_mass) * gravity
    return {"x0": [0, 0, 0, 9], "watched": [0, 2], "input_ranges": [rounded(15 * weight)]}


# Linearised, this is eq. 20 of the paper.
PENDULUM = Entry(
    "pendulum",
    "Inverted pendulum",
    "A pendulum upright on a cart, knocked at 9 rad/s. From Hassani and Lee.",
    (
        Parameter("cart_mass", "Cart mass", "kg", 0.5),
        Parameter("bob_mass", "Pendulum mass", "kg", 0.2),
        Parameter("length", "Pendulum length", "m", 0.6),
        GRAVITY,
    ),
    _pendulum,
    """
    states: position [m], velocity [m/s], angle [rad], angular_rate [rad/s]
    inputs: force [N]
    # A point mass on a light rod. The angle is from upright.
    pull = bob_mass*(length*angular_rate^2 - gravity*cos(angle))
    position' = velocity
    (cart_mass + bob_mass*sin(angle)^2)*velocity' = force + pull*sin(angle)
    angle' = angular_rate
    length*angular_rate' = gravity*sin(angle) - velocity'*cos(angle)
    valid: -pi/2 < angle < pi/2
    """,
    from_the_paper=True,
)


def _ball_beam(ball_mass: float, beam_inertia: float, gravity: float, **_: float) -> dict[str, Any]:
    torque = rounded(40 * beam_inertia + ball_mass * gravity)
    return {"x0": [0.2, 0, 0, 0], "watched": [0, 2], "input_ranges": [torque]}


BALL_BEAM = Entry(
    "ball-beam",
    "Ball and beam",
    "A ball 20 cm from the centre of a beam that a torque tilts.",
    (
        Parameter("ball_mass", "Ball mass", "kg", 0.1),
        Parameter("beam_inertia", "Beam inertia", "kg·m²", 0.05),
        Parameter("friction", "Pivot friction", "N·m·s", 0.0, "non-negative"),
        GRAVITY,
    ),
    _ball_beam,
    """
    states: position [m], velocity [m/s], beam_angle [rad], beam_rate [rad/s]
    inputs: torque [N·m]
    # A solid ball rolls without slip (hence 5/7) on a beam pivoted at its centre.
    load = ball_mass*position*(gravity*cos(beam_angle) + 2*velocity*beam_rate)
    position' = velocity
    velocity' = 5/7*(position*beam_rate^2 - gravity*sin(beam_angle))
    beam_angle' = beam_rate
    (beam_inertia + ball_mass*position^2)*beam_rate' = torque - load - friction*beam_rate
    valid: -pi/2 < beam_angle < pi/2
    """,
)


def _hover(mass: float, gravity: float, **_: float) -> float:
    return mass * gravity / 4


def _quadrotor(mass: float, gravity: float, **_: float) -> dict[str, Any]:
    return {
        "x0": [1, -0.5, 0.5, 0.2, -0.1, 0.3, 0, 0, 0, 0, 0, 0],
        "watched": [0, 1, 2, 5],
        "input_ranges": [rounded(_hover(mass, gravity))] * 4,  # a rotor cannot pull
    }


QUADROTOR = Entry(
    "quadrotor",
    "Hovering quadrotor",
    "A 12-state quadrotor that a gust has tilted and blown off its hover point.",
    (
        Parameter("mass", "Mass", "kg", 1.0),
        Parameter("arm", "Arm length", "m", 0.2),
        Parameter("tilt_inertia", "Roll and pitch inertia", "kg·m²", 0.01),
        Parameter("yaw_inertia", "Yaw inertia", "kg·m²", 0.02),
        Parameter("torque_ratio", "Rotor torque per thrust", "m", 0.016),
        Parameter("drag", "Linear drag", "N·s/m", 0.4, "non-negative"),
        GRAVITY,
    ),
    _quadrotor,
    """
    states: x [m], y [m], z [m], roll [rad], pitch [rad], yaw [rad]
    states: x_speed [m/s], y_speed [m/s], z_speed [m/s]
    states: roll_rate [rad/s], pitch_rate [rad/s], yaw_rate [rad/s]
    inputs: front_left [N], front_right [N], rear_right [N], rear_left [N]
    # A rigid body, z up, with rotors in a cross. Inputs are changes in their thrust from hover.
    thrust = mass*gravity + front_left + front_right + rear_right + rear_left
    roll_torque = arm/sqrt(2)*(front_left - front_right - rear_right + rear_left)
    pitch_torque = arm/sqrt(2)*(rear_right + rear_left - front_left - front_right)
    yaw_torque = torque_ratio*(front_left - front_right + rear_right - rear_left)
    spin = (yaw_inertia - tilt_inertia)*yaw_rate
    x' = x_speed
    y' = y_speed
    z' = z_speed
    # The angles turn in the order yaw, pitch, roll. The rates are about the body's axes.
    roll' = roll_rate + yaw'*sin(pitch)
    pitch' = pitch_rate*cos(roll) - yaw_rate*sin(roll)
    yaw'*cos(pitch) = pitch_rate*sin(roll) + yaw_rate*cos(roll)
    mass*x_speed' = thrust*(cos(roll)*sin(pitch)*cos(yaw) + sin(roll)*sin(yaw)) - drag*x_speed
    mass*y_speed' = thrust*(cos(roll)*sin(pitch)*sin(yaw) - sin(roll)*cos(yaw)) - drag*y_speed
    mass*z_speed' = thrust*cos(roll)*cos(pitch) - mass*gravity - drag*z_speed
    tilt_inertia*roll_rate' = roll_torque - spin*pitch_rate
    tilt_inertia*pitch_rate' = pitch_torque + spin*roll_rate
    yaw_inertia*yaw_rate' = yaw_torque
    valid: -pi/2 < roll < pi/2, -pi/2 < pitch < pi/2
    """,
    _holding=_hover,
)


def _robot(radius: float, **_: float) -> dict[str, Any]:
    """It has rolled with its tilt, so the encoders start at zero."""
    return {"x0": [radius * 0.1, 0, 0.1, 0], "watched": [0, 1], "input_ranges": [12]}


ROBOT = Entry(
    "robot",
    "Balancing robot",
    "A two-wheeled robot let go at 0.1 rad. Its outputs are its sensors: wheel encoders and an "
    "inertial unit.",
    (
        Parameter("body_mass", "Body mass", "kg", 1.0),
        Parameter("height", "Centre of mass above the axle", "m", 0.08),
        Parameter("body_inertia", "Body inertia about that centre", "kg·m²", 0.005),
        Parameter("wheel_mass", "Mass of one wheel", "kg", 0.05),
        Parameter("radius", "Wheel radius", "m", 0.04),
        Parameter("motor_constant", "Motor constant at the wheel", "N·m/A", 0.25),
        Parameter("resistance", "Resistance", "Ω", 5.0),
        GRAVITY,
    ),
    _robot,
    """
    states: position [m], speed [m/s], tilt [rad], tilt_rate [rad/s]
    inputs: voltage [V]
    outputs: encoder [m], tilt, tilt_rate
    # The encoders and both motors turn with the wheels relative to the body.
    encoder = position - radius*tilt
    back_emf = motor_constant*(speed/radius - tilt_rate)
    torque = 2*motor_constant*(voltage - back_emf)/resistance
    # Each wheel is a disc, which rolls like 1.5 times its mass.
    mass = body_mass + 3*wheel_mass
    moment = body_mass*height
    inertia = body_inertia + body_mass*height^2
    position' = speed
    tilt' = tilt_rate
    mass*speed' + moment*cos(tilt)*tilt_rate' = torque/radius + moment*sin(tilt)*tilt_rate^2
    moment*cos(tilt)*speed' + inertia*tilt_rate' = moment*gravity*sin(tilt) - torque
    valid: -pi/2 < tilt < pi/2
    """,
    # The encoder's noise is its rounding to 360 counts a turn: a count over sqrt(12).
    sensors={"encoder": 2e-4, "tilt": 5e-3, "tilt_rate": 3e-3},
    sample_time=0.01,
)


def _furuta(**_: float) -> dict[str, Any]:
    return {"x0": [0, 0, 0.15, 0], "watched": [0, 2], "input_ranges": [10]}


FURUTA = Entry(
    "furuta",
    "Furuta pendulum",
    "A rod upright on the end of a motor's arm, let go at a tilt of 0.15 rad.",
    (
        Parameter("arm_length", "Arm length", "m", 0.085),
        Parameter("arm_inertia", "Arm and rotor inertia", "kg·m²", 2.3e-4),
        Parameter("rod_mass", "Rod mass", "kg", 0.024),
        Parameter("rod_length", "Rod length", "m", 0.13),
        Parameter("arm_friction", "Arm friction", "N·m·s", 3e-4, "non-negative"),
        Parameter("rod_friction", "Rod friction", "N·m·s", 5e-5, "non-negative"),
        Parameter("motor_constant", "Motor constant", "N·m/A", 0.042),
        Parameter("resistance", "Resistance", "Ω", 8.4),
        GRAVITY,
    ),
    _furuta,
    """
    states: arm [rad], arm_rate [rad/s], tilt [rad], tilt_rate [rad/s]
    inputs: voltage [V]
    torque = motor_constant*(voltage - motor_constant*arm_rate)/resistance - arm_friction*arm_rate
    # A thin, uniform rod. Its tilt is from upright.
    moment = rod_mass*rod_length/2
    J_rod = rod_mass*rod_length^2/3
    J_arm = arm_inertia + rod_mass*arm_length^2 + J_rod*sin(tilt)^2
    J_both = moment*arm_length*cos(tilt)
    swing = moment*arm_length*tilt_rate - 2*J_rod*cos(tilt)*arm_rate
    fall = moment*gravity + J_rod*cos(tilt)*arm_rate^2
    arm' = arm_rate
    tilt' = tilt_rate
    J_arm*arm_rate' + J_both*tilt_rate' = torque + swing*sin(tilt)*tilt_rate
    J_both*arm_rate' + J_rod*tilt_rate' = fall*sin(tilt) - rod_friction*tilt_rate
    valid: -pi/2 < tilt < pi/2
    """,
)
