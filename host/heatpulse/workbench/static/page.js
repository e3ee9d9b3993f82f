// What every part of the page uses. Text from files and users goes only into text nodes.

export const byId = (id) => document.getElementById(id);

// Each level has a sign and a word, so that colour is never the only signal.
export const VERDICTS = { ok: "✓ valid", warning: "▲ valid, with warnings", failed: "✕ NOT VALID" };
const LEVELS = { ok: "✓ ok", warning: "▲ warning", failed: "✕ failed" };

/** A new element, with these properties and children. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const row = (...cells) => make("tr", {}, ...cells);
export const head = (...words) => row(...words.map((word) => make("th", { scope: "col" }, word)));
export const cell = (words, className = "") => make("td", { className }, words);

export const checkRow = (check) =>
  row(cell(LEVELS[check.level], check.level), make("th", {}, check.name.replaceAll("_", " ")), cell(check.message));

/** Shows these words in an element, or hides it if there are none. */
export function say(element, words) {
  element.hidden = !words;
  element.textContent = words ?? "";
}

/** Offers [value, words] pairs, and keeps the present choice if it is among them. */
export function offer(select, choices) {
  const chosen = select.value;
  select.replaceChildren(...choices.map(([value, words]) => make("option", { value }, words)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

// A browser has few connections to a server. Requests that may wait for a fit take turns, so a stop always finds one free.
const URGENT = ["stop", "measurement", "start", "ports"];
let queue = Promise.resolve();

/** The server's response. If it refuses, the error has its words. */
export function send(path, options = {}) {
  if (URGENT.includes(path)) return request(path, options);
  const response = queue.then(() => request(path, options));
  queue = response.catch(() => {});
  return response;
}

async function request(path, options) {
  let response;
  try {
    response = await fetch(`api/${path}`, options);
  } catch {
    throw new Error("The workbench has ended. Start `heatpulse view` again.");
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: "That failed. The terminal says why." }));
  throw new Error(refusal.error);
}

export const asJson = (body) => ({
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify(body),
});

export const ask = async (path, body) => (await send(path, body === undefined ? {} : asJson(body))).json();

/** A function that runs `work` now, or once more after the run in progress. Calls in between are merged. */
export function latestOnly(work) {
  let running = null;
  let wanted = false;
  return () => {
    wanted = true;
    running ??= (async () => {
      try {
        while (wanted) {
          wanted = false;
          await work();
        }
      } finally {
        running = null;
      }
    })();
    return running;
  };
}
