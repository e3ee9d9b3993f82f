// A form, made from a method's parameters.

import { make } from "./page.js";

export class Form {
  constructor(element) {
    this.element = element;
    this.fields = new Map();
  }

  /** Shows these fields with these values. A group is open if it has no heading, or holds a value. */
  show(fields, values) {
    const groups = Map.groupBy(fields, (field) => field.group);
    this.fields = new Map(fields.map((field) => [field.name, { ...field, ...labelled(field, values[field.name]) }]));
    this.element.replaceChildren(
      ...[...groups].map(([heading, own]) => {
        const labels = own.map((field) => this.fields.get(field.name).label);
        const open = own.some((field) => field.name in values);
        return heading ? make("details", { open }, make("summary", {}, heading), ...labels) : make("div", {}, ...labels);
      }),
    );
  }

  /** Those that are filled in: text, or true for a switch that is on. */
  get values() {
    const all = [...this.fields].map(([name, field]) => [name, field.switch ? field.input.checked : field.input.value.trim()]);
    return Object.fromEntries(all.filter(([, value]) => value));
  }

  set(name, value) {
    this.fields.get(name).input.value = value;
  }

  /** Marks the fields whose flags a refusal names, and returns the first one's input. */
  point(refusal = "") {
    const named = refusal.match(/--[a-z][a-z-]*/g) ?? [];
    const asked = [...this.fields.values()].filter((field) => field.label.classList.toggle("asked", named.includes(field.flag)));
    for (const field of asked) field.label.parentElement.open = true;
    return asked[0]?.input;
  }
}

function labelled(field, value) {
  let input;
  if (field.switch) {
    input = make("input", { type: "checkbox", checked: Boolean(value) });
  } else if (field.choices) {
    const blank = make("option", { value: "" }, field.hint && `(${field.hint})`);
    input = make("select", {}, blank, ...field.choices.map((choice) => make("option", {}, choice)));
    input.value = value ?? "";
  } else {
    input = make("input", { value: value ?? "", placeholder: field.hint, spellcheck: false, autocomplete: "off" });
  }
  input.name = field.name;
  const words = make("span", {}, field.flag.slice(2));
  return { input, label: make("label", { className: "field" }, words, input, make("small", {}, field.help)) };
}
