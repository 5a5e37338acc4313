// Numbers as text, and elements whose text is never read as markup.

const byId = (id) => document.getElementById(id);

/** An element from "tag.class.class". Strings among the children become text nodes. */
function element(selector, children = [], style = {}) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  node.append(...[children].flat().filter(Boolean));
  Object.assign(node.style, style);
  return node;
}

const numberFormats = new Map();

function withDecimals(value, least, most = least) {
  const key = `${least} ${most}`;
  if (!numberFormats.has(key)) {
    const digits = { minimumFractionDigits: least, maximumFractionDigits: most };
    numberFormats.set(key, new Intl.NumberFormat("en-US", digits));
  }
  return numberFormats.get(key).format(value).replace("-", "−");
}

const decimalsFor = (size, digits) =>
  size ? Math.min(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(size))), 0), 12) : 0;

function formatNumber(value, digits = 3) {
  return value === null ? "–" : withDecimals(value || 0, 0, decimalsFor(value, digits));
}

const formatChange = (value, digits = 3) => (value > 0 ? "+" : "") + formatNumber(value, digits);

/** Cents, with more decimals only where cents would blur the amount. */
function formatPrice(value) {
  return withDecimals(value, 2, Math.abs(value) < 0.1 ? Math.max(decimalsFor(value, 2), 2) : 2);
}

function formatTick(tick, ticks) {
  const step = Math.abs(ticks[1] - ticks[0]) || Math.abs(tick);
  const [size, suffix] = step >= 1e8 ? [1e9, "bn"] : step >= 1e5 ? [1e6, "M"] : [1, ""];
  if (Math.abs(tick) <= 1e-6 * step) return "0";
  return withDecimals(tick / size, decimalsFor((1.001 * step) / size, 1)) + suffix;
}

const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
const withUnitInBrackets = (text, unit) => (unit ? `${text} (${unit})` : text);
const counted = (count, noun) => `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;

function shortened(text, most) {
  const letters = [...text.replace(/\s+/g, " ")];
  return letters.length <= most ? letters.join("") : `${letters.slice(0, most - 1).join("")}…`;
}

/** The greatest of 1, 2, 5, 10, 20 … that is not above a positive value. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value * (1 + 1e-9)) ?? 1);
}

function legendKey(text, colour, width, lineStyle = "solid") {
  const line = { borderTopColor: colour, borderTopWidth: `${width}px`, borderTopStyle: lineStyle };
  return element("span.key", [element("i", [], line), element("span", text)]);
}

function legendRamp(title, palette, ticks, kind = "") {
  return element(`div.ramp.${kind}`, [
    element("b", title),
    element(
      "div",
      palette.map((background) => element("i", [], { background })),
    ),
    element(
      "div",
      ticks.map((tick) => element("span", tick)),
    ),
  ]);
}

/** The step of a palette at a share of its length. */
const stepAt = (palette, share) =>
  Math.max(0, Math.min(palette.length - 1, Math.floor((share || 0) * palette.length)));
