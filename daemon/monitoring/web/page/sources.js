// Forwarders, zones, lists and views, with their state and last fault.

import { run } from "./api.js";
import { badge, bare, byId, count, duration, element, milliseconds, moment, note, update } from "./dom.js";

export const interval = 3000;

const maxRows = 500;

function show(id, columns, rows, none) {
  const cells = (row) => row.map((cell, index) => element("td", { "data-label": columns[index] }, cell));
  const table = element("table.records", {},
    element("thead", {}, element("tr", {}, columns.map((column) => element("th", {}, column)))),
    element("tbody", {}, rows.slice(0, maxRows).map((row) => element("tr", {}, cells(row)))));
  const rest = rows.length > maxRows ? [note(`And ${count(rows.length - maxRows)} more, which graftctl lists.`)] : [];
  update(byId(id), rows.length ? table : note(none), ...rest);
}

const named = (name, view) => [name, view && element("small", {}, `view ${view}`)];
const paused = (seconds) => seconds > 0 && badge(`paused for ${duration(seconds)}`, "failed");

function routeRows(route) {
  const zones = named(route.zones.map((zone) => (zone === "." ? "all names" : bare(zone))).join(", "), route.view);
  if (route.kind === "iterate" || !route.servers.length) {
    const servers = route.kind === "iterate" ? "from the root" : "none";
    return [[zones, servers, badge(route.state, route.error ? "blocked" : "cached"), "", route.error]];
  }
  return route.servers.map((server) => [
    zones.map((part) => part?.cloneNode?.(true) ?? part),
    [server.address, element("small", {}, server["tls-name"] ?? route.kind)],
    badge(server.state, { up: "cached", unknown: "refused" }[server.state] ?? "blocked"),
    "microseconds" in server && milliseconds(server.microseconds / 1000),
    [server["last-fault"] && moment(server["last-fault"]), route.error].filter(Boolean).join(": "),
  ]);
}

export async function refresh() {
  const [{ routes }, { zones }, lists, { transfers }, { views }] = await Promise.all(
    ["upstream list", "zone list", "blocklist list", "transfer list", "view list"].map((command) => run(command)));
  for (const { name } of views.filter((view) => view.zones > 0))
    zones.push(...(await run("zone list", { view: name })).zones.filter((zone) => zone.view === name));
  const transferFault = (feeds) => transfers.find((transfer) => transfer.feeds === feeds)?.error;

  show("routes", ["For", "Server", "State", "Round trip", "Last fault"], routes.flatMap(routeRows), "There are none.");
  show("zones", ["Zone", "Source", "State", "Records", "Last fault"], zones.map((zone) => [
    named(bare(zone.name), zone.view),
    [zone.source, element("small", {}, `serial ${zone.serial}`)],
    zone.outage ? badge(zone.outage, "blocked") : badge("served", "cached"),
    count(zone.records),
    zone.source === "transfer" && transfers.find(({ name }) => name === zone.name)?.error,
  ]), "There are no local zones.");
  show("lists", ["List", "Source", "State", "Rules", "Last fault"], lists.blocklists.map((list) => {
    const fault = list.error ?? transferFault(`blocklist ${list.name}`);
    return [
      [list.name, element("small", {}, list.action)],
      [list.source, list.downloaded && element("small", {}, moment(list.downloaded))],
      paused(lists["paused-for"]) || (fault ? badge(list.rules ? "stale" : "empty", "failed") : badge("active", "cached")),
      count(list.rules),
      fault ?? (list.unusable > 0 && `unusable lines: ${count(list.unusable)}`),
    ];
  }), "There are no blocklists.");
  show("views", ["View", "Clients", "State", "Answers", "Blocklists"], views.map((view) => [
    view.name,
    [...view.clients, ...view.destinations.map((each) => `to ${each}`)].join(", ") || "by its DoH path",
    paused(view["paused-for"]) || badge("active", "cached"),
    [count(view.answers), element("small", {}, `${count(view.blocked)} blocked`)],
    view.blocklists ? view.blocklists.join(", ") || "none" : "the default ones",
  ]), "There are no views: every client gets the same answers.");
}
