// 2×3 maps, as the messages have them: two rows.

export const IDENTITY = [[1, 0, 0], [0, 1, 0]];

export const apply = (map, [x, y]) => map.map(([a, b, c]) => a * x + b * y + c);

export const compose = (outer, [upper, lower]) =>
  outer.map(([a, b, c]) => upper.map((value, n) => a * value + b * lower[n] + (n === 2 ? c : 0)));

export function invert([[a, b, x], [c, d, y]]) {
  const area = a * d - b * c;
  return [[d, -b, b * y - d * x], [-c, a, c * x - a * y]].map((row) => row.map((value) => value / area));
}

export const distance = (from, to) => Math.hypot(from[0] - to[0], from[1] - to[1]);

export const corners = ([x, y, w, h]) => [[x, y], [x + w, y], [x + w, y + h], [x, y + h]];

export function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return [x, y, Math.max(...xs) - x, Math.max(...ys) - y];
}
