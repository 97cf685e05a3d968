// The fleet: the list at the side, and the overview page.

import { alertsCard } from "./alerts.js";
import { card, chip, h, redraw } from "./dom.js";
import { fixed, rupees, side, signed, words } from "./format.js";
import { deviationTone, linkTo, money, signTone, tile } from "./readouts.js";

const MOST_SHOWN = 200;
let search = "";

function matching(desk) {
  const wanted = search.trim().toLowerCase();
  return desk.entities.filter((each) =>
    `${each.entity} ${each.name}`.toLowerCase().includes(wanted),
  );
}

function searchBox() {
  const oninput = (event) => {
    search = event.target.value;
    for (const box of document.querySelectorAll("input[type=search]")) box.value = search;
    redraw();
  };
  return h("input", {
    type: "search",
    placeholder: "Find",
    "aria-label": "Find a station",
    value: search,
    oninput,
  });
}

const alertCount = (each) =>
  each.open_alerts > 0 &&
  h("span.count", { class: each.worst_severity, title: "Open alerts" }, each.open_alerts);

const more = (count) =>
  count > MOST_SHOWN && h("p.empty", `${count - MOST_SHOWN} more: search to see them.`);

export function fleetList(desk, chosen) {
  const entities = matching(desk);
  const item = (each) =>
    h(
      "a",
      {
        href: linkTo(each.entity),
        "data-key": each.entity,
        "aria-current": each.entity === chosen && "page",
      },
      h("span.name", each.name),
      h("span", alertCount(each)),
      each.feed === "live"
        ? h("span.muted", `${fixed(each.latest_mw)} MW`)
        : h(
            "span",
            { class: each.feed === "stale" ? "warning" : "muted" },
            each.feed === "stale" ? "Stale" : "No telemetry",
          ),
      each.feed === "live" &&
        h(
          "span",
          { class: deviationTone(each.running) ?? "muted" },
          signed(each.running.deviation_mw),
        ),
    );
  return h(
    "nav",
    { "aria-label": "Fleet" },
    h(
      "a",
      { href: "#", "aria-current": !chosen && "page" },
      h("span.name", "Fleet overview"),
      h("span.muted", desk.entities.length),
    ),
    desk.entities.length > 8 && searchBox(),
    entities.slice(0, MOST_SHOWN).map(item),
    more(entities.length),
  );
}

export function fleetPage(desk) {
  if (!desk.entities.length) {
    return h(
      "p.empty",
      "This key reaches no entity yet. Register some with ",
      h("code", "tula fleet apply"),
      ".",
    );
  }
  const entities = matching(desk);
  const headings = [
    "Schedule MW",
    "Now MW",
    "Deviation MW",
    "Needed MW",
    "Sign run",
    "This block",
    "Today",
  ];
  const table = h(
    "table.fleet",
    h(
      "thead",
      h(
        "tr",
        h("th", "Entity"),
        headings.map((text, index) => h("th", { class: ![2, 5].includes(index) && "wide" }, text)),
      ),
    ),
    h("tbody", entities.slice(0, MOST_SHOWN).map(row)),
  );
  return [
    h("header.title", h("h1", "Fleet")),
    totals(desk),
    h(
      "div.split",
      card(
        "entities",
        "Running block",
        desk.entities.length > 8 && searchBox(),
        table,
        more(entities.length),
      ),
      alertsCard(desk),
    ),
  ];
}

function row(each) {
  const run = each.sign_run?.blocks ?? null;
  return h(
    "tr",
    { "data-key": each.entity, class: each.feed === "stale" && "old" },
    h(
      "th",
      h("a", { href: linkTo(each.entity) }, each.name),
      alertCount(each),
      each.feed === "stale" && chip("Stale", "warning"),
      h("small", words(each.kind), each.simulated && " · simulated"),
    ),
    h("td.wide", fixed(each.running.schedule_mw)),
    h("td.wide", fixed(each.latest_mw)),
    h("td", { class: deviationTone(each.running) }, signed(each.running.deviation_mw)),
    h("td.wide", fixed(each.needed_mw)),
    h("td.wide", { class: signTone(each.sign_run) }, fixed(run === null ? null : Math.abs(run), 0)),
    h("td", money(each.running.net_rs)),
    h("td.wide", money(each.today_rs)),
  );
}

function totals({ entities }) {
  const live = entities.filter((each) => each.feed === "live");
  const stale = entities.filter((each) => each.feed === "stale").length;
  const known = (values) => values.filter((value) => value !== null).map(Number);
  const sum = (values) => (known(values).length ? known(values).reduce((a, b) => a + b) : null);
  const power = (draws) =>
    sum(live.filter((each) => each.draws === draws).map((each) => each.latest_mw));
  const frequencies = known(live.map((each) => each.latest_frequency_hz)).sort((a, b) => a - b);
  const projected = entities.map((each) => each.running.net_rs);
  const today = sum(entities.map((each) => each.today_rs));
  const pending = sum(entities.map((each) => each.pending_blocks));
  return h(
    "div.tiles",
    tile("Injection now", fixed(power(false), 0), "MW", `Drawal ${fixed(power(true), 0)} MW`),
    tile(
      "Frequency",
      fixed(frequencies[frequencies.length >> 1], 2),
      "Hz",
      h("span", { class: stale > 0 && "warning" }, `${live.length} live, ${stale} stale`),
    ),
    tile(
      "This block, projected",
      rupees(sum(projected)),
      side(sum(projected)),
      `${known(projected).length} of ${entities.length} priced`,
    ),
    tile(
      "Today, settled",
      rupees(today),
      side(today),
      pending ? `${pending} blocks pending` : "Net of all entities",
    ),
  );
}
