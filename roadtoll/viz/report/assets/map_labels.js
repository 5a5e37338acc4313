// The marks and labels on the map.

const MOST_NAMED_TOLLS = 5; // in sight; more names would hide the roads
const PIXELS_PER_LABEL = 30; // of the map's width

function dot({ x, y }, size, fill_color, style) {
  return { x, y, size, fill_color, angle: 0, marker: "circle", line_color: style.ink };
}

/** A small network has an arrow and a label on every road. */
function diagramLabels(map) {
  const { network, data } = map,
    layer = map.layers[map.state.layer];
  const marks = [],
    labels = [];
  for (let edge = 0; edge < network.count; edge++) {
    const look = map.lookOf(edge),
      prices = network.roadTolls(edge).map((toll) => map.priceText(toll));
    const { colour = data.style.street, width = 1, shift = 0 } = look || {};
    const { x, y, heading } = pointAlong(network, edge, 0.8),
      aside = shift * map.unit;
    if (map.state.layer !== "routes") {
      marks.push({
        x: x + aside * Math.sin(heading),
        y: y - aside * Math.cos(heading),
        marker: "triangle",
        size: 7 + 1.25 * width,
        angle: heading - Math.PI / 2,
        fill_color: colour,
        line_color: null,
      });
    }
    const value = layer.value ? look && layer.value(edge) : prices.join(" + ");
    const text = [network.diagram.roads[edge], value].filter(Boolean).join(": ");
    if (!text || (!value && network.repeats[edge])) continue;
    const middle = pointAlong(network, edge, 0.5);
    const right = [Math.sin(middle.heading), Math.cos(middle.heading)].map(Math.round);
    const kerb = right.map((step) => network.side * step);
    const own = network.twoWay[edge] || map.state.layer === "routes" ? kerb : [0, 0];
    const sides = [own, ...[...AROUND].reverse()];
    labels.push({ ...middle, text, sides, gap: 10, urgent: Boolean(value) });
  }
  return { marks, labels: labels.sort((a, b) => b.urgent - a.urgent) };
}

/** A city has labels on its tolls, the highest revenue first, or on the ends of a trip. */
function cityLabels(map) {
  const { network, data, plot } = map,
    { layer, policy, trip } = map.state;
  if (layer === "routes") {
    const path = network.path(data.baseline.routes[trip][0].path);
    const start = pointAlong(network, path[0], 0),
      end = pointAlong(network, path.at(-1), 1);
    return {
      marks: [dot(start, 14, "white", data.style), dot(end, 14, data.style.ink, data.style)],
      labels: [
        { ...start, text: "Start", gap: 7 },
        { ...end, text: "End", gap: 7 },
      ],
    };
  }
  if (layer !== "prices") return { labels: [] };
  const { prices, revenues } = data.policies[policy],
    [left, bottom, right, top] = plot.box;
  const inSight = [...network.shownTolls]
    .filter((toll) => !network.isOnArea(toll))
    .sort((a, b) => revenues[b] - revenues[a])
    .map((toll) => ({ toll, ...pointAlong(network, data.tolls[toll].edge, 0.5) }))
    .filter(({ x, y }) => x > left && x < right && y > bottom && y < top);
  const unitsDiffer = new Set(data.tolls.map((toll) => toll.unit)).size > 1;
  const few = inSight.length <= MOST_NAMED_TOLLS && plot.frame.width > 500;
  const labels = inSight.slice(0, plot.frame.width / PIXELS_PER_LABEL).map(({ toll, x, y }) => {
    const name = few ? `${shortened(data.tolls[toll].name, 26)}\n` : "";
    const price = few || unitsDiffer ? map.priceText(toll) : formatPrice(prices[toll]);
    const colour = map.layers.prices.colourOf(toll);
    return { x, y, text: name + price, gap: 3, colour, names: few && data.tolls[toll].name };
  });
  // A site is one short edge, which must show even where its label finds no room.
  const pin = (site) => dot(site, 11, map.layers.prices.colourOf(site.toll), data.style);
  return { labels, marks: data.choosesSites ? inSight.map(pin) : null };
}

function areaLabel(network, { name, place }, price = "") {
  const [x, y] = place.map((steps, axis) => network.coordinate(steps, axis));
  const sides = [1, -1].map((down) => [0, down]); // To one side, it could name a neighbour.
  return { x, y, text: `${shortened(name, 26)}\n${price}`.trim(), sides, gap: 2, names: name };
}

function shownAreas({ network, state }) {
  const areas = state.layer === "prices" ? network.chargedAreas : [];
  return areas.filter(({ toll }) => network.shownTolls.has(toll));
}

/** The price of an area that is charged per trip stands on its boundary. */
function chargedAreaLabels(map) {
  return shownAreas(map).map((area) => areaLabel(map.network, area, map.priceText(area.toll)));
}

/** The names of the areas, but for a cordon whose price already bears its name. */
function areaLabels(network, placed) {
  return network.areas
    .filter(({ name }) => !placed.some((label) => label.names === name))
    .map((area) => areaLabel(network, area));
}
