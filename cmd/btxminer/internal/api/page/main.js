// Asks the miner for its state, and draws it.

import {clock, count, duration, list, part, quantity, repeat, scaled, sentence, show, whole, write} from "./format.js";
import {order} from "./orders.js";
import {plot} from "./plot.js";

const refreshMillis = 2000, historyMillis = 10000, patienceMillis = 5000;
const warmCelsius = 85, warmMemoryCelsius = 100;
const tones = {mining: "good", paused: "", starting: "", loading: "", idle: "warn", hot: "warn", restarting: "warn"};

const header = document.querySelector("header"), main = document.querySelector("main");
let answered, historyAsked = 0, timer;

function badge(root, name, text, tone) {
  write(part(root, name), text);
  part(root, name).dataset.tone = tone;
}

function headline(name, state, tone) {
  badge(header, "state", state, tone);
  document.title = `${name}: ${state}`;
}

function rigState(view) {
  if (view.troubles?.some(t => t.fatal)) return view.devices?.some(d => d.state === "starting") ? ["starting", ""] : ["not mining", "bad"];
  if (view.paused) return ["paused", ""];
  return view.troubles?.length ? ["needs attention", "warn"] : ["mining", "good"];
}

function pauseButton(button, view, paused, device) {
  const verb = paused ? "resume" : "pause";
  button.hidden = !view.takes_orders;
  write(button, sentence(device ? verb : `${verb} all`));
  button.ariaLabel = `${sentence(verb)} ${device ?? "all"}`;
  button.onclick = async () => {
    write(document.getElementById("refusal"), await order(verb, device));
    refresh();
  };
}

// big returns a figure and its unit, for the figure to be drawn large.
function big(x, unit) {
  const [digits, prefix] = scaled(x);
  return [digits, `${prefix} ${unit}`.trim()];
}

const rejected = shares => shares.duplicate + shares.invalid + shares.refused;

function drawTotals(view) {
  const {shares, source, rates} = view, [rate, unit] = big(rates["10s"], view.unit);
  const [efficiency, perJoule] = big(view.tries_per_joule, view.unit.replace("/s", "/J"));
  const next = source.solo ? "block" : "share";
  show(main.querySelector(".totals"), {
    rate, unit, efficiency, perJoule,
    rates: list(rates["15m"] != null && `${quantity(rates["15m"])} over 15 min`, view.credited_rate > 0 && `${quantity(view.credited_rate)} credited`),
    watts: whole(view.watts),
    energy: view.watts == null ? "no device reports it" : `${(view.watts * 24 / 1000).toFixed(1)} kWh a day`,
    expected: view.expected_share_seconds && `a ${next} every ${duration(view.expected_share_seconds)}`,
    accepted: whole(shares.accepted),
    shares: list(`${whole(shares.stale + shares.expired)} stale`, `${whole(rejected(shares))} rejected`, count(shares.unanswered, "unanswered"),
      count(shares.blocks, "block", "blocks"), count(shares.confirmed, "confirmed"), count(shares.orphaned, "orphaned")),
  });
}

function drawDevice(card, d, activity, view) {
  const [rate, unit] = big(d.rates["10s"], view.unit), degrees = x => whole(x, " °C");
  show(card, {
    name: d.name || d.id, id: list(d.id, d.pci.replace(/^0000:/, "")), rate, unit, reason: d.reason,
    celsius: degrees(d.temperature_celsius), memory: degrees(d.memory_temperature_celsius),
    fan: whole(d.fan_percent, "%"), watts: whole(d.power_watts, " W"),
    facts: list(`${whole(d.shares.accepted)} accepted`, count(rejected(d.shares), "rejected"),
      count(d.hardware_errors, "error", "errors"), count(d.restarts, "restart", "restarts"),
      d.tries_per_joule > 0 && `${quantity(d.tries_per_joule)}/J`,
      d.core_mhz != null && `${Math.round(d.core_mhz)}${d.memory_mhz == null ? "" : "/" + Math.round(d.memory_mhz)}\u00a0MHz`,
      d.throttled && `capped by ${d.throttled}`),
  });
  const progress = d.task && d.state !== "mining" ? `: ${d.task.name} ${Math.floor(100 * d.task.fraction)}%` : "";
  badge(card, "activity", activity + progress, card.dataset.tone = tones[d.state] ?? "bad");
  part(card, "celsius").classList.toggle("warm", d.temperature_celsius >= warmCelsius);
  part(card, "memory").classList.toggle("warm", d.memory_temperature_celsius >= warmMemoryCelsius);
  card.querySelector("dl").hidden = [d.temperature_celsius, d.fan_percent, d.power_watts].every(x => x == null);
  pauseButton(card.querySelector("button"), view, d.holds?.includes("user"), d.id);
}

function draw(view) {
  const {source} = view, devices = view.devices ?? [];
  headline(view.name, ...rigState(view));
  show(header, {name: view.name, source: list(view.algorithm, source.name), backup: source.backup && "backup"});
  pauseButton(document.getElementById("pause"), view, view.paused_by_user);
  drawTotals(view);
  repeat("troubles", "trouble", view.troubles ?? [], (item, t) => {
    item.dataset.tone = t.fatal ? "bad" : "warn";
    show(item, {text: sentence(t.text) + ".", detail: t.detail});
  });
  repeat("devices", "device", devices, (card, d, i) => drawDevice(card, d, view.activities[i], view));
  repeat("events", "event", view.events?.reverse() ?? [], (item, e) => {
    item.dataset.tone = e.kind;
    show(item, {time: clock(e.time, true), text: sentence(e.text) + ".", detail: e.detail});
  });
  show(main, {
    mining: `${devices.filter(d => d.state === "mining").length} of ${devices.length} mining`,
    about: list(`btxminer ${view.version}`, `up ${duration(view.uptime_seconds)}`, source.height && `height ${whole(source.height)}`,
      source.latency_seconds && `latency ${duration(source.latency_seconds)}`, source.node?.warning),
    hint: !view.takes_orders && "To pause from this page, start the miner with --api-token.",
  });
  main.hidden = false;
}

function drawHistory(history, unit) {
  const figures = [
    {key: "rate", title: `Rate${unit && ", " + unit}`, format: x => quantity(x)},
    {key: "watts", title: "Power", format: x => whole(x, " W")},
    {key: "celsius", title: "Hottest card", format: x => whole(x, " °C")},
  ].filter(({key}) => key === "rate" || history.some(p => p[key] != null));
  repeat("plots", "plot", figures, (figure, what) => plot(figure, what, history));
}

function drawSilence(silent) {
  document.body.classList.toggle("silent", silent);
  write(document.getElementById("silence"), silent && (answered
    ? `The miner has stopped answering. What you see is from ${clock(answered, true)}. This page keeps trying.`
    : "The miner does not answer. This page keeps trying."));
  if (silent) headline(part(header, "name").textContent, "not answering", "bad");
}

// ask returns nothing unless the miner answers in time.
async function ask(path) {
  try {
    const response = await fetch(path, {signal: AbortSignal.timeout(patienceMillis)});
    return response.ok ? await response.json() : undefined;
  } catch {
    return undefined;
  }
}

async function refresh() {
  const view = await ask("page/view");
  clearTimeout(timer);
  timer = setTimeout(refresh, refreshMillis);
  drawSilence(!view);
  if (!view) return;
  answered = Date.now();
  draw(view);
  if (answered - historyAsked >= historyMillis) {
    historyAsked = answered;
    const history = await ask("page/history");
    if (history) drawHistory(history, view.unit);
  }
}

// A phone stops the timers of a page that is out of sight.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
