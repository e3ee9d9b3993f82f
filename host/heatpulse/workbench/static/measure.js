// Starting a measurement, following it, and stopping it. The server runs it, so the page may come and go.

import { Chart, styleOf } from "./chart.js";
import { Form } from "./form.js";
import { ask, byId, offer, say } from "./page.js";

// In milliseconds. Between measurements, the page looks only for one that another page has started.
const WHILE_RUNNING = 200, WHILE_IDLE = 2000;
const form = new Form(byId("measure-fields"));
let methods, chart, onEnd, timer, ended;

/** `whenEnded` is given the place of each new record among the open files, and any error. */
export function start(known, whenEnded) {
  [methods, onEnd] = [known, whenEnded];
  offer(byId("measure-method"), Object.keys(methods).map((name) => [name, methods[name].title]));
  byId("measure-method").onchange = () => showForm({});
  byId("board").onchange = () => showForm(form.values, false);
  // Only the button heats: Enter in a field does not.
  byId("measure-form").onsubmit = (event) => event.preventDefault();
  byId("start").onclick = begin;
  byId("stop").onclick = async () => follow(await ask("stop", {}));
  showForm({});
  return Promise.all([findBoards(), poll()]);
}

export async function findBoards() {
  const ports = await ask("ports");
  offer(byId("board"), [["", "emulated"], ...ports.map((port) => [port, port])]);
  showForm(form.values, false);
}

function showForm(values, isNewMethod = true) {
  const method = methods[byId("measure-method").value];
  const isEmulated = !byId("board").value;
  byId("specimen-field").hidden = !isEmulated;
  if (isNewMethod) byId("specimen").value = method.specimen;
  form.show(method.measure.filter((field) => isEmulated || field.group !== "emulation"), values);
}

async function begin() {
  const board = byId("board").value ? { port: byId("board").value } : { emulate: byId("specimen").value };
  try {
    const state = await ask("start", { method: byId("measure-method").value, values: { ...board, ...form.values } });
    form.point();
    await follow(state);
  } catch (error) {
    say(byId("live-trouble"), error.message);
    form.point(error.message)?.focus();
  }
}

async function poll() {
  pollIn(WHILE_IDLE);
  await follow(await ask("measurement"));
}

function pollIn(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(poll, milliseconds);
}

async function follow(state) {
  if (state.running) pollIn(WHILE_RUNNING);
  byId("stop").className = state.running ? "armed" : "";
  byId("start").disabled = Boolean(state.running);
  // An end is shown once, even if it came while the page was closed.
  if (!state.id || state.id === ended) return;
  if (!state.running) ended = state.id;
  const doing = state.stopping ? "Stopping…" : (state.live?.progress ?? "Starting…");
  byId("status").textContent = state.running ? doing : state.record ? `Recorded in ${state.record}` : "Nothing was measured";
  byId("live-title").textContent = state.title;
  byId("live-told").textContent = state.told;
  byId("live-command").textContent = state.command;
  say(byId("live-trouble"), state.error);
  form.point(state.error);
  byId("live").hidden = !state.live;
  if (!state.running) onEnd(state.file, state.error);
  if (state.live && !byId("measure").hidden) await draw(state.live);
}

function draw({ x, y, elapsed, duration, estimates }) {
  Object.assign(byId("progress"), { max: duration, value: elapsed });
  byId("estimates").textContent = estimates.length ? `So far: ${estimates.join(", ")}` : "Too early to tell";
  chart ??= new Chart(byId("live-curve"));
  const points = [{ x: x.values, y: y.values.map((value) => value * y.scale), ...styleOf(0) }];
  return chart.draw({ points, xLabel: x.label, yLabel: y.label, span: [0, duration] });
}
