// Keeps the overview and the stream page up to date, and shows the value under a pointer.
"use strict";

(() => {
  const PATIENCE_MS = 10000;
  const TYPING_MS = 200;
  const title = document.title;
  const tip = document.getElementById("tip");
  let timer;
  let asked = 0;
  let points;
  let picked; // the chart, and how far across it, in the chart's own units

  function say(trouble, link) {
    const banner = document.getElementById("lost");
    banner.hidden = !trouble;
    document.body.classList.toggle("lost", Boolean(trouble));
    document.title = trouble ? `Not up to date · ${title}` : title;
    const since = document.querySelector("#updated time").textContent;
    banner.lastElementChild.textContent = `${trouble} What is shown is from ${since}. `;
    if (link) {
      banner.lastElementChild.append(Object.assign(document.createElement("a"), { href: link, textContent: "Sign in" }));
    }
  }

  function renew(fresh) {
    const [left, top, focused] = [scrollX, scrollY, document.activeElement];
    for (const old of document.querySelectorAll("[data-live]")) {
      const part = fresh.getElementById(old.id);
      if (!part || part.isEqualNode(old)) continue;
      const hadFocus = old.contains(focused);
      const scrolled = [...old.querySelectorAll(".scroll")].map((table) => table.scrollLeft);
      old.replaceWith(part);
      part.querySelectorAll(".scroll").forEach((table, i) => (table.scrollLeft = scrolled[i] ?? 0));
      if (hadFocus) {
        const same = (each) => each.id === focused.id && each.href === focused.href;
        [...part.querySelectorAll("a, button, [tabindex]")].find(same)?.focus({ preventScroll: true });
      }
    }
    scrollTo(left, top);
    points = undefined;
    if (tip) show();
  }

  function later(delay) {
    clearTimeout(timer);
    const seconds = document.getElementById("updated").dataset.refresh;
    if (seconds) timer = setTimeout(refresh, delay ?? 1000 * seconds);
  }

  async function refresh() {
    const mine = ++asked;
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
    const text = await reply?.text().catch(() => null);
    if (mine !== asked) return; // a later search has overtaken this one
    try {
      const fresh = new DOMParser().parseFromString(text ?? "", "text/html");
      if (!text) say("The server does not answer. This page keeps trying.");
      else if (reply.redirected) say("You have been signed out.", reply.url);
      else if (!reply.ok || !fresh.getElementById("updated")) say(`The server answers with an error (${reply.status}).`);
      else {
        renew(fresh);
        say("");
      }
    } finally {
      later();
    }
  }

  document.querySelector("[data-search]")?.addEventListener("input", (event) => {
    history.replaceState(null, "", `/?${new URLSearchParams(new FormData(event.currentTarget))}`);
    asked++;
    later(TYPING_MS);
  });
  document.addEventListener("visibilitychange", () => document.hidden || later(0));
  addEventListener("pageshow", (event) => later(event.persisted ? 0 : undefined));

  if (!tip) return;

  const charts = () => [...document.querySelectorAll(".pick svg")];

  function nearest({ chart, x, y }) {
    points ??= JSON.parse(document.getElementById("values").dataset.points);
    // Where values crowd, the pointer's height decides, so that a peak can be picked.
    const weight = chart === 0 && y !== undefined && points.length > 250 ? 0.1 : 0;
    const distance = ([across, down]) => Math.abs(across - x) + (weight && weight * Math.abs(down - y));
    return points.reduce((best, point, i) => (distance(point) < distance(points[best]) ? i : best), 0);
  }

  function show() {
    for (const mark of document.querySelectorAll(".picked")) mark.remove();
    const all = charts();
    tip.hidden = !picked || !all[picked.chart];
    if (tip.hidden) return;
    const found = nearest(picked);
    picked.shown = Math.min(picked.step ?? found, points.length - 1);
    const [x, y, number, time, value, serial] = points[picked.shown];
    all.forEach((svg, i) => {
      const mark = document.createElementNS(svg.namespaceURI, "path");
      const ring = i ? "" : `M${x - 3} ${y}a3 3 0 1 0 6 0a3 3 0 1 0-6 0`;
      mark.setAttribute("d", `M${x} 14V${svg.viewBox.baseVal.height - (i ? 13 : 21)}${ring}`);
      mark.setAttribute("class", "picked");
      svg.append(mark);
    });
    tip.textContent = `${value}\nNo. ${number}\n${time}${serial && `\nSerial ${serial}`}`;
    const at = new DOMPoint(x, 14).matrixTransform(all[picked.chart].getScreenCTM());
    tip.style.left = "0";
    const fits = at.x + tip.offsetWidth + 40 < innerWidth;
    tip.style.left = `${scrollX + (fits ? at.x + 20 : at.x - 20 - tip.offsetWidth)}px`;
    tip.style.top = `${scrollY + at.y}px`;
  }

  function point(event) {
    const svg = event.target.closest?.(".pick")?.querySelector("svg");
    if (!svg && !picked) return;
    const at = svg && new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    picked = svg && { chart: charts().indexOf(svg), x: at.x, y: at.y };
    show();
  }

  document.addEventListener("pointermove", point);
  document.addEventListener("pointerdown", point);
  document.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (event.key === "Escape") picked = undefined;
    else if (by && event.target.id === "values" && !event.altKey) {
      picked = { chart: 0, x: 0, step: picked ? Math.max(picked.shown + by, 0) : Infinity };
    } else return;
    show();
  });
})();
