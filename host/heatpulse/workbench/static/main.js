// The page as a whole: its three views, opening files, and saving.

import * as compare from "./compare.js";
import * as look from "./look.js";
import * as measure from "./measure.js";
import { ask, asJson, byId, make, say, send } from "./page.js";
import * as runs from "./runs.js";

const VIEWS = { look: () => {}, compare: compare.update, measure: measure.findBoards };

function show(wanted) {
  for (const view in VIEWS) {
    byId(view).hidden = view !== wanted;
    byId(`show-${view}`).ariaPressed = String(view === wanted);
  }
  say(byId("trouble"));
  VIEWS[wanted]();
}

const toSave = () => (runs.selected().length ? runs.selected() : [runs.current]);

async function save(button) {
  const together = !byId("compare").hidden && compare.isTogether() ? "&together" : "";
  button.disabled = true;
  try {
    const response = await send(`keep?as=${button.dataset.keep}${together}`, asJson(toSave().map(runs.pickOf)));
    make("a", { href: URL.createObjectURL(await response.blob()), download: button.dataset.name }).click();
  } finally {
    button.disabled = false;
  }
}

function listen() {
  for (const view in VIEWS) byId(`show-${view}`).onclick = () => show(view);
  for (const button of document.querySelectorAll("[data-keep]")) button.onclick = () => save(button);
  byId("open").onclick = () => byId("chooser").click();
  byId("chooser").onchange = ({ target }) => runs.drop([...target.files]).finally(() => (target.value = ""));
  byId("select-all").onchange = ({ target }) => runs.select(runs.allRuns(), target.checked);
  document.ondragover = (event) => event.preventDefault() ?? document.body.classList.add("dropping");
  document.ondragleave = () => document.body.classList.remove("dropping");
  document.ondrop = (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    return runs.drop([...event.dataTransfer.files]);
  };
  runs.changes.addEventListener("chosen", () => show("look"));
  runs.changes.addEventListener("changed", () => {
    const count = runs.selected().length;
    byId("saved-runs").textContent = count ? `the ${count} selected` : "this run";
    byId("to-selected").disabled = !count;
  });
}

window.onunhandledrejection = (event) => say(byId("trouble"), event.reason.message);
const methods = await ask("methods");
listen();
look.start(methods);
compare.start();
await measure.start(methods, async (file, error) => {
  await runs.refresh(file);
  // A tripped guard must not be hidden behind the result of what was kept.
  if (error && byId("measure").hidden) say(byId("trouble"), error);
});
await runs.refresh();
