// Each class keeps one colour, and among few classes one digit, for as long as it exists.

import { h, percent } from "./dom.js";

// By lower-case name, since the service too ignores case.
const known = new Map();
const digits = [];
const customary = new Map([["positive", 0], ["negative", 1]]);
const paletteSize = 10;
const distinctColours = 6;
// A class that was typed here is kept for so long, while its label is on its way.
const grace = 15_000;
const longName = 14;

let several = false;

/** Whether a record has any number of labels, so that a label is a list of classes. */
export const multiLabel = () => several;

/** A label as text. */
export const spelt = (label) => (Array.isArray(label) ? label.join(", ") || "none" : label ?? "no label");

export const sameLabel = (a, b) => JSON.stringify([a].flat().sort()) === JSON.stringify([b].flat().sort());

const keyOf = (name) => name.toLowerCase();
const current = () => [...known.values()].filter((c) => c.exists);

/** The classes, the largest first. */
export const classNames = () => current().sort((a, b) => b.size - a.size).map((c) => c.name);

/** The class of each digit from 1, with gaps where one has gone. Null if there are more classes than digits. */
export const fixedDigits = () => (current().length > 9 ? null : digits.map((c) => c?.name));

function entry(name) {
  if (!known.has(keyOf(name))) {
    const taken = new Set(current().map((c) => c.colour));
    let colour = customary.get(keyOf(name)) ?? 2;
    while (taken.has(colour) && taken.size < paletteSize) colour = (colour + 1) % paletteSize;
    known.set(keyOf(name), { name, colour: taken.size < paletteSize ? colour : known.size % paletteSize, size: 0, exists: false, typed: 0 });
  }
  return known.get(keyOf(name));
}

function assignDigits() {
  digits.forEach((c, i) => c?.exists || (digits[i] = undefined));
  for (const c of current()) {
    const free = digits.includes(undefined) ? digits.indexOf(undefined) : digits.length;
    if (!digits.includes(c) && free < 9) digits[free] = c;
  }
}

/** Notes a class that the person chose, and returns its known spelling. */
export function learnClass(name) {
  const c = entry(name);
  if (!c.exists) Object.assign(c, { name, exists: true, typed: Date.now() });
  assignDigits();
  return c.name;
}

/** Takes the classes of the service's status, and drops those that have gone. */
export function followClasses({ classes, multi_label }) {
  several = multi_label;
  const listed = new Set(classes.map(({ name, given, inferred }) => Object.assign(entry(name), { name, exists: true, size: given + inferred, typed: 0 })));
  for (const c of known.values()) c.exists &&= listed.has(c) || Date.now() - c.typed < grace;
  assignDigits();
  document.body.classList.toggle("long-names", classes.some((c) => c.name.length > longName));
}

/** Gives some of many classes the colours that differ most, since they are to share a chart. */
export function distinguish(names) {
  if (current().length <= distinctColours) return;
  const wanted = new Set(names.map((name) => entry(name).colour));
  const taken = new Set();
  for (const c of names.map(entry)) {
    if (taken.has(c.colour) || c.colour >= distinctColours) c.colour = [...Array(distinctColours).keys()].find((colour) => !wanted.has(colour) && !taken.has(colour)) ?? c.colour;
    taken.add(c.colour);
  }
}

/** Returns the style that gives an element its class's colour, as --tint. */
export function tint(label) {
  const [name] = [label].flat();
  return { "--tint": name ? `var(--class-${entry(name).colour})` : "var(--faint)" };
}

/** A name that loses its middle where room is short, since alike names often differ at the end. */
export function fitted(name) {
  const letters = [...name];
  const cut = letters.length > longName ? letters.length - 8 : letters.length;
  return h("span.fitted", { title: name, dir: "auto" }, h("span", {}, letters.slice(0, cut).join("")), h("span", {}, letters.slice(cut).join("")));
}

export function chip(label, source) {
  if (Array.isArray(label) && label.length) return h("span.chips", {}, label.map((name) => chip(name, source)));
  return h(source === "given" ? "span.chip.given" : "span.chip", { style: tint(label) }, fitted(spelt(label)));
}

export const meter = (share, name) =>
  h("span.meter", { style: tint(name) }, h("span", { style: { width: percent(Math.min(1, share)) } }));

/** The classes that have a score, the likeliest first. */
export const ranked = (scores) => Object.entries(scores ?? {}).filter(([, score]) => score > 0).sort((a, b) => b[1] - a[1]).map(([name]) => name);

export function scoreBars(scores) {
  const few = Object.keys(scores ?? {}).length <= 6;
  const best = few ? Object.keys(scores ?? {}).sort((a, b) => scores[b] - scores[a]) : ranked(scores).slice(0, 6).filter((name, i) => i < 2 || scores[name] >= 0.005);
  return h("div.scores", {}, best.map((name) => [fitted(name), meter(scores[name], name), h("span.number", {}, percent(scores[name]))]));
}
