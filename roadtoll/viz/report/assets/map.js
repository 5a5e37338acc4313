// The map. It draws only what is in sight, and draws again once a pan or a zoom has settled.

const SETTLE_MS = 120;
const REACH = 12; // pixels from a road at which the pointer still finds it

class RoadMap {
  constructor(plot, data, network, state) {
    Object.assign(this, { plot, data, network, state, pointed: -1 });
    this.layers = mapLayers(data, network, state);
    this.whole = network.boxOf(network.toll.keys());
    this.opening = network.opening.map((steps, side) => network.coordinate(steps, side % 2));
    const [left, bottom, right, top] = this.opening;
    byId("roads").style.setProperty("--map-shape", Math.min((top - bottom) / (right - left), 1));
    for (const range of [plot.model.x_range, plot.model.y_range]) {
      range.change.connect(() => this.moved());
    }
    this.drawBoundaries();
    plot.onResize(() => this.resized());
    plot.onPoint(
      (pixel) => this.point(pixel),
      () => this.stopPointing(),
    );
    byId("zoom-in").onclick = () => this.look(this.centre, this.unit / 2);
    byId("zoom-out").onclick = () => this.look(this.centre, this.unit * 2);
    byId("zoom-all").onclick = () => this.fit(this.whole);
    if (byId("basemap")) this.offerBasemap(byId("basemap"));
  }

  /** OpenStreetMap's tile server wants a Referer, which a page opened as a file cannot send. */
  offerBasemap(box) {
    const served = location.protocol.startsWith("http");
    box.onchange = () => (this.plot.named("basemap").visible = box.checked);
    box.checked = byId("basemap-refused").hidden = served;
    box.disabled = !served;
    box.onchange();
    if (location.protocol === "file:") {
      byId("served-at").textContent += location.pathname.split("/").at(-1);
    }
  }

  get centre() {
    const [left, bottom, right, top] = this.plot.box;
    return [(left + right) / 2, (bottom + top) / 2];
  }

  /** Lines are thinner on a small screen. */
  get room() {
    return Math.min(Math.max(this.plot.frame.width / 800, 0.65), 1);
  }

  unitToFit([left, bottom, right, top]) {
    const { width, height } = this.plot.frame;
    const margin = this.network.diagram ? 30 : ({ routes: 30, gains: 16 }[this.state.layer] ?? 8);
    const unit = Math.max(
      (right - left) / (width - 2 * margin),
      (top - bottom) / (height - 4 * margin),
    );
    return Math.max(unit, this.network.step);
  }

  fit(box) {
    this.look([(box[0] + box[2]) / 2, (box[1] + box[3]) / 2], this.unitToFit(box));
    this.fitted = box;
  }

  /** Show a place at `unit` of the data to a pixel, both across and down. */
  look([x, y], unit) {
    const across = (unit * this.plot.frame.width) / 2,
      down = (unit * this.plot.frame.height) / 2;
    this.plot.box = [x - across, y - down, x + across, y + down];
    this.drawAll();
  }

  moved() {
    this.fitted = null;
    this.stopPointing();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.drawAll(), SETTLE_MS);
  }

  resized() {
    if (this.fitted) this.fit(this.fitted);
    else if (this.unit) this.look(this.centre, this.unit);
  }

  /** The opening view and every zone, since one out of sight could be the one that loses most. */
  fitZones() {
    const box = [...this.opening];
    for (const { x, y } of this.layers.gains.dots()) {
      [box[0], box[2]] = [Math.min(box[0], x), Math.max(box[2], x)];
      [box[1], box[3]] = [Math.min(box[1], y), Math.max(box[3], y)];
    }
    this.fit(box);
  }

  fitTrip() {
    const routes = [this.data.baseline, ...this.data.policies].flatMap(
      (p) => p.routes[this.state.trip],
    );
    const paths = new Set(routes.filter((route) => !route.others).map((route) => route.path));
    const edges = [...paths].flatMap((path) => [...this.network.path(path)]);
    this.fit(this.network.diagram ? this.whole : this.network.boxOf(edges));
  }

  drawAll() {
    clearTimeout(this.settling);
    const { network, plot } = this,
      [left, bottom, right, top] = plot.box;
    const across = right - left,
      down = top - bottom;
    this.unit = across / plot.frame.width;
    this.inSight = network.edgesIn([left - across, bottom - down, right + across, top + down]);
    const zoom = Math.max(this.unitToFit(this.opening) / this.unit, 1);
    this.state.widestLine = Math.min(this.room * network.widestLine * zoom ** 0.3, 13);
    const width = network.diagram ? 1.5 : this.inSight.length > 30000 ? 0.6 : 1;
    const street = { colour: this.data.style.street, width, order: 0 };
    const lookOf = (edge) => !network.repeats[edge] && street;
    plot.fill("streets", strokesOf(network, this.inSight, this.unit, lookOf));
    this.drawScale();
    this.drawPolicy();
  }

  drawBoundaries() {
    const { network } = this;
    const [xs, ys] = [0, 1].map((axis) => network.areas.flatMap((a) => network.ringsOf(a, axis)));
    this.plot.fill(
      "boundaries",
      xs.map((_, ring) => ({ xs: xs[ring], ys: ys[ring] })),
    );
  }

  drawShades() {
    const { network } = this;
    const shades = shownAreas(this).map((area) => ({
      xs: [network.ringsOf(area, 0)],
      ys: [network.ringsOf(area, 1)],
      fill_color: this.layers.prices.colourOf(area.toll),
    }));
    this.plot.fill("shades", shades);
  }

  drawScale() {
    const radius = this.network.earthRadius,
      scale = byId("scale");
    if (!radius) return;
    const metresPerPixel = this.unit / Math.cosh(this.centre[1] / radius);
    const metres = roundDown(100 * metresPerPixel);
    scale.textContent =
      metres >= 1000 ? `${formatNumber(metres / 1000)} km` : `${formatNumber(metres)} m`;
    scale.style.width = `${metres / metresPerPixel}px`;
    scale.hidden = false;
  }

  /** An edge's look in the current layer. The two ways of a road lie side by side. */
  lookOf(edge) {
    const look = this.layers[this.state.layer].look(edge);
    if (look && this.network.twoWay[edge]) {
      look.shift = this.network.side * (look.width / 2 + (this.network.diagram ? 1.5 : 0.3));
    }
    return look;
  }

  drawPolicy() {
    const { plot, network } = this,
      { layer } = this.state;
    this.stopPointing();
    byId("advice").textContent = `Point at a ${layer === "gains" ? "zone" : "road"} for details`;
    byId("map-legend").replaceChildren(...this.layers[layer].legend());
    plot.fill(
      "roads",
      strokesOf(network, this.inSight, this.unit, (edge) => this.lookOf(edge)),
    );
    this.drawShades();
    plot.fill("routes", layer === "routes" ? this.routeStrokes() : []);
    const { marks, labels } = network.diagram ? diagramLabels(this) : cityLabels(this);
    const nodes = (network.diagram?.nodes ?? []).map(({ name, edge, end }) => ({
      ...pointAlong(network, edge, end),
      text: name,
      sides: [[0, 0]],
      always: true,
    }));
    const taken = ["zoom", "advice", "scale", "credit"].map(byId).map((control) => {
      const { offsetLeft: left, offsetTop: top } = control;
      return [left, top, left + control.offsetWidth, top + control.offsetHeight];
    });
    plot.fill("nodes", plot.placeLabels(nodes, taken));
    const placed = plot.placeLabels([...chargedAreaLabels(this), ...labels], taken);
    plot.fill("labels", placed);
    this.dots = this.layers[layer].dots?.();
    const zones = this.dots?.map(({ x, y }) => plot.toScreen(x, y));
    plot.fill("areas", plot.placeLabels(areaLabels(network, placed), taken, zones));
    const pin = (label) => dot(label, 8, label.colour, this.data.style);
    plot.fill("marks", this.dots ?? marks ?? placed.filter((label) => label.colour).map(pin));
  }

  routeStrokes() {
    const { data, network, unit } = this,
      { policy, trip } = this.state;
    const drawn = ({ routes }) => routes[trip].filter((route) => !route.others);
    const routes = drawn(data.policies[policy]),
      lane = this.room * Math.min(4, 20 / routes.length);
    const band = lane * routes.length + 7 * this.room;
    return [
      ...drawn(data.baseline).map(({ path }) =>
        new Stroke(data.style.baselineRoute, band).add(network, network.path(path), unit),
      ),
      ...routes.map((route, index) => {
        const stroke = new Stroke(
          classColour(data, route.class),
          0.85 * lane,
          DASHES[route.rank][1],
        );
        const shift = lane * (index - (routes.length - 1) / 2);
        return stroke.add(network, network.path(route.path), unit, shift);
      }),
    ];
  }

  priceText(toll) {
    const price = this.data.policies[this.state.policy].prices[toll];
    return withUnit(formatPrice(price), this.data.tolls[toll].unit);
  }

  /** The smallest dots are the last, and lie on top. */
  pointAtZone(pixel) {
    const beyond = ({ x, y, size }) => {
      const [sx, sy] = this.plot.toScreen(x, y);
      return Math.max(Math.hypot(sx - pixel[0], sy - pixel[1]) - size / 2, 0);
    };
    const nearest = this.dots.reduce((best, each) => (beyond(each) <= beyond(best) ? each : best));
    if (beyond(nearest) > REACH) return this.stopPointing();
    this.plot.showTip(pixel, ...this.layers[this.state.layer].about(nearest.zone));
  }

  point(pixel) {
    if (this.dots) return this.pointAtZone(pixel);
    const { network, unit, plot } = this,
      [left, , , top] = plot.box;
    const x = left + pixel[0] * unit,
      y = top - pixel[1] * unit,
      reach = 2 * REACH * unit;
    let best = { edge: -1, distance: REACH };
    for (const edge of network.edgesIn([x - reach, y - reach, x + reach, y + reach])) {
      const look = this.lookOf(edge) || { width: 0, shift: network.side * network.twoWay[edge] };
      const away = distanceTo(network, edge, (look.shift ?? 0) * unit, x, y) / unit;
      const distance = away - (look.width && look.width / 2 + 2); // what is coloured comes first
      if (distance < best.distance) best = { edge, distance, look };
    }
    if (best.edge < 0) return this.stopPointing();
    if (best.edge !== this.pointed) {
      const halo = new Stroke(this.data.style.ink, best.look.width + 5);
      plot.fill("pointed", [halo.add(network, [best.edge], unit, best.look.shift)]);
    }
    this.pointed = best.edge;
    plot.showTip(
      pixel,
      shortened(network.names[network.name[best.edge]], 120),
      this.facts(best.edge),
    );
  }

  stopPointing() {
    this.plot.tip.hidden = true;
    this.plot.fill("pointed", []);
    this.pointed = -1;
  }

  facts(edge) {
    const { network, data } = this,
      tolls = network.tollsOn(edge);
    const { unit, factor } = data.edgePollution,
      load = network.series.load?.at(edge);
    return [
      ...tolls.flatMap((toll) => [
        ["Toll", shortened(data.tolls[toll].name, 40)],
        ["Price", this.priceText(toll)],
      ]),
      !tolls.length && ["Price", "free"],
      [network.twoWay[edge] ? "Vehicles this way" : "Vehicles", formatNumber(network.volume(edge))],
      ["Change in traffic", formatSigned(network.volumeChange(edge))],
      ["Change in pollution", withUnit(formatSigned(network.pollutionChange(edge) * factor), unit)],
      this.layers[this.state.layer].fact?.(edge),
      !data.todayIsBaseline && ["Changes are against", data.baselineName],
      load && ["Volume over capacity", formatLoad(load)],
    ].filter(Boolean);
  }
}
