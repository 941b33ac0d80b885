% Runs the exported ss object on the plant and the disturbance in loop.txt.
law;
[a, b, c, d] = ssdata(law_ss);
file = fopen('loop.txt');
sizes = fscanf(file, '%d', 3);
[n, p, steps] = deal(sizes(1), sizes(2), sizes(3));
moves = fscanf(file, '%f', [n + p + rows(d), n])';
reads = fscanf(file, '%f', [n + p, columns(d)])';
x = zeros(n, 1);
e = zeros(rows(a), 1);
for w = fscanf(file, '%f', [p, steps])
  v = reads * [x; w];
  u = c * e + d * v;
  e = a * e + b * v;
  x = moves * [x; w; u];
  printf('%.17g\n', u);
end
