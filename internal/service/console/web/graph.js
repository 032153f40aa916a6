import { sameLabel, spelt, tint } from "./classes.js";
import { recordLink, svg } from "./dom.js";

/** Orders the neighbours round the circle so that those of one class, and linked ones, sit together. */
function arrange(neighbours, links) {
  const affinity = (a, b) =>
    (sameLabel(a.label, b.label) ? 10 : 0) + (links.find((l) => [l.source, l.target].includes(a.id) && [l.source, l.target].includes(b.id))?.weight ?? 0);
  const rest = [...neighbours];
  const order = rest.splice(0, 1);
  while (rest.length) {
    rest.sort((a, b) => affinity(order.at(-1), b) - affinity(order.at(-1), a));
    order.push(rest.shift());
  }
  return order;
}

/** The record in the middle, and round it its neighbours: the more alike, the nearer. */
export function neighbourGraph({ record, neighbours, links }, onPoint) {
  const weights = neighbours.map((n) => n.weight);
  const [least, most] = [Math.min(...weights), Math.max(...weights)];
  const places = new Map([[record.id, [0, 0]]]);
  arrange(neighbours, links).forEach((neighbour, i) => {
    const angle = (2 * Math.PI * i) / neighbours.length - Math.PI / 2;
    const radius = 1 - 0.38 * ((neighbour.weight - least) / (most - least || 1));
    places.set(neighbour.id, [165 * radius * Math.cos(angle), 125 * radius * Math.sin(angle)]);
  });
  const edge = (from, to, properties) => {
    const [[x1, y1], [x2, y2]] = [places.get(from), places.get(to)];
    return svg("line", { x1, y1, x2, y2, ...properties });
  };
  const node = (vertex, r, caption) => {
    const [cx, cy] = places.get(vertex.id);
    return svg("g", { class: vertex.source === "given" ? "node given" : "node", style: tint(vertex.label) },
      svg("title", {}, `${spelt(vertex.label)}: ${vertex.text || vertex.id}`),
      svg("circle", { cx, cy, r }), svg("text", { x: cx, y: cy }, caption));
  };
  return svg("svg", { class: "graph", viewBox: "-190 -145 380 290", role: "group", "aria-label": "The record among its neighbours" },
    links.map((link) => edge(link.source, link.target, { class: "link" })),
    neighbours.map((n) => edge(record.id, n.id, { class: "spoke", style: tint(n.label), "stroke-width": 0.8 + (2.4 * n.weight) / most })),
    neighbours.map((n, i) =>
      svg("a", { href: recordLink(n.id), tabindex: -1, onmouseenter: () => onPoint(i), onmouseleave: () => onPoint(-1) }, node(n, 12, i + 1))),
    node(record, 21, "this"));
}
