// The selected runs: overlaid, fitted together, and each one's property against its conditions.

import { Chart, drawFits, styleOf } from "./chart.js";
import { ask, byId, cell, checkRow, head, latestOnly, make, offer, row, say, VERDICTS } from "./page.js";
import * as runs from "./runs.js";

const CONDITIONS = { temperature: "temperature (°C)", power: "power (mW)", time: "time from the first run (min)", run: "run" };
let charts, trend;
// The joint fit, and the runs and values that it is of.
let joint = {};

export const isTogether = () => byId("together").checked && runs.selected().length > 1;

export function start() {
  runs.changes.addEventListener("changed", update);
  for (const id of ["overlay-axis", "together", "property", "against"]) byId(id).onchange = update;
}

export const update = latestOnly(async () => {
  if (byId("compare").hidden) return;
  const chosen = runs.selected().filter((run) => run.fitted);
  const isEnough = chosen.length > 1 && chosen.every((run) => run.file.method === chosen[0].file.method);
  byId("too-few").hidden = isEnough;
  byId("compared").hidden = !isEnough;
  if (!isEnough) return;
  const together = isTogether() ? await fitTogether() : {};
  const all = together.fits ?? chosen.map((run) => run.fitted);
  const combined = together.fits?.at(-1);
  const each = combined && all.length > 1 ? all.slice(0, -1) : all;
  const unfitted = runs.selected().filter((run) => run.error).map((run) => run.name);
  say(byId("joint-trouble"), together.error ?? (unfitted.length ? `Left out, for want of a fit: ${unfitted.join(", ")}` : ""));
  say(byId("joint-command"), together.command);
  byId("joint-checks").replaceChildren(...(combined?.checks ?? []).filter((check) => check.level !== "ok").map(checkRow));
  showTable(all, combined);
  charts ??= [new Chart(byId("overlay")), new Chart(byId("overlay-residuals"))];
  const traces = each.flatMap(({ plot }, n) => plot.traces.map((trace) => ({ ...trace, ...(each.length > 1 && { style: styleOf(n) }) })));
  await Promise.all([drawFits(charts, each[0].plot, traces, byId("overlay-axis").value), drawTrend(each)]);
});

async function fitTogether() {
  const picks = runs.selected().map(runs.pickOf);
  if (joint.of !== JSON.stringify(picks)) {
    say(byId("joint-trouble"), "Fitting…");
    joint = { of: JSON.stringify(picks), ...(await ask("together", picks).catch((error) => ({ error: error.message }))) };
  }
  return joint;
}

function showTable(fits, combined) {
  const names = fits[0].results.slice(0, 2).map((result) => result.name);
  const rows = fits.map((fitted, n) => {
    const sign = make("span", { ariaHidden: "true" }, fitted === combined ? "" : `${styleOf(n).sign} `);
    sign.style.color = styleOf(n).colour;
    const quotes = names.map((name) => (fitted.level === "failed" ? "–" : (resultOf(fitted, name)?.quote ?? "")));
    const name = make("th", { scope: "row" }, sign, fitted === combined ? make("b", {}, "together") : fitted.run);
    return row(name, ...quotes.map((quote) => cell(quote)), cell(VERDICTS[fitted.level], fitted.level));
  });
  byId("comparison").replaceChildren(head("run", ...names, "verdict"), ...rows);
}

const resultOf = (fitted, name) => fitted.results.find((result) => result.name === name);

function drawTrend(fits) {
  const known = Object.keys(CONDITIONS).filter((key) => fits.every(({ conditions }) => conditions[key] !== null));
  // The first that is offered is one in which the runs differ.
  const varies = (key) => key === "run" || new Set(fits.map(({ conditions }) => conditions[key].toFixed(0))).size > 1;
  offer(byId("against"), [...known.filter(varies), ...known.filter((key) => !varies(key))].map((key) => [key, key]));
  offer(byId("property"), fits[0].results.map(({ name }) => [name, name]));
  const [name, against] = [byId("property").value, byId("against").value];
  const zero = against === "time" ? Math.min(...fits.map(({ conditions }) => conditions.time)) : 0;
  const shown = fits
    .map((fitted, n) => ({ ...resultOf(fitted, name)?.point, ...styleOf(n), x: (fitted.conditions[against] ?? n + 1) - zero, fitted }))
    .filter(({ fitted, value }) => fitted.level !== "failed" && value != null);
  const left = fits.length - shown.length;
  byId("trend-note").textContent = "Each bar is the uncertainty to quote." + (left ? ` ${left} not valid, and left out.` : "");
  trend ??= new Chart(byId("trend"));
  return trend.draw({
    points: shown.map(({ x, value, colour, marker }) => ({ x: [x], y: [value], colour, marker, size: 10 })),
    lines: shown.map(({ x, value, u, colour }) => ({ x: [x, x], y: [value - u, value + u], colour })),
    xLabel: CONDITIONS[against],
    yLabel: `${name} (${resultOf(fits[0], name).point.unit})`,
  });
}
