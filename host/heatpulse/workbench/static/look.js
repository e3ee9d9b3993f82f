// One run: its fit, its checks, its budget, and the form and the window that change them.

import { Chart, drawFits, styleOf } from "./chart.js";
import { Form } from "./form.js";
import { ask, byId, cell, checkRow, head, latestOnly, make, offer, row, say, VERDICTS } from "./page.js";
import * as runs from "./runs.js";

const form = new Form(byId("fit-fields"));
const handles = [byId("window-start"), byId("window-end")];
// In pixels: one press of an arrow key, and of a page key.
const KEY_STEPS = { ArrowLeft: -4, ArrowDown: -4, ArrowRight: 4, ArrowUp: 4, PageDown: -40, PageUp: 40 };
// A window's ends are rounded to a little finer than a pixel.
const WINDOW_STEPS = 5000;
let methods, charts;
// Where the handles are, in SI units. While one is moved, that is ahead of the fit.
let ends = [];

export function start(known) {
  methods = known;
  offer(byId("fit-method"), Object.keys(methods).map((name) => [name, methods[name].title]));
  runs.changes.addEventListener("chosen", showRun);
  byId("fit-form").onsubmit = (event) => event.preventDefault() ?? submit();
  byId("fit-fields").onchange = submit;
  byId("fit-method").onchange = changeMethod;
  byId("axis").onchange = draw;
  byId("own-window").onclick = () => form.set("window", "") ?? submit();
  byId("to-selected").onclick = applyToSelected;
  handles.forEach(makeMovable);
  new ResizeObserver(() => requestAnimationFrame(() => charts?.[0].view?.ready.then(placeHandles))).observe(byId("plots"));
}

function showRun() {
  const run = runs.current;
  ends = [];
  byId("welcome").hidden = true;
  byId("run").hidden = false;
  byId("fit-method").value = run.file.method;
  form.show(methods[run.file.method].fit.filter((field) => field.for_records || !run.file.is_record), run.values);
  showFit(run.fittedWith === run.values ? run : { name: run.name });
  update();
  runs.fitWaiting();
}

function submit() {
  if (JSON.stringify(form.values) !== JSON.stringify(runs.current.values)) runs.current.values = form.values;
  markStale();
  update();
}

/** Until a refit arrives, what is shown is not of the values in the form, and fades if that lasts. */
function markStale() {
  const { fittedWith, values } = runs.current;
  byId("run").ariaBusy = byId("run").classList.toggle("stale", fittedWith !== values);
}

const update = latestOnly(async () => {
  const run = runs.current;
  if (run.fittedWith !== run.values) await runs.fit(run);
  if (run !== runs.current) return;
  showFit(run);
  await draw();
  // All the points are asked for once, and not again while only the window moves.
  const { window: _, ...settled } = run.fittedWith;
  if (run.fitted && run.curveFor !== JSON.stringify(settled)) {
    run.curveFor = JSON.stringify(settled);
    run.curve = (await ask("curve", { ...runs.pickOf(run), values: settled })).plot?.traces;
    await draw();
  }
  byId("plots").dispatchEvent(new Event("drawn"));
});

async function changeMethod() {
  const { file } = runs.current;
  file.method = byId("fit-method").value;
  await runs.findRuns(file, {});
  runs.choose(file.runs[0]);
}

function applyToSelected() {
  const alike = runs.selected().filter((run) => run.file.method === runs.current.file.method);
  for (const run of alike) run.values = form.values;
  submit();
  runs.fitWaiting();
}

function showFit({ name, fitted, error }) {
  markStale();
  byId("run-name").textContent = name;
  byId("run-summary").textContent = fitted?.summary ?? "";
  Object.assign(byId("verdict"), { className: fitted?.level ?? "quiet", textContent: fitted ? VERDICTS[fitted.level] : error ? "" : "Fitting…" });
  say(byId("question"), error);
  const asked = form.point(error ?? "");
  // A window that will not fit keeps its plot, so that it can be moved back.
  const isMoving = handles.includes(document.activeElement);
  byId("fitted").hidden = !fitted && !isMoving;
  if (!isMoving && !byId("fit-form").contains(document.activeElement)) asked?.focus();
  byId("results").className = fitted && fitted.level !== "failed" ? "" : "withdrawn";
  if (!fitted) return;
  showResults(fitted.results);
  const passed = fitted.checks.filter((check) => check.level === "ok");
  byId("checks").replaceChildren(...fitted.checks.filter((check) => check.level !== "ok").map(checkRow));
  byId("passed").firstChild.textContent = `${passed.length} checks passed`;
  byId("passed").lastChild.replaceChildren(...passed.map(checkRow));
  byId("budget").replaceChildren(...fitted.budget.map(budgetTable));
  byId("command").textContent = fitted.command;
}

function showResults(results) {
  const titles = { quote: "Quote this", from_data: "Data alone (± u)", iso: "ISO 22007-2", vendor: "Vendor’s" };
  const columns = Object.keys(titles).filter((key) => results.some((result) => result[key]));
  const rows = results.map((result) => {
    const figures = columns.map((key) => cell((result[key] ?? "").replace(` ${result.point.unit || "\0"}`, ""), key));
    return row(make("th", { scope: "row" }, result.name), cell(result.point.unit, "quiet"), ...figures);
  });
  byId("results").replaceChildren(head("", "", ...columns.map((key) => titles[key])), ...rows);
}

function budgetTable({ name, terms }) {
  const rows = terms.map(([source, share]) => {
    const bar = make("div");
    bar.style.width = `${(100 * share) / terms[0][1]}%`;
    return row(make("th", { scope: "row" }, source), cell(share === null ? "unknown" : `${(100 * share).toFixed(2)} %`), cell(bar, "bar"));
  });
  return make("table", {}, head(name, "", ""), ...rows);
}

async function draw() {
  const { fitted, curve, values, fittedWith } = runs.current;
  if (!fitted?.plot) return;
  const { plot } = fitted;
  const [start, end] = fitted.json.window;
  const outside = (curve ?? []).map(({ x, measured }) => ({ x, measured: measured.map((y, n) => (x[n] < start || x[n] > end ? y : null)) }));
  const signs = plot.traces.map((trace, n) => `${styleOf(n).sign} ${plot.traces.length > 1 ? trace.name : "fitted points"}`);
  byId("legend").replaceChildren(...[...signs, "∙∙∙ left out", "— fit"].map((words) => make("span", {}, words)));
  byId("own-window").disabled = !values.window;
  charts ??= [new Chart(byId("curve")), new Chart(byId("residuals"))];
  await drawFits(charts, plot, plot.traces, byId("axis").value, outside);
  if (!ends.length || (fittedWith === runs.current.values && !handles.includes(document.activeElement))) ends = [start, end];
  placeHandles();
}

/** The first and the last place that a window may reach, in SI units. */
function reach() {
  const { curve, fitted } = runs.current;
  const places = [...(curve ?? []), ...(fitted?.plot.traces ?? [])].flatMap(({ x }) => [x[0], x.at(-1)]);
  return [Math.min(...places, ...ends), Math.max(...places, ...ends)];
}

let axis;
function placeHandles() {
  axis = runs.current?.fitted?.plot?.x ?? axis;
  if (!axis || !ends.length || !charts[0].scale) return;
  handles.forEach((handle, n) => {
    const shown = ends[n] * axis.scale;
    handle.style.left = `${charts[0].pixelOf(shown)}px`;
    [handle.ariaValueMin, handle.ariaValueMax] = reach().map((place) => place * axis.scale);
    handle.ariaValueNow = shown;
    handle.ariaValueText = `${Number(shown.toPrecision(4))} ${axis.unit}`;
  });
}

function makeMovable(handle, index) {
  const moveTo = (pixel) => {
    const [first, last] = reach();
    const step = 10 ** Math.floor(Math.log10((last - first) / WINDOW_STEPS));
    const limits = index ? [ends[0] + step, last] : [first, ends[1] - step];
    ends[index] = Math.min(Math.max(charts[0].placeOf(pixel) / axis.scale, limits[0]), limits[1]);
    // Outwards, so that the end which stays keeps its point.
    const rounded = [Math.floor(ends[0] / step), Math.ceil(ends[1] / step)].map((count) => Number((count * step).toPrecision(12)));
    form.set("window", rounded.join(":"));
    placeHandles();
    submit();
  };
  handle.onpointerdown = (event) => handle.setPointerCapture(event.pointerId);
  handle.onpointermove = (event) => {
    if (handle.hasPointerCapture(event.pointerId)) moveTo(event.clientX - byId("curve").getBoundingClientRect().left);
  };
  handle.onkeydown = (event) => {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    moveTo(parseFloat(handle.style.left) + KEY_STEPS[event.key]);
  };
}
