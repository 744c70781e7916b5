// Numbers in words, and elements made so that users' text is only ever text.

const byId = (id) => document.getElementById(id);

/** An element with these attributes (a function is a listener) and children. */
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(key, value);
    else made.setAttribute(key, value);
  }
  for (const child of children.flat(Infinity)) if (child) made.append(child);
  return made;
}

/** Replace what is in `parent`, and leave the focus on the control with the same `data-key`. */
function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...element("div", {}, children).childNodes);
  if (focused) parent.querySelector(`[data-key="${focused}"]`)?.focus({ preventScroll: true });
}

const grouped = (number) => number.toLocaleString("en-US");
const isHuge = (number) => number >= 10n ** 15n;

/** Exact up to 15 digits, and "about 6.2 × 10³⁷" beyond. */
function brief(number) {
  if (!isHuge(number)) return grouped(number);
  const digits = String(number);
  const [mantissa, carry] = Number(`${digits[0]}.${digits.slice(1, 15)}`).toExponential(1).split("e");
  const power = String(digits.length - 1 + Number(carry)).replace(/\d/g, (d) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[d]);
  return `about ${mantissa} × 10${power}`;
}

function counted(number, noun) {
  const ending = Number(number) === 1 ? "" : noun.endsWith("s") ? "es" : "s";
  return `${brief(number)} ${noun}${ending}`;
}

/** A share that reads 0% or 100% only if it is exactly that. */
function percent(share) {
  if (Number.isNaN(share)) return "?";
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

/** The first `most` items with commas between them, and how many more there are. */
function listed(items, show, most = Infinity) {
  const shown = items.slice(0, most).map((item, place) => [place ? ", " : "", show(item)]);
  return items.length > most ? [shown, ` and ${grouped(items.length - most)} more`] : shown;
}

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** A decimal, given as text, with its thousands apart. */
function amount(decimal) {
  const [whole, ...rest] = decimal.split(".");
  return [grouped(BigInt(whole)), ...rest].join(".");
}

/** Users' text, which cannot turn the direction of the words round it. It may break after / or +. */
const typed = (text) => element("bdi", {}, text.split(/([/+])/).map((part, place) => [part, place % 2 && element("wbr")]));
