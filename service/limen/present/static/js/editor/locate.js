// Finding the line of a study's text that a problem is about. YAML, JSON and TOML all write a key
// before ":" or "=", or in a TOML header, so the keys of a path are looked for one after another.

const escaped = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const keyPattern = (key) => new RegExp(`(?<=^|[\\s{,."'[])${escaped(key)}["']?\\s*[:=.\\]]`, "gm");
// One item of a list of mappings: after a dash, in braces, or under a TOML header.
const ITEM = /^\s*-\s+\{?|\{|\]\]/gm;

/** From 1, or null. Where the field itself is absent, this is the line of its nearest parent. */
export function lineOf(text, { field, message }) {
  if (!field) return Number(message.match(/\bline (\d+)/)?.[1]) || null;
  const code = text.replace(/(?<=^|\s)#.*/gm, (comment) => " ".repeat(comment.length));
  let position = null;
  for (const part of field.split(".")) {
    const found = /^\d+$/.test(part)
      ? item(code, position, Number(part))
      : key(code, position, part);
    if (found === null) break;
    position = found;
  }
  return position === null ? null : code.slice(0, position).split("\n").length;
}

function key(code, from, name) {
  const matches = [...code.matchAll(keyPattern(name))].filter(
    ({ index }) => from === null || index > from,
  );
  // At the top, a key of the same name may stand deeper in the document.
  const depth = ({ index }) => index - code.lastIndexOf("\n", index);
  const best = from === null ? matches.toSorted((a, b) => depth(a) - depth(b))[0] : matches[0];
  return best?.index ?? null;
}

function item(code, from, index) {
  const match = [...code.matchAll(ITEM)].filter((found) => found.index >= from)[index];
  return match ? match.index + match[0].length - 1 : null;
}
