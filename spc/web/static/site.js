// Conveniences only: every form works without this file.
"use strict";

for (const button of document.querySelectorAll("[data-back]")) {
  button.hidden = history.length < 2;
  button.addEventListener("click", () => history.back());
}

for (const all of document.querySelectorAll("[data-tick-all]")) {
  all.hidden = false;
  all.addEventListener("change", () => {
    for (const box of all.form.querySelectorAll(`[name="${all.dataset.tickAll}"]`)) box.checked = all.checked;
  });
}

for (const input of document.querySelectorAll("[data-max-bytes]")) {
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > Number(input.dataset.maxBytes) ? input.dataset.tooLarge : "");
    input.reportValidity();
  });
}

// Slow work says that it has begun. Options that were changed must be seen before they are confirmed.
for (const form of document.querySelectorAll("form")) {
  form.addEventListener("submit", () => form.querySelector("[data-while-sending]")?.removeAttribute("hidden"));
}
addEventListener("pageshow", () => {
  for (const note of document.querySelectorAll("[data-while-sending]")) note.hidden = true;
});
for (const form of document.querySelectorAll("form[data-outdates]")) {
  form.addEventListener("input", () => document.getElementById(form.dataset.outdates)?.setAttribute("disabled", ""));
}
