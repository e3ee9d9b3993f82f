// The open files and their runs: the list, each run's parameters, and its latest fit.

import { ask, byId, latestOnly, make, send, VERDICTS } from "./page.js";

/** Each has a name, a method, whether it is a record, and its runs. */
export const files = [];
/** Fires "chosen" when another run is looked at, and "changed" when a fit or the selection is new. */
export const changes = new EventTarget();
export let current = null;

export const allRuns = () => files.flatMap((file) => file.runs);
export const selected = () => allRuns().filter((run) => run.selected);
export const pickOf = (run) => ({ file: run.file.index, method: run.file.method, run: run.key, values: run.values });

/** Lists the files that the server has and the page has not. With `index`, that file's first run is then shown. */
export async function refresh(index) {
  const listing = await ask("files");
  if (index < files.length && files[index].runs.length) choose(files[index].runs[0]);
  const added = listing.slice(files.length).map((file, n) => ({ ...file, index: files.length + n, runs: [] }));
  files.push(...added);
  for (const file of added) {
    await findRuns(file, {});
    if (file.index === index || !current) choose(file.runs[0]);
  }
  fitWaiting();
}

export async function drop(dropped) {
  let first;
  for (const file of dropped) {
    const response = await send(`drop?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });
    first ??= (await response.json()).file;
  }
  // Runs whose values name one of these files, as a sensor's, are fitted again.
  const names = (run) => dropped.some(({ name }) => Object.values(run.values).some((value) => String(value).includes(name)));
  for (const run of allRuns().filter(names)) Object.assign(run, { values: { ...run.values }, curveFor: null });
  await refresh(first);
}

/** A file that cannot be split into runs is listed as one, whose fit then says what is wrong. */
export async function findRuns(file, values) {
  const names = await ask("runs", { file: file.index, method: file.method, values }).catch(() => [file.name]);
  file.runs = names.map((name) => ({ file, name, key: names.length > 1 ? name : null, values: { ...values } }));
  list();
}

export function choose(run) {
  current = run;
  allRuns().forEach(mark);
  changes.dispatchEvent(new Event("chosen"));
}

/** Fits a run with the values that it has now. */
export async function fit(run) {
  const values = run.values;
  const outcome = await ask("fit", pickOf(run)).then((fitted) => ({ fitted }), (error) => ({ error: error.message }));
  Object.assign(run, { fitted: null, error: null, fittedWith: values }, outcome);
  mark(run);
  changes.dispatchEvent(new Event("changed"));
}

/** Fits, one at a time, the runs whose values have changed. The one that is looked at sees to itself. */
export const fitWaiting = latestOnly(async () => {
  const waiting = () => allRuns().find((run) => run.fittedWith !== run.values && run !== current);
  for (let run = waiting(); run; run = waiting()) await fit(run);
});

export function select(runs, on) {
  for (const run of runs) run.tick.checked = run.selected = on;
  changes.dispatchEvent(new Event("changed"));
}

function list() {
  const entries = (file) => [make("h3", {}, file.name), ...file.runs.map((run) => (run.entry ??= entryOf(run)))];
  byId("files").replaceChildren(...files.flatMap(entries));
  byId("empty").hidden = true;
  byId("keeping").hidden = false;
  allRuns().forEach(mark);
}

function entryOf(run) {
  run.tick = make("input", { type: "checkbox", ariaLabel: `Select ${run.name}`, onchange: () => select([run], run.tick.checked) });
  run.verdict = make("small");
  run.button = make("button", { onclick: () => choose(run) }, run.name, run.verdict);
  return make("div", { className: "listed" }, run.tick, run.button);
}

function mark({ button, verdict, fitted, error }) {
  button.ariaCurrent = String(button === current?.button);
  verdict.className = fitted?.level ?? (error ? "warning" : "quiet");
  if (!fitted) verdict.textContent = error ? "? needs attention" : "… waiting";
  else verdict.textContent = VERDICTS[fitted.level] + (fitted.level === "failed" ? "" : `\n${fitted.results[0].quote}`);
}
