"""A program written against the Python modules of release 11a7de6. It must never need a change."""

import lqr_held
import lqr_lifted
import lqr_plain
import lqr_pointed
import lqr_shaft
import lqr_turret


def show(name, value):
    if isinstance(value, list):
        for entry in value:
            show(name, entry)
    else:
        print(name, repr(float(value)))


# The first reading is bad. The last two reach each limit, and leave the valid region.
lifted, held, plain = lqr_lifted.Controller(), lqr_held.Controller(), lqr_plain.Controller()
for k, angle in enumerate((float("nan"), 0.8, 0.801, 0.803, -100, 300)):
    x = [angle if k else 0.8, 0.05]
    show("lifted", lifted.step(y=[angle], r=[1]))
    show("held", held.step(x=x, r=[1], y=[angle]))
    show("plain", plain.step(x=x))
    show("started", [lifted.started, held.started])
    show("outside", [lifted.outside, held.outside, lqr_plain.outside(x)])
lifted.resume([0.8])
held.resume([0.8])
show("resumed", [lifted.p, lifted.z, held.z])

# The reading wraps at half a turn, on the way to a reference on the far side.
turret, shaft, pointed = lqr_turret.Controller(), lqr_shaft.Controller(), lqr_pointed.Controller()
for angle in (3.1, 3.12, 3.14, -3.12, -3.1, 9.49):
    show("turret", turret.step([angle], [-2.5]))
    show("shaft", shaft.step([angle, 1], [-2.5], [angle]))
    show("pointed", pointed.step([angle, 1], [-2.5]))
show("turned", [turret.e, turret.z, shaft.z, shaft.last_x])

for module, names in (
    (lqr_lifted, "LOWEST HIGHEST VALID_LOW VALID_HIGH"),
    (lqr_held, "LOWEST HIGHEST"),
    (lqr_turret, "TURNS_STATES TURNS_SENSORS TURNS_TRACKED TURN_P TURN_Z"),
    (lqr_pointed, "TRACKED_C"),
):
    for name in names.split():
        show(name, getattr(module, name))
