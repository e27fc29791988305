// Builds elements and words numbers. A string always becomes a text node, never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The content security policy forbids the attribute, but not the object.
    if (name === "style") Object.assign(node.style, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

// `selector` is a tag and its classes, as in "span.badge.failed".
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  return fill(node, attributes, children);
}

export const shape = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const badge = (text, tone) => element(`span.badge.${tone}`, {}, text);
export const note = (text) => element("p.note", {}, text);
export const link = (section, parameters, ...children) =>
  element("a", { href: `#${section}?${new URLSearchParams(parameters)}` }, ...children);

// What has not changed keeps its focus and its selection, and so does a link that is still there.
export function update(parent, ...children) {
  const old = [...parent.childNodes];
  if (old.length === children.length && old.every((node, index) => node.isEqualNode(children[index]))) return;
  const focused = parent.contains(document.activeElement) && document.activeElement.href;
  parent.replaceChildren(...children);
  if (focused) [...parent.querySelectorAll("a")].find((each) => each.href === focused)?.focus();
}

export const count = (number) => Math.round(number).toLocaleString("en");
export const compact = (number) => number.toLocaleString("en", { notation: "compact", maximumFractionDigits: 1 });
export const percent = (ratio) => `${+(100 * ratio).toFixed(1)}%`;
export const mebibytes = (number) => `${+number.toFixed(number < 1 ? 2 : 1)} MiB`;
export const milliseconds = (number) => `${+number.toFixed(number < 10 ? 1 : 0)} ms`;
export const bare = (name) => (name.length > 1 ? name.replace(/\.$/, "") : name);
export const moment = (unixTime) => new Date(1000 * unixTime).toLocaleString();

export function duration(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}
