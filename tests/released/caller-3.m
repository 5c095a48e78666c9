% A program written against the MATLAB scripts of release f20b23b. It must never need a change.
show = @(name, values) fprintf([name ' %.17g\n'], values);

lqr_observer;
for state = [lqr_reset(), lqr_resume(0.0101)]
    for gap = [0.0101, 0.01012, NaN, 0.01009, 0.012] % the third is bad, and the last clips
        [u, state] = lqr_step(state, gap, 0.011);
        show('current', u);
        show('ignored', state.ignored);
    end
    show('state', [state.e; state.p; state.z]);
end
for name = {'K', 'Ki', 'L', 'W', 'Q', 'R', 'dt', 'input_delay', 'limits', 'largest', 'resume_p', ...
        'resume_z', 'tracked_rows', 'reference', 'A', 'B', 'C', 'D', 'plant_dt', 'x0', 'tracking', ...
        'operating_sensors', 'operating_tracked', 'operating_inputs', 'sensor_noise', ...
        'sensor_lags', 'filter_A', 'filter_B', 'filter_C'}
    show(name{1}, eval(name{1}));
end

clear -x show;
lqr_filter;
state = lqr_reset();
for k = 1:5
    [u, state] = lqr_step(state, 0.5);
    show('filtered', u);
end
show('period', period);
show('filter_L', filter_L);

clear -x show;
lqr_aimed;
state = lqr_reset();
for k = 1:5
    [u, state] = lqr_step(state, [0.5; -0.25], 2);
    show('aimed', u);
end
show('F', F);
show('limits', limits);

clear -x show;
lqr_through;
state = lqr_resume(0.125);
for k = 1:5
    [u, state] = lqr_step(state, 0.125, 1);
    show('direct', u);
end
show('last_u', state.last_u);
show('filter_D', filter_D);
show('tracked_D', tracked_D);

clear -x show;
lqr_fused;
x = lqr_fuse([0.001; 0.0101]);
z = resume_z*(0.0101 - operating_tracked);
for k = 1:5
    show('fed_back', lqr_step(x, z, 0.011));
    z = z + dt*lqr_rate(x, z, 0.011, 0.0101 - 0.011);
end
show('fusion', fusion);
show('operating_states', operating_states);
