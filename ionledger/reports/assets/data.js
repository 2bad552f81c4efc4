// Unpacking the data in the page, and handing files to the reader.

const unpacked = new WeakMap();

async function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** The data of a figure or table. It stays packed until it is first asked for. */
async function dataOf(card) {
  if (!unpacked.has(card)) unpacked.set(card, await inflate(card.querySelector(":scope > .packed").textContent));
  return unpacked.get(card);
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // strings become text, never markup
  return made;
}

function save(card, extension, type, content) {
  const contrast = card.closest("[data-when^='contrast:']") && document.querySelector("[data-choice=contrast]");
  const name = [card.querySelector("h3").textContent, contrast ? contrast.selectedOptions[0].text : ""].join(" ");
  const stem = name.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 100).replace(/^-|-$/g, "");
  const link = element("a", { href: URL.createObjectURL(new Blob([content], { type })), download: `${stem}.${extension}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
