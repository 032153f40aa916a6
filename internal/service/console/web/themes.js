// The groups of records that fit no class. Naming one gives all its records that label.

import { get } from "./api.js";
import { chip, classNames, learnClass } from "./classes.js";
import { h, plural, replace, toast } from "./dom.js";
import { correctionsCard, giveAll, undo } from "./labelling.js";
import { card, empty, recordRow } from "./parts.js";

const searchInterval = 3000;
// From here on a theme's growth is worth a word.
const growing = 1.5;

const keyWords = (theme, most) =>
  h("span.words", { dir: "auto" }, theme.words.length ? theme.words.slice(0, most).map((word) => h("span", {}, word)) : `Around ${theme.typical[0].id}`);

const facts = ({ size, growth }) => [
  growth >= growing && h("span.badge", { title: "Its share of the newest fifth of the records, against its share of all" }, `growing ${growth.toFixed(1)}×`),
  h("span.hint", {}, plural(size, "record")),
];

/** Returns a function that fetches the themes and passes them on, unless it did so lately. It never holds up the poll. */
function searcher(query, show) {
  let busy, version, last = 0;
  return (status) => {
    if (busy || status.version === version || Date.now() - last < searchInterval) return;
    busy = true;
    get("themes", query).then(({ themes }) => show(themes) !== false && (version = status.version), () => {}).finally(() => {
      [busy, last] = [false, Date.now()];
    });
  };
}

/** The first few themes, for the live view. */
export function themesCard() {
  const list = h("div.rows", { id: "new-themes" }, empty("Looking…"));
  const row = (theme) =>
    h("a.theme-row", { href: "#themes" }, h("div.theme-head", {}, keyWords(theme, 4), facts(theme)), h("span.excerpt.hint", { dir: "auto" }, theme.typical[0].text));
  const update = searcher({ limit: 3, brief: true }, (themes) => replace(list, themes.length ? themes.map(row) : empty("Every group of records fits a class.")));
  return { element: card("New themes", "records that fit no class", list), update };
}

export function themesView() {
  const list = h("div.stack", { id: "themes" }, card("Themes", null, empty("Looking…")));
  const known = h("datalist", { id: "classes" });
  const corrections = correctionsCard((correction) => correction.records > 1);
  // The records that were named here stay out of sight while their labels are on their way.
  const named = new Set();
  let themes = [];
  let place = 0;
  let canLabel = true;

  const cards = () => [...list.querySelectorAll(".theme")];

  function select(to, scroll) {
    place = Math.max(0, Math.min(to, cards().length - 1));
    cards().forEach((element, i) => (element.ariaCurrent = i === place ? "true" : null));
    if (scroll) cards()[place]?.scrollIntoView({ block: "nearest" });
  }

  async function name(theme, label) {
    theme.ids.forEach((id) => named.add(id));
    draw();
    if (await giveAll(theme.ids, label)) return toast(`${plural(theme.size, "record")} labelled ${label}. U undoes it.`);
    theme.ids.forEach((id) => named.delete(id));
    draw();
  }

  function themeCard(theme, i) {
    const field = h("input", { list: "classes", placeholder: "Name this theme", "aria-label": "Name this theme", autocomplete: "off", maxlength: 100, required: true });
    const submit = (event) => {
      event.preventDefault();
      if (field.value.trim()) name(theme, learnClass(field.value.trim()));
    };
    return h("section.card.theme", { onfocusin: () => select(i) },
      h("div.theme-head", {}, h("h2", {}, keyWords(theme, 8)), facts(theme)),
      h("div.rows", {}, theme.typical.slice(0, 4).map((record) => recordRow(record, record.label && chip(record.label)))),
      canLabel && h("form.naming", { onsubmit: submit }, h("span.keyed", {}, field, h("kbd", {}, "N")), h("button", {}, `Label ${plural(theme.size, "record")}`)));
  }

  function draw() {
    const open = themes.filter((theme) => !named.has(theme.ids[0]));
    replace(known, classNames().map((value) => h("option", { value })));
    replace(list, open.length ? open.map(themeCard) : card("Themes", null, empty("Every group of records fits a class. New themes show here as they arrive.")));
    select(place);
  }

  // The list holds still while a name is being typed: it must go to the records that the person has seen.
  const search = searcher({ limit: 20 }, (found) => {
    if (list.querySelector("input:focus") || [...list.querySelectorAll("input")].some((field) => field.value)) return false;
    // The selection follows its theme.
    const selected = themes.filter((theme) => !named.has(theme.ids[0]))[place]?.ids[0];
    themes = found;
    const moved = themes.filter((theme) => !named.has(theme.ids[0])).findIndex((theme) => theme.ids.includes(selected));
    if (place > 0 && moved >= 0) place = moved;
    draw();
  });

  function takeBack() {
    undo()?.ids?.forEach((id) => named.delete(id));
    draw();
  }

  const about = card("Themes", "best first", h("p.hint", {},
    "Each theme is a group of alike records that lies far from every given label. Name one, and all its records get that label: as a new class, or as one that you have. ",
    h("kbd", {}, "J"), " ", h("kbd", {}, "K"), " move, ", h("kbd", {}, "N"), " names, and ", h("kbd", {}, "U"), " undoes."));
  return {
    element: h("div.split", {}, list, h("div.stack", {}, about, corrections.element, known)),
    keys: { j: () => select(place + 1, true), k: () => select(place - 1, true), n: () => cards()[place]?.querySelector("input")?.focus(), u: takeBack },
    update(status, activity) {
      canLabel = status.can_label;
      corrections.show(activity);
      search(status);
    },
  };
}
