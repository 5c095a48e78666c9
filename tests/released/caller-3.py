"""A program written against the Python modules of release f20b23b. It must never need a change."""

import lqr_aimed
import lqr_filter
import lqr_fused
import lqr_observer
import lqr_through

GAPS = (0.0101, 0.01012, float("nan"), 0.01009, 0.012)  # the third is bad, and the last clips


def show(name, value):
    if isinstance(value, list):
        for entry in value:
            show(name, entry)
    else:
        print(name, repr(float(value)))


def run_observer(observer):
    for gap in GAPS:
        show("current", observer.step([gap], [0.011]))
        show("ignored", observer.ignored)
    show("state", [observer.e, observer.p, observer.z])


observer = lqr_observer.Controller()
run_observer(observer)
observer.resume([0.0101])
run_observer(observer)
observer.reset()
run_observer(observer)

filtered, aimed = lqr_filter.Controller(), lqr_aimed.Controller()
through, fused = lqr_through.Controller(), lqr_fused.Controller()
x = lqr_fused.fuse([0.001, 0.0101])
show("x", x)
for k in range(10):
    if k == 5:
        filtered.resume(y=[0.5])
        through.resume([0.125])
        fused.resume([0.0101])
    show("filtered", filtered.step(y=[0.5]))
    show("aimed", aimed.step(y=[0.5, -0.25], r=[2]))
    show("direct", through.step([0.125], [1]))
    show("fed_back", fused.step(x=x, r=[0.011], y=[0.0101]))
show("last_u", through.last_u)
show("z", fused.z)

for module, names in (
    (lqr_observer, "DT LIMITS K KI L A B C TRACKING RESUME_P RESUME_Z LARGEST"),
    (lqr_observer, "OPERATING_SENSORS OPERATING_TRACKED OPERATING_INPUTS"),
    (lqr_filter, "DT"),
    (lqr_aimed, "F LIMITS"),
    (lqr_through, "D TRACKED_D"),
    (lqr_fused, "FUSION OPERATING_STATES"),
):
    for name in names.split():
        show(name, getattr(module, name))
for kind in ("STATES", "INPUTS", "TRACKED", "SENSORS"):
    for place, name in enumerate(getattr(lqr_observer, kind)):
        show(f"{kind}:{name}", place)
