// Draws `explain`: the verdict, the upstream queries and the chain of trust.

import { run } from "./api.js";
import { badge, bare, byId, element, milliseconds, note, percent } from "./dom.js";
import { readTrace } from "./trace.js";

export const interval = 3000;

const form = byId("question");
const story = byId("story");
let requests = 0;

form.onsubmit = (event) => {
  event.preventDefault();
  const question = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
  history.replaceState(null, "", `#explain?${new URLSearchParams(question)}`);
  ask(question);
};

const spoken = (name) => (name === "." ? "root" : bare(name));

function headline({ rcode, isSecure, reasons }, chain) {
  const rule = reasons.map((text) => / is (blocked|rewritten) by list /.exec(text)).find(Boolean);
  if (rule) return [rule[1] === "blocked" ? "Blocked" : "Rewritten", "blocked"];
  if (rcode === "SERVFAIL") return chain.some(({ state }) => state === "bogus") ? ["Bogus", "blocked"] : ["Failed", "failed"];
  if (rcode !== "NOERROR" && rcode !== "NXDOMAIN") return [rcode === "REFUSED" ? "Refused" : "No answer", "refused"];
  if (isSecure) return ["Secure", "cached"];
  return chain.length ? ["Answered", "resolved"] : ["Local", "local"];
}

function verdict(name, type, { present, afresh, chain }) {
  const answer = afresh ?? present;
  const [word, tone] = headline(answer, chain);
  const now = afresh && present.rcode ? [`A client now gets ${present.rcode}`] : [];
  const reasons = [...present.reasons, ...(afresh?.reasons ?? []).filter((text) => !text.startsWith("resolved:")), ...now];
  return element(`div.card.verdict.${tone}`, {},
    element("h2", {}, element("strong", { id: "verdict" }, word), `${bare(name)} ${type}`, answer.rcode && badge(answer.rcode, tone)),
    answer.cause && element("p", {}, answer.cause),
    answer.records.length > 0 && element("pre", {}, answer.records.join("\n")),
    element("ul", {}, [...new Set(reasons)].map((text) => element("li", {}, text))));
}

function waterfall(queries) {
  const total = Math.max(1, ...queries.map(({ end }) => end));
  const rows = queries.map(({ server, zone, name, type, transport, fault, start, end }) =>
    element(`li.${fault ? "blocked" : ["DS", "DNSKEY"].includes(type) ? "local" : "resolved"}`, {},
      element("div", {}, element("b", {}, `${spoken(name)} ${type}`), element("small", {}, `${server} · ${spoken(zone)} · ${transport}`)),
      element("div.track", {}, element("i", { style: { left: percent(start / total), width: percent(((end ?? start) - start) / total) } })),
      element("span", {}, end === null ? "early" : milliseconds((end - start) / 1000)),
      fault && element("small.fault", {}, fault)));
  return element("div.card", {},
    element("h2", {}, "Upstream queries ", element("small", {}, `without the cache, ${milliseconds(total / 1000)} in all`)),
    rows.length ? element("ol.waterfall", {}, rows) : note("No server was asked."));
}

function chainOfTrust(chain) {
  const tones = { secure: "cached", bogus: "blocked", failed: "blocked", indeterminate: "failed" };
  const rows = chain.map(({ name, type, state, text, isBroken }) =>
    element(`li.${tones[state] ?? "refused"}${isBroken ? ".broken" : ""}`, {},
      element("b", {}, `${spoken(name)} ${type}`),
      badge(isBroken ? `${state}: it breaks here` : state, tones[state] ?? "refused"),
      element("small", {}, text)));
  return element("div.card", {}, element("h2", {}, "Chain of trust"), element("ol.chain", {}, rows));
}

function allSteps(steps) {
  const line = ({ microseconds, depth, text }) => `${milliseconds(microseconds / 1000).padStart(8)}  ${"  ".repeat(depth)}${text}`;
  return element("details.card", {}, element("summary", {}, "Every step"), element("pre", { tabindex: 0 }, steps.map(line).join("\n")));
}

function draw({ name, type, steps }) {
  const trace = readTrace(steps);
  const pictures = trace.chain.length ? [element("div.grid.pair", {}, waterfall(trace.queries), chainOfTrust(trace.chain))] : [];
  return [verdict(name, type, trace), ...pictures, allSteps(steps)];
}

async function ask(question) {
  const own = ++requests;
  story.replaceChildren(note("Resolving…"));
  const nodes = await run("explain", question).then(draw).catch((failure) => [element("p.alert", {}, failure.message)]);
  if (own === requests) story.replaceChildren(...nodes);
}

// Any site can link here, so a URL that comes from outside only fills in the form.
let isFromOwnLink = false;
addEventListener("click", ({ target }) => (isFromOwnLink = target.closest("a")?.hash.startsWith("#explain?") ?? isFromOwnLink));

export function enter(question) {
  const mayAsk = isFromOwnLink;
  isFromOwnLink = false;
  if (!question.name) return;
  for (const field of form.querySelectorAll("input")) field.value = question[field.name] ?? "";
  form.querySelector("button").focus();
  if (mayAsk) ask(question);
  else story.replaceChildren();
}

// Someone who came from the live list is still looking, and will go back to it.
export const refresh = () => run("traffic", { after: Number.MAX_SAFE_INTEGER });
