// One figure on the page or in the report: a Plotly plot, its caption, and the user's zoom.

import { el, patch } from "../dom.js";
import { baseLayout } from "./style.js";
import { probabilityTicks } from "./ticks.js";

const CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  showAxisRangeEntryBoxes: false,
};
const AXES = ["xaxis", "yaxis"];
// What a key does to the view: its scale, then its shift along x and along y.
const MOVES = {
  "+": [0.5, 0, 0],
  "-": [2, 0, 0],
  ArrowLeft: [1, -0.2, 0],
  ArrowRight: [1, 0.2, 0],
  ArrowDown: [1, 0, -0.2],
  ArrowUp: [1, 0, 0.2],
};
const dark = matchMedia("(prefers-color-scheme: dark)");
let loading = null;

export class Figure {
  #plot = el("div", {
    class: "plot",
    role: "img",
    tabindex: 0,
    onkeydown: (event) => this.#press(event),
  });
  #caption = el("figcaption");
  #reset = el(
    "button",
    { class: "reset", hidden: true, onclick: () => this.#unzoom() },
    "Reset zoom",
  );
  #describe = null;
  #zoom = null;
  #frame = null;
  #drawnAt = null;
  #isDue = false;

  /** `signal` aborts when the figure leaves the page. */
  constructor(name, signal) {
    this.node = el("figure", { class: name }, this.#plot, this.#reset, this.#caption);
    const sizes = new ResizeObserver(() => String(this.#size) !== this.#drawnAt && this.#draw());
    sizes.observe(this.#plot);
    dark.addEventListener("change", () => this.#draw(), { signal });
    signal?.addEventListener("abort", () => {
      sizes.disconnect();
      window.Plotly?.purge(this.#plot);
    });
  }

  /**
   * `describe()` gives {label, caption, traces, layout, frame}. It is called again when the size or
   * the colours change. The zoom is kept for as long as `frame` stays the same.
   */
  show(describe) {
    this.#describe = describe;
    this.#draw();
  }

  get #size() {
    return [this.#plot.clientWidth, this.#plot.clientHeight];
  }

  /** Wishes that come together, or while Plotly loads, share one drawing. */
  async #draw() {
    if (!this.#describe || this.#isDue) return;
    this.#isDue = true;
    const isLoaded = await loadPlotly();
    this.#isDue = false;
    if (isLoaded && this.#plot.clientWidth) this.#render();
  }

  #render() {
    const { label, caption, traces, layout, frame = null } = this.#describe();
    if (frame !== this.#frame) [this.#frame, this.#zoom] = [frame, null];
    this.#reset.hidden = !this.#zoom;
    this.#plot.ariaLabel = label;
    patch(this.#caption, caption);
    const isNew = !this.#plot.data;
    Plotly.react(this.#plot, traces, this.#complete(layout), CONFIG);
    if (isNew) this.#listen();
  }

  /** Plotly remembers what the user hid in the legend. It would lose a zoom when a range moves. */
  #complete(layout) {
    for (const name of AXES) {
      layout[name].uirevision = false;
      if (this.#zoom) layout[name].range = [...this.#zoom[name]];
      if (layout[name].type === "log")
        Object.assign(layout[name], probabilityTicks(layout[name].range));
    }
    const [width, height] = this.#size;
    this.#drawnAt = String(this.#size);
    return { ...baseLayout(), ...layout, width, height, uirevision: "kept" };
  }

  #listen() {
    // Plotly times a double click by itself, too tightly for a busy page.
    this.#plot.addEventListener("mousedown", ({ detail }) => detail === 2 && this.#unzoom(), true);
    this.#plot.on("plotly_relayout", (changes) => {
      if (!Object.keys(changes).length) return;
      this.#zoom = Object.fromEntries(
        AXES.map((name) => [name, [...this.#plot.layout[name].range]]),
      );
      this.#draw();
    });
  }

  #unzoom() {
    this.#zoom = null;
    this.#plot.focus({ preventScroll: true });
    this.#draw();
  }

  #press(event) {
    if (event.key === "Escape") return this.#unzoom();
    const move = MOVES[event.key];
    const isOurs = move && (this.#zoom || move[0] !== 1) && !event.ctrlKey && !event.metaKey;
    if (!isOurs || !this.#plot.data) return;
    event.preventDefault();
    const [scale, ...shifts] = move;
    const ranges = AXES.map((name, i) => [
      name,
      moved(this.#plot._fullLayout[name], scale, shifts[i]),
    ]);
    this.#zoom = Object.fromEntries(ranges);
    this.#draw();
  }
}

function moved(axis, scale, shift) {
  if (axis.fixedrange) return axis.range;
  const [from, to] = axis.range.map((end) => axis.r2l(end));
  return [-scale / 2, scale / 2].map((side) => axis.l2r(from + (0.5 + shift + side) * (to - from)));
}

/** Plotly is large, so only a page with a figure fetches it. False if that failed this time. */
function loadPlotly() {
  loading ??= window.Plotly
    ? true
    : new Promise((done) => {
        const onerror = () => {
          loading = null;
          done(false);
        };
        document.head.append(
          el("script", { src: "static/plotly.js", onload: () => done(true), onerror }),
        );
      });
  return loading;
}
