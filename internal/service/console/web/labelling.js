// Giving labels, undoing them, and showing what they changed.

import { post } from "./api.js";
import { chip, classNames, learnClass, tint } from "./classes.js";
import { h, plural, replace, toast } from "./dom.js";
import { card, empty, flipRow, recordRow } from "./parts.js";

const history = [];

// Labels leave in the order of the keystrokes, so an undo never overtakes its label.
let sending = Promise.resolve();

function send(id, label) {
  const request = sending.then(() => post("label", { id, label }));
  sending = request.catch((error) => toast(`The label was not sent: ${error.message}`));
  return request.then(() => true, () => false);
}

/** Resolves to whether the labels topic took the label. */
export async function give(record, label) {
  const entry = { record, before: record.source === "given" ? record.label : null };
  history.push(entry);
  const sent = await send(record.id, label && learnClass(label));
  if (!sent && history.includes(entry)) history.splice(history.indexOf(entry), 1);
  return sent;
}

/** Puts back what the last labelled record had before, and returns that record. */
export function undo() {
  const last = history.pop();
  if (!last) return toast("There is nothing to undo.");
  send(last.record.id, last.before);
  return last.record;
}

/** A button and a digit for each class, and a field for any other. */
export function classPicker(choose) {
  const buttons = h("span.choices");
  const known = h("datalist", { id: "classes" });
  const field = h("input", { list: "classes", placeholder: "New class", "aria-label": "New class", autocomplete: "off", maxlength: 100 });
  const submit = (event) => {
    event.preventDefault();
    const name = field.value.trim();
    field.value = "";
    field.blur();
    if (name) choose(learnClass(name));
  };
  let drawn;
  return {
    element: h("div.picker", {}, buttons, h("form.keyed", { onsubmit: submit }, field, h("kbd", {}, "N"), known)),
    show(suggested) {
      const state = JSON.stringify([suggested, classNames()]);
      if (state === drawn) return;
      drawn = state;
      replace(known, classNames().map((name) => h("option", { value: name })));
      replace(buttons, classNames().slice(0, 9).map((name, i) =>
        h("button.choice", { style: tint(name), onclick: () => choose(name) },
          h("kbd", {}, i + 1), name, name === suggested && h("kbd", { title: "Enter accepts the suggestion" }, "Enter"))));
    },
    keys: {
      n: () => field.focus(),
      ...Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => [n, () => classNames()[n - 1] && choose(classNames()[n - 1])])),
    },
  };
}

function outcome(correction) {
  if (correction.state === "sent") return "on its way…";
  if (correction.state === "unchanged") return "already so";
  return correction.flipped ? plural(correction.flipped, "flip") : "applied";
}

/** The card that lists the labels given here, each with the flips that followed. */
export function correctionsCard(wanted = () => true) {
  const list = h("div.rows");
  let drawn;
  return {
    element: card("What your labels changed", "flips that followed", list),
    show(activity) {
      const corrections = activity.corrections.filter(wanted).slice(0, 6);
      const state = JSON.stringify(corrections);
      if (state === drawn) return;
      drawn = state;
      replace(list, corrections.length === 0 && empty("A label that you give goes through the labels topic. Its effect shows here."),
        corrections.map((correction) => h("div.correction", { "data-state": correction.state },
          recordRow(correction, chip(correction.label, "given"), outcome(correction)),
          h("div.nested", {}, correction.flips.slice(0, 4).map(flipRow)))));
    },
  };
}
