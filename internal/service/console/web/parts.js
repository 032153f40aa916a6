// Pieces that several views share.

import { chip, fitted, meter, multiLabel, ranked, spelt, tint } from "./classes.js";
import { h, percent, recordLink } from "./dom.js";

export const card = (title, hint, ...body) =>
  h("section.card", {}, h("div.card-head", {}, h("h2", {}, title), hint && h("span.hint", {}, hint)), body);

export const empty = (message) => h("p.empty", {}, message);

/** One line of a list: a link to the record, between what leads and what trails. */
export const recordRow = (record, lead, trail) =>
  h("a.row", { href: recordLink(record.id) }, lead && h("span.lead", {}, lead),
    h("span.excerpt", { dir: "auto" }, record.text || record.id), trail && h("span.trail", {}, trail));

export const flipRow = (record) =>
  recordRow(record, [h("s.was", {}, fitted(spelt(record.previous))), h("span.arrow", { "aria-label": "became" }, "→"), chip(record.label, record.source)]);

/** How sure an inferred label is. A published label holds until another leads by a margin. */
export function sureness({ confidence, scores }) {
  if (multiLabel()) return ` at ${percent(confidence)} for the least sure yes or no`;
  return ` at ${percent(confidence)}${Math.max(...Object.values(scores)) > confidence ? ", too close to flip" : ""}`;
}

/** Why a record that has scores has no label. */
export const withheld = ({ confidence, scores }) => ["No label: ", multiLabel() ? "one yes or no" : chip(ranked(scores)[0]), ` at ${percent(confidence)} is too unsure for --min-confidence`];

/** A record's text, with the words that drive its label marked. */
export function markedText(text, words = []) {
  const speaksFor = new Map(words.map((word) => [word.word.toLowerCase(), word.label]));
  const escape = (word) => word.replace(/[.*+?^${}()|[\]\\]/g, "\\$&").replaceAll(" ", "\\s+");
  const alternatives = [...speaksFor.keys()].sort((a, b) => b.length - a.length).map(escape).join("|");
  // Not inside a word, in the scripts that have case: the others may be written without spaces.
  const edge = "(?:(?<![\\p{Cased}\\p{N}])|(?![\\p{Cased}\\p{N}]))";
  const pieces = alternatives ? text.split(new RegExp(`${edge}(${alternatives})${edge}`, "iu")) : [text];
  const mark = (piece) => h("mark", { style: tint(speaksFor.get(piece.toLowerCase().replace(/\s+/g, " "))) }, piece);
  return h("p.text", { dir: "auto" }, pieces.map((piece, i) => (i % 2 ? mark(piece) : piece)));
}

export function wordsCard(words) {
  const title = "Words that drive the prior";
  if (words.length === 0) return card(title, null, empty("No word speaks for a class here."));
  const most = Math.max(...words.map((word) => word.weight));
  return card(title, null, h("div.scores", {}, words.map((word) =>
    [h("span.name", {}, word.word), meter(word.weight / most, word.label), h("span.number", {}, fitted(word.label))])));
}
