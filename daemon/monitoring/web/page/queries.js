// The live list. graftd does the filtering, so a rare query is found among many.

import { run } from "./api.js";
import { badge, bare, byId, count, element, link, milliseconds } from "./dom.js";

export const interval = 1000;

const maxRows = 200;
const form = byId("filter");
const rows = byId("rows");
let last = 0;
let requests = 0;
let isPaused = false;

function setPaused(paused) {
  isPaused = paused;
  byId("pause").textContent = paused ? "Resume" : "Pause";
}

function startAfresh() {
  last = 0;
  ++requests;
  rows.replaceChildren();
  setPaused(false);
}

form.onsubmit = (event) => event.preventDefault();
form.oninput = form.elements.outcome.onchange = () => {
  startAfresh();
  dispatchEvent(new Event("stale"));
};
byId("pause").onclick = () => setPaused(!isPaused);

function detail(query) {
  if (query.list) return `${query.list}: ${query.rule}`;
  const parts = [
    query.rcode !== "NOERROR" && query.rcode,
    "ede" in query && `EDE ${query.ede}`,
    "microseconds" in query && milliseconds(query.microseconds / 1000),
  ];
  return parts.filter(Boolean).join(" · ");
}

function row(query) {
  const { name, type, client, destination = "", view = "" } = query;
  const anchor = link("explain", { name, type, client, destination, view }, bare(name));
  const node = element("tr", {},
    element("td.time", {}, new Date(1000 * query.time).toLocaleTimeString([], { hourCycle: "h23" })),
    element("td.name", {}, anchor),
    element("td.type", {}, type),
    element("td.client", {}, client, view && element("small", {}, view)),
    element("td.outcome", {}, badge(query.outcome, query.outcome)),
    element("td.detail", {}, detail(query)));
  node.onclick = ({ target }) => {
    if (target !== anchor && getSelection().isCollapsed) anchor.click();
  };
  return node;
}

export function enter(parameters) {
  if (!Object.keys(parameters).length) return;
  for (const field of form.elements) field.value = parameters[field.name] ?? "";
  startAfresh();
}

export async function refresh() {
  const own = ++requests;
  const filter = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
  const traffic = await run("traffic", { ...filter, after: last });
  // The list holds still for someone who walks through it by keyboard.
  if (own !== requests || isPaused || rows.querySelector(":focus-visible")) return;
  last = traffic.last;
  rows.prepend(...traffic.queries.map(row));
  while (rows.children.length > maxRows) rows.lastChild.remove();
  const unseen = traffic.unseen ? `, and ${count(traffic.unseen)} came too fast` : "";
  byId("rows-note").textContent = `Queries are noted only while somebody looks: ${count(traffic.seen)} so far${unseen}.`;
}
