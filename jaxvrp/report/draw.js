const data = JSON.parse(document.getElementById("data").textContent);
const week = data.days > 1;
const balanceOf = (point) => point[week ? 2 : 1];
const find = (selector) => document.querySelector(selector);
const PALETTE = ["#1666c0", "#e07b00", "#1a9667", "#c9366b", "#7651c2", "#0f97ab", "#94661f", "#69861a", "#cf3f2e", "#56657a"];
const colour = (k) => PALETTE[k] ?? `hsl(${(k * 137.5) % 360} 60% 42%)`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const numeral = (value) => value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 1 });
const counted = (count, noun) => `${numeral(count)} ${noun}${count === 1 ? "" : "s"}`;

// Minutes are given in hours, and shares in percent.
function amount(value, unit = "") {
  if (unit === "%") return `${numeral(Math.round(value * 1e4) / 100)}%`;
  if (unit !== "min") return `${numeral(value)} ${unit}`.trim();
  const minutes = Math.round(value);
  if (minutes < 60) return `${value < 10 ? Math.round(value * 10) / 10 : minutes}\u00a0min`;
  return `${Math.floor(minutes / 60)}\u00a0h ${String(minutes % 60).padStart(2, "0")}\u00a0min`;
}

function clockTime(time) {
  const minutes = Math.round(time);
  if (data.firstDay) return new Date(Date.parse(data.firstDay) + minutes * 60000).toISOString().slice(0, 16).replace("T", " ");
  return data.clock ? `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}` : amount(time);
}

// Children are appended as nodes or as text, never as markup.
function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// The first row holds the heads.
const tableRows = (rows) => rows.map((cells, k) => html("tr", {}, ...cells.map((cell) => html(k ? "td" : "th", {}, cell))));

function svg(tag, attributes, ...children) {
  const element = document.createElementNS(find("#front").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
