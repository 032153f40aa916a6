import { post } from "./api.js";
import { chip, ranked, scoreBars } from "./classes.js";
import { h, percent, replace } from "./dom.js";
import { card, empty, recordRow, withheld, wordsCard } from "./parts.js";

export function classifyView() {
  const field = h("textarea", { rows: 4, dir: "auto", "aria-label": "Text to classify", placeholder: "Type or paste a text", oninput: classify });
  const result = h("div.subject");
  const why = h("div.halves");
  let busy = false;

  function draw({ label, confidence, scores, words, neighbours }) {
    replace(result, h("p.verdict", {}, label ? [chip(label), ` at ${percent(confidence)}`]
      : ranked(scores).length ? withheld({ confidence, scores }) : "No label: there is no evidence for any class."), scoreBars(scores));
    replace(why,
      card("Records like it", null, neighbours.length ? h("div.rows", {}, neighbours.map((n) => recordRow(n, chip(n.label, n.source), n.weight.toFixed(2)))) : empty("None.")),
      wordsCard(words));
  }

  // One request at a time; what was typed meanwhile goes into the next.
  async function classify() {
    if (busy) return;
    busy = true;
    for (let text; text !== field.value; ) {
      text = field.value;
      try {
        if (text.trim()) draw(await post("classify", { text }));
        else [result, why].forEach((element) => replace(element));
      } catch (error) {
        replace(result, empty(error.message));
        replace(why);
      }
    }
    busy = false;
  }

  return { element: h("div.stack", {}, card("Try a text", "it is not stored and teaches nothing", field, result), why), focus: field };
}
