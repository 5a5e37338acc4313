// The page's data, unpacked. packing.py writes what this reads.

async function unpackWords(text) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = bytes.length / 4;
  const words = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    words[i] = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
  }
  return words;
}

async function unpackIntegers(text) {
  const words = await unpackWords(text);
  for (let i = 0; i < words.length; i++) words[i] = (words[i] >>> 1) ^ -(words[i] & 1);
  return words;
}

const unpackFloats = async (text) => new Float32Array((await unpackWords(text)).buffer);

/** A start of 0 and then the running sum, so that item i spans offsets i to i + 1. */
function offsetsOf(counts) {
  const offsets = new Int32Array(counts.length + 1);
  for (let i = 0; i < counts.length; i++) offsets[i + 1] = offsets[i] + counts[i];
  return offsets;
}

/** A figure of every edge or zone, which steps from policy to policy. The baseline is policy −1. */
class Series {
  constructor(step, changes, order) {
    Object.assign(this, { step, changes, order, policy: -2, now: new Int32Array(order.length) });
    this.moveTo(-1);
    this.baseline = this.now.slice();
  }

  moveTo(policy) {
    while (this.policy < policy) this.apply(this.changes[++this.policy + 1], 1);
    while (this.policy > policy) this.apply(this.changes[this.policy-- + 1], -1);
  }

  apply(change, sign) {
    const count = change.length / 2;
    for (let i = 0, position = 0; i < count; i++) {
      position += change[i];
      this.now[this.order[position]] += sign * change[count + i];
    }
  }

  at(edge, values = this.now) {
    return values[edge] * this.step;
  }
}

/** All tolls or, where the study chooses sites, those that are on under a policy. */
function shownTolls(data, policy) {
  const { prices } = data.policies[policy];
  return [...data.tolls.keys()].filter((toll) => prices[toll] > 0 || !data.choosesSites);
}

/** The roads, and their figures under the current policy. */
class Network {
  static async unpack(data) {
    const packed = data.network;
    const network = Object.assign(new Network(), packed);
    const integers = ["x", "y", "pointCounts", "twoWay", "repeats", "name", "toll"];
    for (const key of integers) network[key] = await unpackIntegers(packed[key]);
    for (const key of ["pollution", "km"]) network[key] &&= await unpackFloats(packed[key]);
    network.count = network.toll.length;
    network.shownTolls = new Set(shownTolls(data, data.start));
    network.chargedAreas = network.areas.filter(({ toll }) => toll >= 0);
    network.offsets = offsetsOf(network.pointCounts);
    ["x", "y"].forEach((axis, index) => {
      const moves = network[axis];
      network[axis] = new Float64Array(moves.length);
      for (let i = 0, steps = 0; i < moves.length; i++) {
        network[axis][i] = packed.corner[index] + packed.step * (steps += moves[i]);
      }
    });
    network.measureBoxes();
    network.series = {};
    const order = offsetsOf(await unpackIntegers(data.seriesOrder)).subarray(1);
    for (const [key, { step, changes }] of Object.entries(data.series)) {
      const unpacked = await Promise.all(changes.map(unpackIntegers));
      network.series[key] = new Series(step, unpacked, order);
    }
    if (data.appraisal) {
      const { names, gains } = data.appraisal.zones;
      const changes = await Promise.all(gains.changes.map(unpackIntegers));
      network.series.zones = new Series(gains.step, changes, Int32Array.from(names.keys()));
    }
    network.pathOffsets = offsetsOf(await unpackIntegers(data.pathLengths));
    network.pathEdges = await unpackIntegers(data.pathEdges);
    return network;
  }

  /** The x (axis 0) or y (axis 1) that lies some steps from the corner. */
  coordinate(steps, axis) {
    return this.corner[axis] + this.step * steps;
  }

  /** An area's rings along the x (0) or y (1) axis. */
  ringsOf(area, axis) {
    return area.rings.map((ring) => ring[axis].map((steps) => this.coordinate(steps, axis)));
  }

  tollsOn(edge) {
    return (this.tollSets[this.toll[edge]] ?? []).filter((toll) => this.shownTolls.has(toll));
  }

  /** Whether a toll is drawn as a shaded area, and not on its roads. */
  isOnArea(toll) {
    return this.chargedAreas.some((area) => area.toll === toll);
  }

  roadTolls(edge) {
    return this.tollsOn(edge).filter((toll) => !this.isOnArea(toll));
  }

  measureBoxes() {
    this.boxes = new Float64Array(4 * this.count);
    for (let edge = 0; edge < this.count; edge++) {
      let left = Infinity,
        bottom = Infinity,
        right = -Infinity,
        top = -Infinity;
      for (let i = this.offsets[edge]; i < this.offsets[edge + 1]; i++) {
        left = Math.min(left, this.x[i]);
        right = Math.max(right, this.x[i]);
        bottom = Math.min(bottom, this.y[i]);
        top = Math.max(top, this.y[i]);
      }
      this.boxes.set([left, bottom, right, top], 4 * edge);
    }
  }

  /** [left, bottom, right, top] of some edges. */
  boxOf(edges) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const edge of edges) {
      for (let side = 0; side < 4; side++) {
        box[side] = (side < 2 ? Math.min : Math.max)(box[side], this.boxes[4 * edge + side]);
      }
    }
    return box;
  }

  edgesIn([left, bottom, right, top]) {
    const boxes = this.boxes,
      edges = [];
    for (let edge = 0, i = 0; edge < this.count; edge++, i += 4) {
      const across = boxes[i] <= right && boxes[i + 2] >= left;
      if (across && boxes[i + 1] <= top && boxes[i + 3] >= bottom) edges.push(edge);
    }
    return edges;
  }

  path(index) {
    return this.pathEdges.subarray(this.pathOffsets[index], this.pathOffsets[index + 1]);
  }

  moveTo(policy) {
    for (const series of Object.values(this.series)) series.moveTo(policy);
  }

  volume(edge) {
    return this.series.volume.at(edge);
  }

  volumeChange(edge) {
    const { now, baseline, step } = this.series.volume;
    return (now[edge] - baseline[edge]) * step;
  }

  pollutionChange(edge) {
    const { volume, emission } = this.series;
    const before = volume.at(edge, volume.baseline) * emission.at(edge, emission.baseline);
    return (volume.at(edge) * emission.at(edge) - before) * this.pollution[edge];
  }
}
