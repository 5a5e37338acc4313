// The headline figures, the price table and the table of classes.

const SAME = 1e-6; // relative: a smaller change is the solver's noise
const MOST_UNSORTED_TOLLS = 12;

/** 1 for a rise, −1 for a fall, 0 for none worth the name. */
const direction = (now, before) =>
  Math.abs(now - before) > SAME * Math.abs(before) ? Math.sign(now - before) : 0;

const verdictOf = (sign) => ["worse", "", "better"][Math.sign(sign) + 1];
const largestSize = (values) => values.reduce((most, each) => Math.max(most, Math.abs(each)), 0);

function figureCard(title, value, unit, remark) {
  const figure = element("div", [element("b", value), unit && ` ${unit}`]);
  return element("div.card", [element("h3", shortened(title, 60)), figure, element("p", remark)]);
}

/** A gain over today is a change already, so it has no percentage. */
function gainRemark(gain, today) {
  if (!gain) return `as ${today === "today" ? "" : "at "}${today}`;
  const change = element(`span.${verdictOf(gain)}`, gain > 0 ? "▲ a gain" : "▼ a loss");
  return [change, ` vs ${today}`];
}

function showFigures(data, policy) {
  const cards = data.quantities.map((quantity) => {
    const { name, unit, meaning, isGain, baseline, values } = quantity;
    const value = values[policy],
      sign = direction(value, baseline);
    const size = largestSize(values),
      range = rangeOf(data, policy, quantity.figure);
    let remark = `as with ${data.baselineName}`;
    if (isGain) remark = gainRemark(Math.abs(value) > SAME * size && value, data.todayName);
    else if (baseline === null) remark = `unknown with ${data.baselineName}`;
    else if (sign) {
      const percent = toStep(100 * Math.abs(value / baseline - 1), range?.percentStep);
      const amount = baseline ? `${formatNumber(percent, 2)}%` : "from 0";
      const verdict = verdictOf(sign * quantity.sense);
      const change = element(`span.${verdict}`, `${sign > 0 ? "▲" : "▼"} ${amount}`);
      remark = [change, ` ${baseline ? "vs" : "with"} ${data.baselineName}`];
    }
    let text = value ? withDecimals(value, decimalsFor(size, 4)) : formatNumber(value);
    if (data.ranges) text = figureText(data, quantity, policy);
    const card = Object.assign(figureCard(name, text, unit, remark), { title: meaning });
    // The line stays where a policy has no range, so that the page keeps its shape.
    if (data.ranges) card.append(element("p.range", range?.span ? `range ${range.span}` : "\u00a0"));
    return card;
  });
  if (data.timeSavingShares) {
    const percent = Math.round(100 * data.timeSavingShares[policy]) || 0;
    const remark =
      percent < 0
        ? `Below zero: trips take longer than with ${data.baselineName}.`
        : "At 100%, every driver takes the route that is best for all.";
    cards.push(
      figureCard("Share of the possible time saving", `${formatNumber(percent)}%`, "", remark),
    );
  }
  if (!data.policies[policy].converged) {
    const remark = element("span.worse", "This policy’s figures are approximate.");
    cards.push(figureCard("Traffic equilibrium", "Not converged", "", remark));
  }
  byId("figures").replaceChildren(...cards);
}

/** A bar that covers the track between two shares of its length. */
function bar(from, to, kind = "", colour = "") {
  const part = { left: `${100 * Math.min(from, to)}%`, width: `${100 * Math.abs(to - from)}%` };
  return element(`div.bar.${kind}`, element("i", [], part), { color: colour });
}

function showPrices(data, policy) {
  const { prices, revenues } = data.policies[policy],
    order = shownTolls(data, policy);
  if (order.length > MOST_UNSORTED_TOLLS) order.sort((a, b) => revenues[b] - revenues[a]);
  const decimals = decimalsFor(Math.max(0, ...revenues), 3);
  const rows = order.map((index) => {
    const { name, min, max, unit } = data.tolls[index],
      price = prices[index];
    const tag = min === max ? "fixed" : max - price <= 1e-3 * (max - min) && "at its cap";
    const track = bar(0, max ? price / max : 0, "", data.style.accent);
    track.title = `Allowed: ${formatPrice(min)} to ${withUnit(formatPrice(max), unit)}`;
    const revenue = withUnit(amountText(data, revenues[index], decimals), data.money);
    return element("tr", [
      element("th", [`${name} `, tag && element("span.tag", tag)]),
      element("td", withUnit(formatPrice(price), unit)),
      element("td", track),
      element("td", !revenues[index] && price ? element("small", "nobody pays") : revenue),
    ]);
  });
  if (!rows.length) rows.push(element("tr", element("th", "No toll is on.")));
  byId("prices").tBodies[0].replaceChildren(...rows);
}

function showClasses(data, policy) {
  const before = data.baseline.classes,
    now = data.policies[policy].classes;
  const changes = (key) =>
    data.policies.flatMap(({ classes }) => classes.map((each, i) => each[key] - before[i][key]));

  function column(key, format, unit) {
    const most = largestSize(changes(key));
    return (index, remark) => {
      const value = now[index][key],
        change = value - before[index][key];
      const sign = /[1-9]/.test(format(change)) ? direction(value, before[index][key]) : 0;
      const verdict = ["better", "", "worse"][sign + 1];
      return element("td", [
        element("span", withUnit(format(value), unit)),
        " ",
        sign && element(`span.${verdict}`, (sign > 0 ? "+" : "") + format(change)),
        bar(0.5, 0.5 + (sign && change / most / 2), verdict),
        element("small", remark(sign)),
      ]);
    };
  }

  const cost = column("cost", formatPrice, data.money);
  const { factor, unit } = data.tripTime;
  const decimals = decimalsFor(factor * Math.max(...before.map((each) => each.time)), 3);
  const time = column("time", (value) => withDecimals(value * factor, decimals), unit);
  const rows = data.classes.map(({ name, trips, valueOfTime }, index) => {
    if (!trips) return null;
    const about = [`time is worth ${valueOfTime}`];
    if (!data.appraisal) about.unshift(counted(trips, "trip"));
    const toll = now[index].toll ? `${formatPrice(now[index].toll)} is toll` : "no toll";
    return element("tr", [
      element("th", [name, ...about.map((text) => element("small", text))]),
      cost(index, (sign) => `${["pays less", "about the same", "pays more"][sign + 1]}; ${toll}`),
      time(index, (sign) => ["arrives sooner", "about the same", "arrives later"][sign + 1]),
    ]);
  });
  byId("classes").tBodies[0].replaceChildren(...rows.filter(Boolean));
}
