// Finding the line of a study's text that a problem is about. YAML, JSON and TOML all write a key
// before ":" or "=", or in a TOML header, so the keys of a path are looked for one after another.

const escaped = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const keyPattern = (key) => new RegExp(`(?<=^|[\\s{,."'[])${escaped(key)}["']?\\s*[:=.\\]]`, "gmi");
// One item of a list of mappings: after a dash, in braces, or under a TOML header.
const ITEM = /^\s*-\s+\{?|\{|\]\]/gm;

/** From 1, or null. Where the field itself is absent, this is the line of its nearest parent. */
export function lineOf(text, { field, message }) {
  if (!field) return Number(message.match(/\bline (\d+)/)?.[1]) || null;
  const code = text.replace(/(?<=^|\s)#.*/gm, (comment) => " ".repeat(comment.length));
  let position = null;
  // A field that is missing must not be looked for: the next one of its name is another's.
  const path = field.split(".").slice(0, message.startsWith("is required") ? -1 : undefined);
  for (const part of path) {
    const found = /^\d+$/.test(part)
      ? item(code, position, Number(part))
      : key(code, position, part);
    if (found === null) break;
    position = found;
  }
  return position === null ? null : code.slice(0, position).split("\n").length;
}

function key(code, from, name) {
  const found = [...code.matchAll(keyPattern(name))].filter(({ index }) => from === null || index > from);
  // A field may be written in any letter case, but `R` and `r` are two inputs.
  const spelt = found.filter(([text]) => text.startsWith(name));
  const matches = spelt.length ? spelt : found;
  // At the top, a key of the same name may stand deeper in the document.
  const depth = ({ index }) => index - code.lastIndexOf("\n", index);
  const best = from === null ? matches.toSorted((a, b) => depth(a) - depth(b))[0] : matches[0];
  return best?.index ?? null;
}

function item(code, from, index) {
  const match = [...code.matchAll(ITEM)].filter((found) => found.index >= from)[index];
  return match ? match.index + match[0].length - 1 : null;
}
