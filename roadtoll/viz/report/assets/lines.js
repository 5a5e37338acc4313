// The roads' lines at one zoom, where a pixel is `unit` long.

const EDGES_PER_STROKE = 400;

/** Many lines of one look, parted by NaN. A canvas strokes these far faster than one by one. */
class Stroke {
  constructor(colour, width, dash = []) {
    Object.assign(this, { xs: [], ys: [], line_color: colour, line_width: width, line_dash: dash });
    this.count = 0;
  }

  /** Add a chain of edges, `shift` pixels to its right, without points that are too close to see. */
  add({ x, y, offsets }, edges, unit, shift = 0) {
    const { xs, ys } = this,
      first = xs.length;
    const near = unit * Math.max(1.5, Math.abs(shift));
    const last = offsets[edges[edges.length - 1] + 1] - 1;
    let px = Infinity,
      py = Infinity;
    for (const edge of edges) {
      for (let i = offsets[edge]; i < offsets[edge + 1]; i++) {
        if (i === last || Math.abs(x[i] - px) + Math.abs(y[i] - py) > near) {
          xs.push((px = x[i]));
          ys.push((py = y[i]));
        }
      }
    }
    if (shift) this.shiftFrom(first, shift * unit);
    xs.push(NaN);
    ys.push(NaN);
    this.count++;
    return this;
  }

  shiftFrom(first, distance) {
    const { xs, ys } = this;
    let inX = 0,
      inY = 0;
    for (let i = first; i < xs.length; i++) {
      const next = Math.min(i + 1, xs.length - 1);
      const dx = xs[next] - xs[i],
        dy = ys[next] - ys[i],
        length = Math.sqrt(dx * dx + dy * dy) || 1;
      const alongX = inX + dx / length,
        alongY = inY + dy / length;
      const scale = distance / (Math.sqrt(alongX * alongX + alongY * alongY) || 1);
      xs[i] += alongY * scale;
      ys[i] -= alongX * scale;
      inX = dx / length;
      inY = dy / length;
    }
  }
}

/** Strokes for the edges to which `lookOf` gives a look, with those of a higher `order` on top. */
function strokesOf(network, edges, unit, lookOf) {
  const open = new Map(),
    strokes = [];
  for (const edge of edges) {
    const look = lookOf(edge);
    if (!look) continue;
    const key = look.colour + look.width;
    let stroke = open.get(key);
    if (!stroke || stroke.count >= EDGES_PER_STROKE) {
      stroke = Object.assign(new Stroke(look.colour, look.width), { order: look.order });
      open.set(key, stroke);
      strokes.push(stroke);
    }
    stroke.add(network, [edge], unit, look.shift);
  }
  return strokes.sort((a, b) => a.order - b.order || a.line_width - b.line_width);
}

/** The place and the heading at a share of an edge's length. */
function pointAlong({ x, y, offsets }, edge, share) {
  const lengths = [];
  for (let i = offsets[edge]; i < offsets[edge + 1] - 1; i++) {
    lengths.push(Math.hypot(x[i + 1] - x[i], y[i + 1] - y[i]));
  }
  let left = share * lengths.reduce((sum, length) => sum + length),
    step = 0;
  while (step < lengths.length - 1 && left > lengths[step]) left -= lengths[step++];
  const i = offsets[edge] + step,
    part = left / (lengths[step] || 1);
  const dx = x[i + 1] - x[i],
    dy = y[i + 1] - y[i];
  return { x: x[i] + part * dx, y: y[i] + part * dy, heading: Math.atan2(dy, dx) };
}

/** How far a place is from an edge that is drawn `shift` to its right. */
function distanceTo({ x, y, offsets }, edge, shift, atX, atY) {
  let least = Infinity;
  for (let i = offsets[edge]; i < offsets[edge + 1] - 1; i++) {
    const length = Math.hypot(x[i + 1] - x[i], y[i + 1] - y[i]);
    const dx = length ? (x[i + 1] - x[i]) / length : 1,
      dy = length && (y[i + 1] - y[i]) / length;
    const along = (atX - x[i]) * dx + (atY - y[i]) * dy;
    const right = (atX - x[i]) * dy - (atY - y[i]) * dx;
    least = Math.min(least, Math.hypot(Math.max(-along, along - length, 0), right - shift));
  }
  return least;
}
