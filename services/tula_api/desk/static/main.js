// Signing in, the frame around every page, and the loop that keeps it all current.

import { entityPath, session, signIn, signOut, watch } from "./api.js";
import { chip, h, patch } from "./dom.js";
import { fleetList, fleetPage } from "./fleet.js";
import { age, clock, hourMinute } from "./format.js";
import { stationPage } from "./station.js";

const byId = (id) => document.getElementById(id);

function chosenEntity() {
  return new URLSearchParams(location.hash.slice(1)).get("entity");
}

function draw() {
  byId("login").hidden = session.key !== null;
  byId("login-error").textContent = session.ended;
  if (session.key === null) {
    byId("confirm").close();
    document.title = "Tula desk";
  }
  patch(byId("desk"), session.key === null ? [] : frame());
}

function frame() {
  const fleet = watch("v1/desk", 2000);
  if (!fleet.data) return [h("p.empty", fleet.error ?? "Loading…")];
  // The server's time, carried on by a clock that this device's settings cannot move.
  const nowMs = Date.parse(fleet.data.now) + performance.now() - fleet.at;
  const blockMs = fleet.data.block_minutes * 60_000;
  const desk = {
    ...fleet.data,
    nowMs,
    blockMs,
    leftS: Math.ceil((blockMs - (nowMs % blockMs)) / 1000),
    mayCommand: fleet.data.role !== "billing",
  };
  const entity = chosenEntity();
  const station = entity && watch(entityPath(entity, "desk"), 2000);
  const stale = [fleet, station].find((answer) => answer?.stale);
  const alerts = desk.entities.reduce((sum, each) => sum + each.open_alerts, 0);
  document.title = `${stale ? "STALE · " : alerts ? `(${alerts}) ` : ""}${station?.data?.name ?? "Fleet"} · Tula`;
  return [
    h("div.top", topBar(desk, stale), banners(desk, stale)),
    h(
      "div.columns",
      { class: stale && "outdated" },
      fleetList(desk, entity),
      h(
        "main",
        { "data-key": `page/${entity ?? ""}` },
        entity ? stationPage(desk, station) : fleetPage(desk),
      ),
    ),
  ];
}

function topBar(desk, stale) {
  const startMs = desk.nowMs - (desk.nowMs % desk.blockMs);
  const [hours, minutes] = hourMinute(startMs).split(":").map(Number);
  const block = (hours * 60 + minutes) / desk.block_minutes + 1;
  return h(
    "header.bar",
    h(
      "a.brand",
      { href: "#" },
      h("img", { src: "desk/icon.svg", alt: "" }),
      "Tula ",
      h("span", "desk"),
    ),
    h(
      "div.block-clock",
      h("strong", `Block ${block}`),
      h("span.muted.wide", `${hourMinute(startMs)}–${hourMinute(startMs + desk.blockMs)}`),
      h("progress", {
        max: desk.blockMs,
        value: Math.round(desk.nowMs - startMs),
        "aria-label": "Block elapsed",
      }),
      h("span", h("strong", { id: "seconds-left" }, desk.leftS), h("span.muted", " s left")),
    ),
    h("span.wide", clock(desk.nowMs), h("span.muted", " IST")),
    h("span", { id: "link" }, stale ? chip("Stale", "critical") : chip("Live", "good")),
    h("span.muted.wide.user", desk.user, !desk.mayCommand && " (view only)"),
    h("button.quiet", { onclick: () => signOut() }, "Sign out"),
  );
}

function banners(desk, stale) {
  if (stale) {
    const ageMs = performance.now() - stale.at;
    const text = `No update for ${age(ageMs)}. These figures are from ${clock(desk.nowMs - ageMs)}. Trying again…`;
    return h("p.banner.critical", { role: "alert" }, text);
  }
  const stalled = desk.stalled_services.join(", ");
  return (
    stalled !== "" &&
    h(
      "p.banner.warning",
      { role: "alert" },
      `Stopped or behind: ${stalled}. Figures and alerts may be out of date.`,
    )
  );
}

async function enter(key, remember) {
  await signIn(key.trim(), remember).catch((error) => (session.ended = error.message));
  byId("key").value = "";
  draw();
}

/** A link may carry a key after its `#`, which no server sees. It is taken out of the history. */
function followLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  const key = link.get("key");
  if (key) {
    link.delete("key");
    history.replaceState(null, "", `#${link}`);
    enter(key, false);
  }
  window.scrollTo(0, 0);
  draw();
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  enter(byId("key").value, byId("remember").checked);
};
window.addEventListener("hashchange", followLink);
for (const name of ["redraw", "resize", "visibilitychange"]) window.addEventListener(name, draw);
setInterval(draw, 500);
followLink();
