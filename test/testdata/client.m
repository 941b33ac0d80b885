% Checks the MATLAB client against the server at DRLQR_URL, and leaves pitch.c.
pkg load control
continuous = ss([0 1; -4 -0.1], [0 0.3; 1 0], eye(2), zeros(2));
discrete = c2d(continuous, 0.1);
[A, B] = ssdata(discrete);
Q = diag([10 1]);
R = diag([0.5 2]);
S = [0.1 0; 0 0.2];
assert(drlqr(A, B, Q, R, 0), dlqr(A, B, Q, R), -1e-9);
assert(drlqr(A, B, Q, R, 0, 'S', S), dlqr(A, B, Q, R, S), -1e-9);
assert(drlqr(A, B(:, 1), 1e-20 * Q, 1e-20, 0), dlqr(A, B(:, 1), Q, 1), -1e-9);
assert(drlqr(discrete, Q, R, 0), dlqr(A, B, Q, R), -1e-9);
assert(drlqr(continuous, Q, R, 0, 'dt', 0.1), dlqr(A, B, Q, R), -1e-9);

[K, info] = drlqr(A, B, Q, R, 1, 'Bw', B(:, 1), 'nominal', struct('covariance', 2), 'tolerance', 0.01, 'export', 'pitch.c');
assert(max(abs(eig(A - B * K))), info.poles.radius, 1e-9);
assert(info.cost.controller < info.baselines.h2.worst_case);
[K, info] = drlqr(A, B, Q, R, 1, 'information', 'output', 'C', [1 0], 'sensor_noise', 0.01);
assert(isempty(K) && strcmp(info.status, 'optimal'));

fail('drlqr(2, 0, 1, 1, 1)', 'cannot stabilise');
fail('drlqr(NaN, 1, 1, 1, 1)', 'not finite');
fail('drlqr(A, B, Q, R, 0, ''token'', ''wrong'')', 'valid token');
