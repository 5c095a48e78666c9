% A crane's trolley returns from 1 m away, without swinging its load.
l = 1.2; g = 9.81;
A = [0 1 0 0; 0 0 0 0; 0 0 0 1; 0 0 -g/l 0];
B = [0; 1; 0; -1/l];
x0 = [1; 0; 0; 0];
K = lqr(A, B, diag([10 1 50 1]), 1);
