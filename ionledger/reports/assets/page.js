// The page: what is drawn when, the choices, the navigation and printing.

const CARDS = "[data-figure], [data-table]";
const PRINTED_ROWS = 45;
const drawn = new WeakMap();
const all = (selector) => [...document.querySelectorAll(selector)];
const isChosen = (node) => !node.closest("[hidden]");

/** Draws a card whose data is unpacked, once. It does not wait, because printing cannot. */
function draw(card) {
  if (!drawn.has(card)) {
    const data = unpacked.get(card);
    drawn.set(card, "table" in card.dataset ? new DataTable(card, data) : drawFigure(card, data));
    Promise.resolve(drawn.get(card)).then(() => (card.dataset.drawn = ""));
  }
  return drawn.get(card);
}

async function ready(card) {
  await dataOf(card);
  return draw(card);
}

function choose(select) {
  const name = select.dataset.choice;
  for (const part of all(`[data-when^="${name}:"]`)) part.hidden = part.dataset.when !== `${name}:${select.value}`;
}

const TOOLS = {
  sql(card, button) {
    const sql = card.querySelector(":scope > .sql");
    sql.hidden = !sql.hidden;
    button.setAttribute("aria-expanded", !sql.hidden);
  },
  async svg(card) {
    if (card.matches(CARDS)) await ready(card);
    await saveFigure(card);
  },
  async csv(card) {
    (await ready(card)).download();
  },
};

function followScrolling() {
  const links = all(".rail a");
  const isReached = (link) => document.querySelector(link.hash).getBoundingClientRect().top < innerHeight / 3;
  const current = links.findLast(isReached) ?? links[0];
  if (!current || current.hasAttribute("aria-current")) return;
  for (const link of links) link.removeAttribute("aria-current");
  current.setAttribute("aria-current", "location");
  current.parentElement.scrollTo({ left: current.offsetLeft - 48 });
}

function prepareToPrint() {
  for (const details of all("details")) details.open = true;
  for (const card of all(CARDS)) if (isChosen(card) && unpacked.has(card)) draw(card);
  for (const plot of all(".plot").filter(isChosen)) fit(plot, printWidth(plot));
  for (const card of all("[data-table]")) drawn.get(card)?.resize(PRINTED_ROWS);
}

function returnFromPrinting() {
  for (const plot of all(".plot")) fit(plot);
  for (const card of all("[data-table]")) drawn.get(card)?.resize(Number(card.dataset.rows));
}

/** Unpacks what is not yet in view, at leisure, so that it is at hand for printing. */
async function unpackChosen() {
  for (const card of all(CARDS).filter(isChosen)) await dataOf(card);
}

function start() {
  if (!window.DecompressionStream) {
    document.querySelector("#too-old").hidden = false;
    return;
  }
  const sight = new IntersectionObserver(
    (entries) => entries.forEach((entry) => entry.isIntersecting && ready(entry.target)),
    { rootMargin: "150px" },
  );
  all("[data-choice]").forEach(choose); // a browser may bring back the choices of the last visit
  all(CARDS).forEach((card) => sight.observe(card));
  document.addEventListener("change", ({ target }) => {
    if (!target.dataset.choice) return;
    // Parts of other heights come and go above the reader, who should stay in the same section.
    const section = document.querySelector(document.querySelector(".rail [aria-current]").hash);
    const top = section.getBoundingClientRect().top;
    choose(target);
    scrollBy(0, section.getBoundingClientRect().top - top);
    unpackChosen();
  });
  document.addEventListener("click", ({ target }) => {
    if (target.dataset?.tool) TOOLS[target.dataset.tool](target.closest(".card"), target);
    if (target.matches("[data-print]")) unpackChosen().then(() => print());
  });
  addEventListener("scroll", followScrolling, { passive: true });
  addEventListener("beforeprint", prepareToPrint);
  addEventListener("afterprint", returnFromPrinting);
  followScrolling();
  setTimeout(unpackChosen, 1000);
}

start();
