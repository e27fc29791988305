// The figures, the charts and the rankings.

import { run } from "./api.js";
import { Chart, area, canvas } from "./chart.js";
import { bare, byId, compact, count, element, link, mebibytes, milliseconds, percent, update } from "./dom.js";

export const interval = 2000;

const outcomes = new Chart(byId("outcomes"), { stacked: true, format: count, formatScale: compact });
const ratio = new Chart(byId("ratio"), { top: 1, format: percent });
const waits = new Chart(byId("waits"), { format: milliseconds });
const memory = new Chart(byId("memory"), { format: mebibytes });
let span = "hour";

for (const button of byId("spans").children) {
  button.onclick = () => {
    span = button.value;
    for (const each of byId("spans").children) each.ariaPressed = each === button;
    dispatchEvent(new Event("stale"));
  };
}

const share = (part, whole) => (whole ? part / whole : null);
const counter = (name) => (row) => row[name];
const hitRatio = (row) => share(row["cache.hits"], row["cache.hits"] + row["cache.misses"]);
const meanWait = (row) => share(row["waited.microseconds"] / 1000, row.waited);

function figure(id, { label, tone, values, summary }, format, aside) {
  const spark = canvas(values.length, area({ tone, values }, Math.max(...values) || 1));
  return element(`div.card.figure.${tone}`, {},
    element("b", { id }, summary === null ? "–" : format(summary)),
    aside && element("small", {}, aside),
    element("span", {}, label),
    spark);
}

function showHistory({ seconds, count: size, intervals }) {
  const rows = Array(size).fill(null);
  const total = {};
  for (const row of intervals) {
    rows[size - 1 - row.age] = row;
    for (const [name, value] of Object.entries(row)) total[name] = (total[name] ?? 0) + value;
  }
  const times = rows.map((_, index) =>
    new Date(Date.now() - 1000 * seconds * (size - 1 - index)).toLocaleTimeString([], { timeStyle: "short" }));
  const series = (label, tone, read, whole = total) =>
    ({ label, tone, values: rows.map((row) => row && read(row)), summary: read(whole) });
  const level = (label, tone, name) => series(label, tone, (row) => row[name] / 2 ** 20, intervals.at(-1));
  const ofAll = (name) => total.queries > 0 && percent(total[name] / total.queries);

  const blocked = series("Blocked", "blocked", counter("answers.blocked"));
  byId("figures").replaceChildren(
    figure("total-queries", series("Queries", "resolved", counter("queries")), count),
    figure("total-cached", series("From the cache", "cached", counter("cache.hits")), count, ofAll("cache.hits")),
    figure("total-blocked", blocked, count, ofAll("answers.blocked")),
    figure("total-failed", series("Failed", "failed", counter("answers.servfail")), count, ofAll("answers.servfail")),
  );
  outcomes.draw(times, [
    series("Cached", "cached", counter("cache.hits")),
    series("Resolved", "resolved", counter("cache.misses")),
    series("Local", "local", counter("answers.local")),
    blocked,
    series("Refused", "refused", counter("answers.refused")),
  ]);
  ratio.draw(times, [series("Hits", "cached", hitRatio)]);
  waits.draw(times, [series("Mean", "resolved", meanWait)]);
  memory.draw(times, [level("Process", "local", "memory.resident"), level("Cache", "cached", "memory.cache")]);
}

function showRanks(id, tone, entries, label) {
  const rows = entries.map((entry) => element(`li.${tone}`, {},
    label(entry),
    element("b", {}, count(entry.queries)),
    element("i", { style: { width: percent(entry.queries / entries[0].queries) } })));
  update(byId(id), ...(rows.length ? rows : [element("li.note", {}, "None yet")]));
}

export async function refresh() {
  const [history, traffic] = await Promise.all([
    run("history", { span }),
    run("traffic", { after: Number.MAX_SAFE_INTEGER }),
  ]);
  showHistory(history);
  const toExplain = ({ name }) => link("explain", { name }, bare(name));
  showRanks("top-names", "resolved", traffic.names, toExplain);
  showRanks("top-blocked", "blocked", traffic.blocked, toExplain);
  showRanks("top-clients", "cached", traffic.clients, ({ address }) => link("queries", { client: address }, address));
}
