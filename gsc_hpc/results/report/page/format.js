// Figures and names as people read them.

const TITLES = { cost: "Cost", co2: "CO₂", water: "Water", objective: "Objective", quantity: "Weight" };
const WORDS = { cost: "cost", co2: "CO₂", water: "water", sites: "sites", mean_km: "mean distance" };
for (const scope of [1, 2, 3]) {
  TITLES[`co2_scope${scope}`] = `Scope ${scope} CO₂`;
  WORDS[`co2_scope${scope}`] = `scope ${scope} CO₂`;
}
const KINDS = { supplier: "Supplier", plant: "Plant", dc: "DC", customer: "Customer" };
const NONE = "–";

function numberFormat(options) {
  const format = new Intl.NumberFormat("en-US", options);
  return (value) => (Number.isFinite(value) ? format.format(value || 0) : NONE);
}

const whole = numberFormat({ maximumFractionDigits: 0 });
const significant = numberFormat({ maximumSignificantDigits: 4 });
const rough = numberFormat({ maximumSignificantDigits: 2 });
const brief = numberFormat({ notation: "compact", maximumSignificantDigits: 3 });
const inWords = numberFormat({ notation: "compact", compactDisplay: "long", maximumSignificantDigits: 4 });
const oneDecimal = numberFormat({ maximumFractionDigits: 1 });

const figure = (value) => (Math.abs(value) >= 1000 ? whole(value) : significant(value));
const large = (value) => (Math.abs(value) >= 1e6 ? inWords(value) : figure(value));

/** One number of decimals for a whole column, so that its figures line up. */
function columnFormat(values) {
  const sizes = values
    .filter((value) => value)
    .map(Math.abs)
    .sort((a, b) => a - b);
  if (sizes.every(Number.isInteger)) return whole;
  const decimals = Math.min(Math.max(2 - Math.floor(Math.log10(sizes[sizes.length >> 1])), 0), 12);
  return numberFormat({ minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function percent(fraction) {
  if (!Number.isFinite(fraction)) return NONE;
  return `${(Math.abs(fraction) >= 0.01 ? oneDecimal : rough)(100 * fraction)}\u00a0%`;
}

/** Above 0 where the value is the higher, whatever the sign of the base. */
const relativeChange = (value, base) => orNull((value - base) / Math.abs(base));
const signedPercent = (fraction) => (fraction > 0 ? "+" : "") + percent(fraction).replace("-", "−");
const isMoney = (name) => Object.hasOwn(DATA.basis, name); // cost, value, objective or period: see basis.py
const measureName = (name) => (isMoney(name) ? "cost" : name.replace(/_scope\d$/, ""));
const unitOf = (name) => shortened(DATA.network[`${measureName(name)}_unit`] ?? "", 20);
const withBasis = (text, name) => [text, DATA.basis[name]].filter(Boolean).join(", ");
const unitAndBasis = (name) => withBasis(unitOf(name), name);
const rateUnit = (name, per) => `${unitOf(name)} per ${unitOf(per) || "unit"}`.trim();
const amount = (value, name) => `${large(value)} ${unitOf(name)}`.trim();
const amountAndBasis = (value, name) => withUnit(amount(value, name), DATA.basis[name]);
const kilometres = (value) => `${figure(value)}\u00a0km`;
const withUnit = (title, unit) => (unit ? `${title} (${unit})` : title);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const modeName = (mode) => DATA.modes[mode] ?? (DATA.modes.length > 1 ? "no mode" : "all lanes");
const gapText = ({ status, gap }) => (status === "optimal" ? "optimal" : percent(gap));

function shortened(text, most) {
  const letters = text.length > most ? Array.from(text) : [];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}
