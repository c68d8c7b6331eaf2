// Numbers and times as an engineer would write them, on the page and in the report.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const MOST_LISTED = 50;
const UNITS = [
  [86400, "days"],
  [3600, "h"],
  [60, "min"],
  [1, "s"],
  [0.001, "ms"],
];

const minus = (text) => text.replace("-", "−");
const range = (values) => [Math.min(...values), Math.max(...values)];
export const isInfinite = (value) => Math.abs(value) >= Number.MAX_VALUE;
const isOrdinary = (value) => value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
const isSmall = (chance) => chance > 0 && chance < 0.01;

export function scientific(value, digits = 3) {
  if (!value) return number(value);
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const power = String(Number(exponent))
    .replace("-", "⁻")
    .replace(/\d/g, (d) => SUPERSCRIPTS[d]);
  return `${minus(mantissa)}\u00a0×\u00a010${power}`;
}

/** Also of a word, of a vector or a field by its range, and of the API's stand-in for infinity. */
export function number(value, digits = 4) {
  if (value === null) return "–";
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return range(value).map((end) => number(end, digits)).join(" to ");
  if (isInfinite(value)) return value < 0 ? "−∞" : "∞";
  if (!isOrdinary(value)) return scientific(value, digits);
  return minus(String(Number(value.toPrecision(digits))));
}

/** As `number`, with its trailing zeros, so that a column lines up. */
export function padded(value, digits = 4) {
  const isNumber = value && typeof value === "number";
  const hasFraction = isNumber && isOrdinary(value) && Math.abs(value) < 10 ** (digits - 1);
  return hasFraction ? minus(value.toPrecision(digits)) : number(value, digits);
}

/** With every digit, in a form that can be typed back in. */
export function exact(value) {
  if (Array.isArray(value)) {
    const rest = value.length > MOST_LISTED ? `, … (${whole(value.length)} in all)` : "";
    return `[${value.slice(0, MOST_LISTED).map(exact).join(", ")}${rest}]`;
  }
  if (typeof value === "string" || isInfinite(value)) return number(value);
  return isOrdinary(value) ? String(value) : value.toExponential().replace("+", "");
}

export const probability = (value) => (isSmall(value) ? scientific(value) : padded(value, 3));

/** Both ends in one notation, so that they can be compared. */
export function interval({ interval: ends }) {
  const show = ends.some(isSmall) ? scientific : probability;
  return ends.map((end) => show(end)).join(" to ");
}

const SIGNED = { minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "exceptZero" };
export const signed = (value) => minus(value.toLocaleString("en", SIGNED));
export const percent = (share) => `${(100 * share).toFixed(1)}%`;
export const whole = (amount) => amount.toLocaleString("en");
export const count = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export function duration(seconds) {
  const [size, unit] = UNITS.find(([size]) => seconds >= 2 * size) ?? UNITS.at(-1);
  return `${number(seconds / size, 3)}\u00a0${unit}`;
}

export const moment = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** Each of a point's values as "name = value". */
export const assignments = (point, show = number) =>
  Object.entries(point).map(([name, value]) => `${name}\u00a0=\u00a0${show(value)}`);

// The rest are styles of a cell in present/display.py.

export const index = (value) => padded(value, 3);
export const rough = (value) => number(value, 2);
export const precise = (value) => number(value, 5);
export const point = (values) => assignments(values).join(", ");

/** A value and its standard deviation, without the digits that lie far below that. */
export function known([value, std]) {
  const step = 10 ** (Math.floor(Math.log10(std)) - 1);
  return number(step > 0 ? Math.round(value / step) * step : value);
}

export const uncertain = (pair) => `${known(pair)} ± ${rough(pair[1])}`;

const STYLES = { probability, scientific, interval, number, precise, padded, rough, index, signed };
Object.assign(STYLES, { percent, known, uncertain, point, joined: (parts) => parts.map(cellText).join("") });

/** A cell is text, or a style and a value. */
export function cellText(cell) {
  if (typeof cell === "string") return cell;
  const [style, value] = cell;
  return value === null ? "–" : STYLES[style](value);
}
