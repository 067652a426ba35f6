// Conveniences only: every page works without this file.
"use strict";

// A mark's data-tip has a title line, and then lines of a label, a tab and a value.
const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
document.body.append(tip);

function element(tag, textContent) {
  return Object.assign(document.createElement(tag), { textContent });
}

document.addEventListener("pointermove", (event) => {
  const mark = event.target.closest?.("[data-tip]");
  tip.hidden = !mark;
  if (!mark) return;
  const [title, ...lines] = mark.dataset.tip.split("\n");
  tip.replaceChildren(element("strong", title), ...lines.flatMap((line) => line.split("\t", 2).map((text) => element("span", text))));
  const gap = 14;
  const left = event.clientX + gap + tip.offsetWidth < innerWidth - gap ? event.clientX + gap : event.clientX - gap - tip.offsetWidth;
  tip.style.left = `${Math.max(left, 0)}px`;
  tip.style.top = `${Math.min(event.clientY + gap, innerHeight - tip.offsetHeight - gap)}px`;
});

for (const form of document.querySelectorAll("form.filters")) {
  // Filters that are not set stay out of the URL.
  form.addEventListener("formdata", ({ formData }) => {
    for (const [name, value] of [...formData]) {
      if (value === "") formData.delete(name);
    }
  });
  // Going back shows the old figures, and browsers would keep the newer choice in the form.
  addEventListener("pageshow", () => form.reset());
  // A choice by pointer applies at once. Arrow keys also change a select, so keyboards use the button.
  let byPointer = false;
  form.addEventListener("pointerdown", () => (byPointer = true));
  form.addEventListener("keydown", () => (byPointer = false));
  form.addEventListener("change", (event) => {
    if (byPointer && event.target.matches("select")) form.requestSubmit();
  });
}

// A pasted screenshot of a barcode is inspected like an uploaded one.
const upload = document.querySelector("form.inspector input[type=file]");
if (upload) {
  document.addEventListener("paste", ({ clipboardData }) => {
    if (clipboardData.files.length === 0) return;
    upload.files = clipboardData.files;
    upload.form.requestSubmit();
  });
}

// A page that is watched shows new figures without a reload. Its filters stay as they are typed.
const main = document.querySelector("main[data-watch]");
const watchPause = 5000;

async function showNews() {
  const reply = await fetch(main.dataset.watch);
  if (reply.status === 401) return clearInterval(watching);
  const asOf = reply.ok && (await reply.json()).as_of;
  if (!asOf || asOf === main.dataset.asOf) return;
  const fresh = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  main.dataset.asOf = asOf;
  for (const part of [".heading p", ".tiles", ".cards"]) {
    const replacement = fresh.querySelector(part);
    if (replacement) main.querySelector(part)?.replaceWith(replacement);
  }
}

const watching = main && setInterval(() => document.hidden || showNews().catch(() => {}), watchPause);
