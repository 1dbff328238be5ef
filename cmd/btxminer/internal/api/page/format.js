// Figures as words, and words onto the page.

export const unknown = "–";

// scaled returns four significant digits and an SI prefix, as the terminal shows them.
export function scaled(x) {
  if (x == null) return [unknown, ""];
  if (x === 0) return ["0", ""];
  let prefix = 0;
  for (x = Number(x.toPrecision(4)); x >= (prefix ? 1e3 : 1e4) && prefix < 6; prefix++) x /= 1000;
  return [x.toPrecision(4), " kMGTPE"[prefix].trim()];
}

export const quantity = (x, unit = "") => [...scaled(x), unit].filter(Boolean).join(" ");
export const whole = (x, unit = "") => x == null ? unknown : Math.round(x).toLocaleString("en") + unit;
export const list = (...facts) => facts.filter(Boolean).join(" · ");
export const count = (n, one, many = one) => n > 0 && `${whole(n)} ${n === 1 ? one : many}`;
export const sentence = text => /^\w+:/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1); // but cuda:0 stays

export function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return whole(seconds / 86400, " days");
}

export function clock(time, withSeconds) {
  const date = new Date(time), old = Date.now() - date > 20 * 3600e3;
  return date.toLocaleString([], {
    hour: "2-digit", minute: "2-digit", hourCycle: "h23",
    ...(old ? {month: "short", day: "numeric"} : withSeconds && {second: "2-digit"}),
  });
}

// write is the only way by which text reaches the page, so a pool's words stay text.
// What has not changed is left alone, and keeps its selection.
export function write(element, text) {
  if (element.textContent !== (text ||= "")) element.textContent = text;
}

export const part = (root, name) => root.querySelector(`[data-show="${name}"]`);

export function show(root, texts) {
  for (const [name, text] of Object.entries(texts)) write(part(root, name), text);
}

// repeat gives a list one copy of a template for each item. Copies are used again,
// so that the keyboard's focus stays where it is.
export function repeat(id, template, items, draw) {
  const parent = document.getElementById(id);
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(document.getElementById(template).content.firstElementChild.cloneNode(true));
  items.forEach((item, i) => draw(parent.children[i], item, i));
}
