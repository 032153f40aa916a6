// Each class keeps one colour and one digit for as long as the page is open.

import { h, percent } from "./dom.js";

const names = [];
const colours = new Map();
const customary = new Map([["positive", 0], ["negative", 1]]);
const paletteSize = 10;

export const classNames = () => names;

/** Returns the known spelling of a class. The service, too, ignores case. */
export function learnClass(name) {
  const known = names.find((other) => other.toLowerCase() === name.toLowerCase());
  if (known !== undefined) return known;
  const taken = new Set(colours.values());
  let colour = customary.get(name.toLowerCase()) ?? 2;
  while (taken.has(colour) && taken.size < paletteSize) colour = (colour + 1) % paletteSize;
  colours.set(name, taken.size < paletteSize ? colour : names.length % paletteSize);
  names.push(name);
  return name;
}

/** Returns the style that gives an element its class's colour, as --tint. */
export const tint = (name) => ({ "--tint": name ? `var(--class-${colours.get(learnClass(name))})` : "var(--faint)" });

export function chip(name, source) {
  return h(source === "given" ? "span.chip.given" : "span.chip", { style: tint(name), title: name && source }, name ?? "no label");
}

export const meter = (share, name) =>
  h("span.meter", { style: tint(name) }, h("span", { style: { width: percent(Math.min(1, share)) } }));

export function scoreBars(scores) {
  const best = Object.entries(scores ?? {}).sort((a, b) => b[1] - a[1]).slice(0, 6);
  return h("div.scores", {}, best.map(([name, score]) => [h("span.name", {}, name), meter(score, name), h("span.number", {}, percent(score))]));
}
