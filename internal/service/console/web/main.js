// Routing, the keyboard, and the poll that feeds the view in hand.

import { get } from "./api.js";
import { followClasses } from "./classes.js";
import { classifyView } from "./classify.js";
import { count, recordLink, replace } from "./dom.js";
import { liveView } from "./live.js";
import { recordView } from "./record.js";
import { themesView } from "./themes.js";
import { contradictionsView, reviewView } from "./worklist.js";

const views = new Map([
  ["live", liveView], ["themes", themesView], ["review", reviewView], ["contradictions", contradictionsView], ["classify", classifyView], ["record", recordView],
]);
const byId = (id) => document.getElementById(id);
const finder = byId("find").elements.record;
const pollInterval = 500;

let view;
let wake = () => {};

function route() {
  const [, wanted, argument] = location.hash.match(/^#?([^/]*)\/?(.*)$/);
  const name = views.has(wanted) ? wanted : "live";
  view = views.get(name)(decodeURIComponent(argument));
  replace(byId("view"), view.element);
  view.focus?.focus();
  scrollTo(0, 0);
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  document.title = `${name} · dynlp`;
  wake();
}

function announce(role, message) {
  byId("role").textContent = byId("role").dataset.role = role;
  if (byId("banner").textContent !== message) byId("banner").textContent = message;
  byId("banner").hidden = !message;
}

function condition(status) {
  if (status.role !== "active") return `This instance is ${status.role}, and has no records to show.`;
  if (status.waiting) return status.waiting[0].toUpperCase() + status.waiting.slice(1);
  return status.can_label ? "" : "Start dynlp with --labels TOPIC to give labels from here.";
}

async function poll() {
  try {
    const [status, activity] = await Promise.all([get("status", { brief: true }), get("activity")]);
    followClasses(status);
    byId("build").textContent = [`window ${count(status.version)}`, status.device, `dynlp ${status.build}`].filter(Boolean).join(" · ");
    await view.update?.(status, activity);
    announce(status.role, condition(status));
  } catch (error) {
    announce(error.status ? byId("role").textContent : "offline", error.message);
  }
}

const go = (name) => () => (location.hash = name);
const showKeys = () => byId("keys").showModal();
const globalKeys = { l: go("live"), g: go("themes"), r: go("review"), c: go("contradictions"), t: go("classify"), "/": () => finder.select(), "?": showKeys };

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || byId("keys").open) return;
  const key = event.key.toLowerCase();
  if (event.target.matches("input, textarea")) {
    if (key === "escape") event.target.blur();
    return;
  }
  if (key === "enter" && event.target.matches("a, button")) return;
  const action = view.keys?.[key] ?? globalKeys[key];
  if (!action) return;
  event.preventDefault();
  // A key held down may walk a list, but must not label a run of unread records.
  if (!event.repeat || key === "j" || key === "k") action();
}

addEventListener("hashchange", route);
addEventListener("keydown", onKey);
// What was clicked gives up the focus, or Enter would press it again rather than accept a suggestion.
addEventListener("click", (event) => event.detail && event.target.closest("nav a, button")?.blur());
byId("show-keys").addEventListener("click", showKeys);
byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  if (finder.value.trim()) location.hash = recordLink(finder.value.trim());
  finder.value = "";
  finder.blur();
});

route();
for (;;) {
  const polled = view;
  if (!document.hidden) await poll();
  if (view === polled) await new Promise((resolve) => setTimeout((wake = resolve), pollInterval));
}
