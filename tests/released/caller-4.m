% A program written against the MATLAB scripts of release 11a7de6. It must never need a change.
show = @(name, values) fprintf([name ' %.17g\n'], values);

% The first reading is bad. The last two reach each limit, and leave the valid region.
lqr_lifted;
state = lqr_reset();
for angle = [NaN, 0.8, 0.801, 0.803, -100, 300]
    [u, state] = lqr_step(state, angle, 1);
    show('lifted', u);
    show('started', state.started);
    show('outside', state.outside);
end
state = lqr_resume(0.8);
show('resumed', [state.p; state.z]);
for name = {'lowest', 'highest', 'valid_low', 'valid_high'}
    show(name{1}, eval(name{1}));
end

clear -x show;
lqr_held;
z = lqr_start(0.8);
for angle = [0.8, 0.801, 0.803, -100, 300]
    x = [angle; 0.05];
    show('held', lqr_step(x, z, 1));
    show('outside', lqr_outside(x));
    z = z + dt*lqr_rate(x, z, 1, angle - 1);
end
show('z', z);
show('highest', highest);

clear -x show;
lqr_plain;
for angle = [0.6, -100, 300]
    show('plain', lqr_step([angle; 0.05]));
    show('outside', lqr_outside([angle; 0.05]));
end

% The reading wraps at half a turn, on the way to a reference on the far side.
clear -x show;
angles = [3.1, 3.12, 3.14, -3.12, -3.1, 9.49];
lqr_turret;
state = lqr_reset();
for angle = angles
    [u, state] = lqr_step(state, angle, -2.5);
    show('turret', u);
end
show('turned', [state.e; state.z]);
for name = {'turns_states', 'turns_sensors', 'turns_tracked', 'turn_p', 'turn_z'}
    show(name{1}, eval(name{1}));
end

clear -x show angles;
lqr_shaft;
state = lqr_reset();
for angle = angles
    [u, state] = lqr_step(state, [angle; 1], -2.5, angle);
    show('shaft', u);
end
show('turned', [state.z; state.last_x]);

clear -x show angles;
lqr_pointed;
for angle = angles
    show('pointed', lqr_step([angle; 1], -2.5));
end
show('tracked_C', tracked_C);
