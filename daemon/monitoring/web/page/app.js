// Shows the section that the URL names, and keeps it fresh while the page can be seen.

import { run } from "./api.js";
import * as dashboard from "./dashboard.js";
import { badge, byId, duration, element, update } from "./dom.js";
import * as explain from "./explain.js";
import * as queries from "./queries.js";
import * as sources from "./sources.js";

const sections = new Map(Object.entries({ dashboard, queries, explain, sources }));
let shown;
let turn = 0;

const warning = (text) => element("p.alert", {}, text);

function showStatus({ version, uptime, outages }) {
  byId("status").replaceChildren(
    element("span.version", {}, `${version} · up ${duration(uptime)}`),
    outages.length ? badge("Degraded", "failed") : badge("Running", "cached"),
  );
  update(byId("alerts"), ...outages.map((outage) => warning(`${outage.route} is down: ${outage.error}`)));
}

// A hidden page asks for nothing, so graftd stops noting queries.
async function refresh() {
  const own = ++turn;
  if (document.hidden) return;
  try {
    await Promise.all([run("status").then(showStatus), shown.refresh()]);
  } catch (failure) {
    byId("status").replaceChildren(badge("No data", "blocked"));
    update(byId("alerts"), warning(failure.message));
  }
  setTimeout(() => own === turn && refresh(), shown.interval);
}

function navigate() {
  const [wanted, query] = location.hash.slice(1).split("?");
  const name = sections.has(wanted) ? wanted : "dashboard";
  for (const each of sections.keys()) byId(each).hidden = each !== name;
  for (const tab of document.querySelectorAll("nav a")) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  shown = sections.get(name);
  shown.enter?.(Object.fromEntries(new URLSearchParams(query)));
  scrollTo(0, 0);
  refresh();
}

addEventListener("hashchange", navigate);
addEventListener("stale", refresh);
document.addEventListener("visibilitychange", refresh);
navigate();
