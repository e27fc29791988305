// Draws series over time. The pointer or the arrow keys choose an interval, whose values the legend shows.

import { element, shape } from "./dom.js";

// Half of it is a round number too.
function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 2)));
  return power * [2, 3, 4, 6, 8, 10].find((step) => step * power >= value);
}

function bars(series, top) {
  const below = series[0].values.map(() => 0);
  return series.map(({ tone, values }) => {
    const boxes = values.map((value, index) => {
      if (!value) return "";
      below[index] += (100 * value) / top;
      return `M${index + 0.14} ${100 - below[index]}h0.72v${(100 * value) / top}h-0.72z`;
    });
    return shape("path", { class: `solid ${tone}`, d: boxes.join("") });
  });
}

// A gap in the values is a gap in the line.
export function area({ tone, values }, top) {
  const runs = [[]];
  values.forEach((value, index) => (value === null ? runs.push([]) : runs.at(-1).push([index, 100 - (100 * value) / top])));
  return runs.filter((run) => run.length).flatMap((run) => {
    const [left, right] = [run[0][0], run.at(-1)[0] + 1];
    const points = [[left, run[0][1]], ...run.map(([x, y]) => [x + 0.5, y]), [right, run.at(-1)[1]]].join(" ");
    return [
      shape("polygon", { class: `area ${tone}`, points: `${left},100 ${points} ${right},100` }),
      shape("polyline", { class: `line ${tone}`, points }),
    ];
  });
}

export const canvas = (width, shapes) =>
  shape("svg", { viewBox: `0 0 ${width} 100`, preserveAspectRatio: "none", "aria-hidden": "true" }, shapes);

export class Chart {
  #scale = element("div.scale");
  #plot = element("div.plot", { tabindex: 0, role: "group" });
  #axis = element("div.axis");
  #legend = element("div.legend");
  #cursor = element("div.cursor");
  #options;
  #series = [];
  #times = [];
  #chosen = null;

  // `options`: format, and perhaps formatScale, stacked and top.
  constructor(parent, options) {
    this.#options = options;
    parent.classList.add("chart");
    parent.append(this.#scale, this.#plot, this.#axis, this.#legend);
    this.#plot.ariaLabel = `${parent.previousElementSibling.textContent}: the arrow keys choose a time`;
    this.#plot.onpointermove = ({ clientX }) => {
      const { left, width } = this.#plot.getBoundingClientRect();
      this.#choose(Math.floor(((clientX - left) / width) * this.#times.length));
    };
    this.#plot.onpointerleave = this.#plot.onblur = () => this.#choose(null);
    this.#plot.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (step) this.#choose((this.#chosen ?? this.#times.length) + step);
    };
  }

  // Each series has label, tone, values and summary. A value is null where there is none.
  draw(times, series) {
    const { stacked, format, formatScale = format } = this.#options;
    [this.#times, this.#series] = [times, series];
    const heights = stacked
      ? times.map((_, index) => series.reduce((sum, { values }) => sum + values[index], 0))
      : series.flatMap(({ values }) => values);
    const top = this.#options.top ?? ceiling(Math.max(...heights));
    const shapes = stacked ? bars(series, top) : series.flatMap((each) => area(each, top));
    const label = (text) => element("span", {}, text);
    this.#plot.replaceChildren(canvas(times.length, shapes), this.#cursor);
    this.#scale.replaceChildren(...[top, top / 2, 0].map(formatScale).map(label));
    this.#axis.replaceChildren(...[times[0], times[times.length / 2], "now"].map(label));
    this.#choose(this.#chosen);
  }

  #choose(wanted) {
    const size = this.#times.length;
    const index = (this.#chosen = wanted === null || !size ? null : Math.max(0, Math.min(size - 1, wanted)));
    this.#cursor.hidden = index === null;
    Object.assign(this.#cursor.style, { left: `${(100 * index) / size}%`, width: `${100 / size}%` });
    this.#cursor.dataset.time = this.#times[index] ?? "";
    this.#legend.replaceChildren(...this.#series.map(({ label, tone, values, summary }) => {
      const value = index === null ? summary : values[index];
      return element(`span.${tone}`, {}, label, element("b", {}, value === null ? "–" : this.#options.format(value)));
    }));
  }
}
