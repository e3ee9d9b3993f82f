// A plot of points, lines and error bars, on a linear, square-root or logarithmic axis.

// Okabe and Ito's colours, each with a shape of its own and the character that shows it.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a6d00", "#56b4e9", "#000000"];
const SHAPES = [["circle", "●"], ["square", "■"], ["triangle", "▲"], ["diamond", "◆"], ["inverted_triangle", "▼"], ["star", "★"]];
const SCALES = {
  linear: { to: (x) => x, from: (x) => x, holds: () => true },
  root: { to: Math.sqrt, from: (x) => Math.max(x, 0) ** 2, holds: (x) => x >= 0 },
  log: { to: Math.log10, from: (x) => 10 ** x, holds: (x) => x > 0 },
};
const MARGIN = 0.03;

Bokeh.set_log_level("warn");

export function styleOf(index) {
  const [marker, sign] = SHAPES[index % SHAPES.length];
  return { colour: COLOURS[index % COLOURS.length], marker, sign };
}

export class Chart {
  constructor(element) {
    const source = (...names) => new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });
    const fields = (...names) => Object.fromEntries(names.map((name) => [name, { field: name }]));
    this.points = source("x", "y", "color", "marker", "size");
    this.lines = source("xs", "ys", "color");
    this.figure = Bokeh.Plotting.figure({
      sizing_mode: "stretch_both",
      tools: [],
      toolbar_location: null,
      x_range: new Bokeh.Range1d(),
      y_range: new Bokeh.Range1d(),
      // The same for all, so that plots above each other line up.
      min_border_left: 84,
      min_border_right: 16,
    });
    this.figure.scatter({ ...fields("x", "y", "marker", "size"), fill_color: { field: "color" }, line_color: null, source: this.points });
    this.figure.multi_line({ ...fields("xs", "ys"), line_color: { field: "color" }, source: this.lines });
    this.figure.axis.axis_label_text_font_style = "normal";
    this.figure.axis.minor_tick_line_color = null;
    this.figure.yaxis.ticker = this.figure.ygrid.ticker = new Bokeh.BasicTicker({ desired_num_ticks: 4 });
    this.ready = Bokeh.Plotting.show(this.figure, element).then((view) => (this.view = view));
  }

  /**
   * `points` and `lines` are lists of {x, y, colour}; points may have a marker and a size.
   * The x axis spans `span` if that is given, and otherwise all that is drawn.
   */
  async draw({ points = [], lines = [], xLabel = "", yLabel = "", scale = "linear", span }) {
    await this.ready;
    const { to, holds } = (this.scale = SCALES[scale]);
    const dots = { x: [], y: [], color: [], marker: [], size: [] };
    for (const { x, y, colour, marker = "circle", size = 4 } of points) {
      x.forEach((place, n) => {
        if (!holds(place) || y[n] === null) return;
        dots.x.push(to(place));
        dots.y.push(y[n]);
        dots.color.push(colour);
        dots.marker.push(marker);
        dots.size.push(size);
      });
    }
    const xs = lines.map(({ x }) => x.filter(holds).map(to));
    const ys = lines.map(({ x, y }) => y.filter((_, n) => holds(x[n])));
    const xRange = padded(span ? span.filter(holds).map(to) : [...dots.x, ...xs.flat()], MARGIN);
    this.figure.x_range.setv(xRange);
    this.figure.y_range.setv(padded([...dots.y, ...ys.flat()], 2 * MARGIN));
    this.points.data = dots;
    this.lines.data = { xs, ys, color: lines.map((line) => line.colour) };
    // As plain text, since Bokeh would take a name with dollar signs for mathematics.
    this.figure.xaxis.axis_label = xLabel.replaceAll("$", "＄");
    this.figure.yaxis.axis_label = yLabel.replaceAll("$", "＄");
    this.#tick(scale, xRange);
    await this.view.ready;
  }

  /** From a place on the x axis to pixels from the chart's left edge, and back. */
  pixelOf = (x) => this.view.frame.x_scale.compute(this.scale.to(x));
  placeOf = (pixel) => this.scale.from(this.view.frame.x_scale.invert(pixel));

  #tick(scale, { start, end }) {
    const key = scale === "linear" ? scale : [scale, start, end].join();
    if (key === this.ticked) return;
    this.ticked = key;
    const ticks = scale === "linear" ? [] : roundPlaces(this.scale, start, end);
    const ticker = ticks.length ? new Bokeh.FixedTicker({ ticks: ticks.map(this.scale.to) }) : new Bokeh.BasicTicker();
    this.figure.xaxis.ticker = this.figure.xgrid.ticker = ticker;
    this.figure.xaxis.major_label_overrides = new Map(ticks.map((x) => [this.scale.to(x), String(x)]));
  }
}

function padded(values, share) {
  const [low, high] = values.reduce(([a, b], value) => [Math.min(a, value), Math.max(b, value)], [Infinity, -Infinity]);
  if (low > high) return { start: 0, end: 1 };
  const margin = share * (high - low || Math.abs(high) || 1);
  return { start: low - margin, end: high + margin };
}

/** Round numbers whose places on a bent axis leave room for their labels. The roundest go in first. */
function roundPlaces({ to, from }, start, end) {
  const top = Math.ceil(Math.log10(from(end)));
  const chosen = [];
  for (const digit of [1, 5, 2, 3, 4, 6, 8, 1.5, 2.5]) {
    for (let power = top; power > top - 9; power--) {
      const x = Number(`${digit}e${power}`);
      const isClear = chosen.every((other) => Math.abs(to(other) - to(x)) > (end - start) / 11);
      if (to(x) >= start && to(x) <= end && isClear) chosen.push(x);
    }
  }
  return chosen;
}

/** Draws fits on one chart and their residuals on another. `outside` holds points that were left out of them. */
export function drawFits([curve, residuals], plot, traces, scale, outside = []) {
  const inX = (x) => x.map((value) => value * plot.x.scale);
  const inY = (y) => y.map((value) => (value === null ? null : value * plot.y.scale));
  const misses = ({ measured, fitted }) => measured.map((value, n) => (value - fitted[n]) * plot.residual.scale);
  const places = [...traces, ...outside].flatMap((trace) => inX(trace.x)).filter(SCALES[scale].holds);
  const { start, end } = padded(places, 0);
  const span = [start, end];
  return Promise.all([
    curve.draw({
      points: [
        ...outside.map((trace) => ({ x: inX(trace.x), y: inY(trace.measured), colour: "#9aa3ac", size: 2.5 })),
        ...traces.map((trace, n) => ({ x: inX(trace.x), y: inY(trace.measured), ...(trace.style ?? styleOf(n)), size: 5 })),
      ],
      lines: traces.map((trace) => ({ x: inX(trace.x), y: inY(trace.fitted), colour: "black" })),
      yLabel: plot.y.label,
      scale,
      span,
    }),
    residuals.draw({
      points: traces.map((trace, n) => ({ x: inX(trace.x), y: misses(trace), ...(trace.style ?? styleOf(n)) })),
      lines: [{ x: span, y: [0, 0], colour: "black" }],
      xLabel: plot.x.label,
      yLabel: plot.residual.label,
      scale,
      span,
    }),
  ]);
}
