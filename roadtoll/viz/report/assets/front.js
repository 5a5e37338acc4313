// The chart of all policies, on which a click chooses one.

const CLICK_REACH = 28; // pixels

const betterWord = ({ better, maximize }) => better ?? (maximize ? "more" : "less");

class FrontChart {
  constructor(plot, data, state, choose) {
    const axes = [0, 1].map((axis) => data.quantities[data.objectiveOrder[axis] ?? axis]);
    Object.assign(this, { plot, data, state, axes });
    this.objectives = data.quantities.filter((quantity) => quantity.objective);
    this.labelAxis(0, byId("x-axis"));
    this.labelAxis(1, byId("y-axis"));
    plot.onResize(() => this.drawCaptions());
    plot.onPoint(
      (pixel, clicked) => {
        const policy = this.nearest(pixel);
        plot.container.style.cursor = policy < 0 ? "" : "pointer";
        plot.tip.hidden = true;
        if (policy >= 0 && clicked) choose(policy);
        else if (policy >= 0) plot.showTip(pixel, `Policy ${policy}`, this.facts(policy));
      },
      () => (plot.tip.hidden = true),
    );
    this.drawAll();
  }

  /** With more than two objectives, the reader picks the two on the axes. */
  labelAxis(axis, container) {
    const title = ({ name, unit }) => withUnitInBrackets(shortened(name, 40), unit);
    const better = element("span");
    const sayBetter = () => {
      const arrow = ["←→", "↓↑"][axis][Number(this.axes[axis].maximize)];
      better.textContent = ` ${betterWord(this.axes[axis])} is better ${arrow}`;
    };
    const select = element(
      "select",
      this.objectives.map((objective) => element("option", title(objective))),
    );
    select.selectedIndex = this.objectives.indexOf(this.axes[axis]);
    select.ariaLabel = axis ? "Vertical axis" : "Horizontal axis";
    select.onchange = () => {
      this.axes[axis] = this.objectives[select.selectedIndex];
      sayBetter();
      this.drawAll();
    };
    sayBetter();
    container.replaceChildren(this.objectives.length > 2 ? select : title(this.axes[axis]), better);
  }

  /** Where a policy is, or the baseline for −1. */
  place(policy) {
    const [x, y] = this.axes.map(
      ({ values, baseline }) => (policy < 0 ? baseline : values[policy]) ?? NaN,
    );
    return { x, y };
  }

  pixelOf(policy) {
    const { x, y } = this.place(policy);
    return this.plot.toScreen(x, y);
  }

  nearest([atX, atY]) {
    const distances = this.data.policies.map((_, policy) => {
      const [sx, sy] = this.pixelOf(policy);
      return Math.hypot(sx - atX, sy - atY);
    });
    const least = Math.min(...distances);
    return least <= CLICK_REACH ? distances.indexOf(least) : -1;
  }

  facts(policy) {
    return this.objectives.map((objective) => [
      shortened(objective.name, 30),
      withUnit(figureText(this.data, objective, policy), objective.unit),
    ]);
  }

  /** The two ranges of a policy, as a cross through it. */
  cross(policy, look) {
    const { x, y } = this.place(policy);
    const [across, up] = this.axes.map(({ figure }) => rangeOf(this.data, policy, figure)?.bar);
    if (!across || [...across, ...up].includes(null)) return [];
    return [
      { x0: across[0], x1: across[1], y0: y, y1: y, ...look },
      { x0: x, x1: x, y0: up[0], y1: up[1], ...look },
    ];
  }

  drawAll() {
    const { plot, data } = this,
      { style } = data;
    const [[left, right], [bottom, top]] = this.axes.map(({ values, baseline, figure }, axis) => {
      const ends = values.flatMap((value, i) => rangeOf(data, i, figure)?.bar ?? []);
      const all = [...values, baseline ?? values[0], ...ends.filter(Number.isFinite)],
        low = Math.min(...all),
        high = Math.max(...all);
      // The legend of a third objective leaves a low chart, whose captions need more of it.
      const share = axis && this.objectives.length > 2 ? 0.22 : 0.13;
      const margin = share * (high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) || 1);
      return [low - margin, high + margin];
    });
    plot.box = [left, bottom, right, top];
    const size = data.policies.length > 40 ? 7 : 9,
      colourOf = this.colourByThirdObjective();
    const mark = { marker: "circle", angle: 0, size, line_color: "white", line_width: 0.5 };
    const ring = { ...mark, size: size + 3, line_color: style.ink, line_width: 1.5 };
    const line_alpha = Object.keys(data.ranges ?? {}).length > 10 ? 0.13 : 0.55;
    const faint = { line_color: style.muted, line_width: 1, line_alpha };
    plot.fill(
      "ranges",
      data.policies.flatMap((_, i) => this.cross(i, faint)),
    );
    plot.fill("policies", [
      {
        ...this.place(-1),
        ...ring,
        marker: "square",
        size: 11,
        angle: Math.PI / 4,
        fill_color: "white",
      },
      ...data.policies.map((_, i) => ({ ...this.place(i), ...mark, fill_color: colourOf(i) })),
      ...Object.values(data.highlights).map((i) => ({
        ...this.place(i),
        ...ring,
        fill_color: colourOf(i),
      })),
    ]);
    this.drawCaptions();
    this.drawChoice();
  }

  colourByThirdObjective() {
    const third = this.objectives.find((objective) => !this.axes.includes(objective));
    const {
      accent,
      palettes: { volumes: palette },
    } = this.data.style;
    byId("front-legend").replaceChildren();
    if (!third) return () => accent;
    const low = Math.min(...third.values),
      high = Math.max(...third.values);
    const title = withUnitInBrackets(`Shade: ${shortened(third.noun, 30)}`, third.unit);
    const better = `${betterWord(third)} is better ${third.maximize ? "→" : "←"}`;
    const text = (value) => figureText(this.data, third, third.values.indexOf(value));
    const ticks = [text(low), better, text(high)];
    byId("front-legend").append(legendRamp(title, palette, ticks));
    return (policy) => palette[stepAt(palette, (third.values[policy] - low) / (high - low))];
  }

  drawCaptions() {
    const { data, plot } = this,
      names = new Map();
    for (const [name, policy] of Object.entries(data.highlights)) {
      names.set(policy, [...(names.get(policy) ?? []), shortened(name, 24)]);
    }
    // Nothing lies on the better side of the policies, so captions go there first.
    const dx = this.axes[0].maximize ? 1 : -1,
      dy = this.axes[1].maximize ? -1 : 1;
    const sides = [[dx, dy], [-dx, -dy], [0, dy], [0, -dy], ...AROUND];
    const captions = [...names].map(([policy, each]) => ({
      ...this.place(policy),
      text: each.join(each.length > 2 ? ",\n" : ", "),
      sides,
      gap: 5,
    }));
    const dots = [-1, ...data.policies.keys()].map((policy) => this.pixelOf(policy));
    // A caption right above the baseline would seem to name it.
    const [[x, y]] = dots,
      apart = Math.min(...dots.slice(1).map(([px, py]) => Math.hypot(px - x, py - y)));
    const taken = apart > 20 ? [[x - 10, y - 16, x + 10, y + 16]] : [];
    plot.fill("captions", data.policies.length > 1 ? plot.placeLabels(captions, taken, dots) : []);
  }

  drawChoice() {
    const look = { marker: "circle", angle: 0, size: 16, line_color: "white", line_width: 2 };
    const fill_color = this.data.style.series[1];
    this.plot.fill("chosen", [{ ...this.place(this.state.policy), ...look, fill_color }]);
    const bold = { line_color: fill_color, line_width: 2, line_alpha: 1 };
    this.plot.fill("chosen ranges", this.cross(this.state.policy, bold));
  }
}
