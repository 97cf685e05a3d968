// One station: its three blocks, what it must do, and its day.

import { advisoryCard } from "./advisory.js";
import { alertsCard } from "./alerts.js";
import { chart } from "./chart.js";
import { card, chip, h } from "./dom.js";
import { forecastCard } from "./forecast.js";
import { UNKNOWN, age, fixed, hourMinute, rupees, side, signed, when, words } from "./format.js";
import { deviationTone, flagTone, money, signTone, tile, trouble } from "./readouts.js";

const LAST_USEFUL_S = 15;

export function stationPage(desk, answer) {
  const back = h("a.back", { href: "#" }, "‹ Fleet");
  const station = answer.data;
  if (!station) return [back, trouble(answer)];
  return [
    h(
      "header.title",
      back,
      h("h1", station.name),
      h("span.muted", [words(station.kind), station.tariff ?? "no tariff"].join(" · ")),
      station.simulated && chip("Simulated"),
      h(
        "span.today",
        h("span.muted", "Today "),
        money(station.today_rs),
        station.pending_blocks > 0 && chip(`${station.pending_blocks} pending`, "warning"),
      ),
    ),
    feedBanner(desk, station),
    h(
      "div.tiles",
      { "data-key": "tiles", class: station.feed === "stale" && "old" },
      nowTile(station),
      neededTile(desk, station),
      projectedTile(station),
      signTile(station),
    ),
    h(
      "div.split",
      { "data-key": "cards" },
      h("div.stack", blocksCard(desk, station), dayCard(station), forecastCard(desk, station)),
      h(
        "div.stack",
        alertsCard(desk, station.entity),
        station.advised && advisoryCard(desk, station),
      ),
    ),
  ];
}

function feedBanner(desk, station) {
  const banner = (tone, text) =>
    h("p.banner", { id: "feed", "data-key": "feed", class: tone }, text);
  if (station.feed === "none")
    return banner(null, "This entity sends no live readings. Its blocks come from meter records.");
  if (!station.as_of) return banner("warning", "Stale: no reading has come from this station yet.");
  const silent = station.silent_meters.join(", ");
  if (station.feed === "live")
    return silent !== "" && banner("warning", `No reading from ${silent}.`);
  const since = `${when(station.as_of, desk.nowMs)}, ${age(desk.nowMs - Date.parse(station.as_of))} ago`;
  const cause =
    station.latest_mw === null
      ? `a boundary point has no meter reading (last scan at ${since})`
      : `the last reading was at ${since}`;
  return banner("warning", `Stale: ${cause}. Nothing is projected.`);
}

function nowTile(station) {
  const label = `${station.draws ? "Drawal" : "Output"}${station.feed === "stale" ? ", last known" : " now"}`;
  const note = `Schedule ${fixed(station.running.schedule_mw)} MW · ${fixed(station.latest_frequency_hz, 2)} Hz`;
  return tile(label, fixed(station.latest_mw), "MW", note, { id: "now" });
}

function neededTile(desk, station) {
  const shown = (value, note, tone) =>
    tile("Needed for schedule", value, "MW", note, { id: "needed", tone });
  const { needed_mw: needed, running, next } = station;
  if (needed === null)
    return shown(
      UNKNOWN,
      running.schedule_mw === null ? "No schedule" : "No live reading in this block",
    );
  if (desk.leftS < LAST_USEFUL_S)
    return shown(UNKNOWN, `Closing. Next schedule ${fixed(next.schedule_mw)} MW`);
  const change = needed - station.latest_mw;
  const reversed = needed < 0 && running.schedule_mw > 0;
  if (reversed || needed > Number(running.declared_capacity_mw ?? Infinity)) {
    return shown(
      fixed(needed),
      reversed ? "Out of reach in this block" : "Above declared capacity",
      "warning",
    );
  }
  const move =
    Math.abs(change) < 0.05
      ? "Hold"
      : `${change > 0 ? "▲ Raise" : "▼ Lower"} by ${fixed(Math.abs(change))} MW`;
  return shown(fixed(needed), `${move} for\u00a0${desk.leftS}\u00a0s`);
}

function projectedTile({ running }) {
  const note = running.reason
    ? words(running.reason)
    : h(
        "span",
        { class: deviationTone(running) },
        `Deviation ${signed(running.deviation_mw)} MW`,
        running.limit_mw !== null && ` · limit\u00a0${fixed(running.limit_mw, 0)}`,
      );
  return tile("This block, projected", rupees(running.net_rs), side(running.net_rs), note, {
    id: "projected",
  });
}

function signTile({ sign_run: run, draws }) {
  const shown = (value, unit, note) =>
    tile("Sign run", value, unit, note, { id: "sign-run", tone: signTone(run) });
  if (!run) return shown(UNKNOWN, "", "The rule does not apply");
  if (run.blocks === null) return shown(UNKNOWN, "", "The last block is not settled");
  const blocks = Math.abs(run.blocks);
  if (!blocks)
    return shown(0, `of ${run.allowed}`, `No run beyond ±${fixed(run.dead_band_mw, 0)} MW`);
  const direction = `${run.blocks > 0 !== draws ? "over" : "under"}-${draws ? "drawal" : "injection"}`;
  const lit = ((blocks - 1) % run.allowed) + 1;
  const pips = Array.from({ length: run.allowed }, (_, index) =>
    h("i", { class: index < lit && "lit" }),
  );
  return shown(
    blocks,
    `${blocks > run.allowed ? "blocks," : `of ${run.allowed},`} ${direction}`,
    h("div.pips", { class: signTone(run) }, pips),
  );
}

function blocksCard(desk, station) {
  const columns = [
    ["Previous", station.previous],
    ["Running", station.running],
    ["Next", station.next],
  ];
  const cells = (show, tone) =>
    columns.map(([name, block]) =>
      h("td", { class: [name.toLowerCase(), tone?.(block) ?? ""].join(" ") }, show(block, name)),
    );
  const row = (label, unit, show, tone) =>
    h("tr", h("th", { scope: "row" }, label, " ", h("small", unit)), cells(show, tone));
  const heading = ([name, block]) =>
    h(
      "th",
      { scope: "col", class: name.toLowerCase() },
      name,
      " ",
      h("small", `#${block.block} · ${hourMinute(block.start)}`),
    );
  const table = h(
    "table.blocks",
    { class: station.feed === "stale" && "stale-feed" },
    h("thead", h("tr", h("td"), columns.map(heading))),
    h(
      "tbody",
      row("Declared capacity", "MW", (block) => fixed(block.declared_capacity_mw)),
      row("Schedule", "MW", (block) => fixed(block.schedule_mw)),
      row("Actual", "MW", (block) => fixed(block.actual_mw)),
      row("Frequency", "Hz", (block) => fixed(block.frequency_hz, 2)),
      row("Deviation", "MW", (block) => signed(block.deviation_mw), deviationTone),
      row("Rate", "paise/kWh", (block) => fixed(block.rate_paise, 2)),
      row("Charge", "", (block) => money(block.net_rs)),
      row("Basis", "", basis),
    ),
  );
  return card("blocks", "Blocks", h("span.muted", "Projections hold the present power"), table);
}

function basis(block, column) {
  const settled = block.quality && `settled, ${block.quality}`;
  const state = block.projected
    ? column === "Next"
      ? "if held"
      : "projected"
    : column === "Previous" && (settled ?? "not closed");
  return [
    h("small", block.reason ?? state),
    block.flags.map((flag) => chip(words(flag), flagTone(flag))),
  ];
}

function dayCard({ day, running }) {
  const of = (name) => day.map((block) => block[name]);
  const limits = (sign) =>
    day.map((block) => (block.limit_mw === null ? null : sign * block.limit_mw));
  const panes = [
    {
      unit: "MW",
      height: 124,
      series: [
        {
          label: "Declared",
          style: "declared",
          shape: "steps",
          values: of("declared_capacity_mw"),
        },
        { label: "Schedule", style: "schedule", shape: "steps", values: of("schedule_mw") },
        { label: "Actual", style: "actual", shape: "line", values: of("actual_mw") },
      ],
    },
    {
      unit: "Deviation MW",
      height: 70,
      including: [0],
      series: [
        {
          label: "Limit",
          style: "limit",
          shape: "band",
          values: limits(1),
          lows: limits(-1),
          show: (mw) => `±${fixed(mw)}`,
        },
        {
          label: "Deviation",
          style: "deviation",
          shape: "bars",
          values: of("deviation_mw"),
          tones: day.map(deviationTone),
          show: signed,
        },
      ],
    },
    {
      unit: "Hz",
      height: 44,
      including: [49.9, 50.1],
      series: [
        {
          label: "Frequency",
          style: "frequency",
          shape: "line",
          values: of("frequency_hz"),
          show: (hz) => fixed(hz, 2),
        },
      ],
    },
  ];
  const footer = (index) => money(day[index].net_rs);
  const { legend, plot } = chart("day", {
    panes,
    starts: of("start"),
    nowIndex: running.block - 1,
    footer,
  });
  return card("day", "The day", legend, plot);
}
