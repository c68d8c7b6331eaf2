// Where a study's text comes from: an example, the user's file, or what was typed before.

import { ApiError } from "../api.js";

export const EXAMPLES = {
  "clamped-beam": "Clamped beam",
  "four-branch": "Four-branch",
  "tension-rod": "Tension rod",
};
export const FORMATS = ["yaml", "json", "toml"];

const DRAFT = "limen.draft";
// The most that the API accepts.
const MOST_MEGABYTES = 8;
// The browser's storage is small, and a longer text came from a file anyway.
const LONGEST_DRAFT = 500_000;

export async function readExample(name) {
  const response = await fetch(`static/examples/${name}.yaml`).catch(() => null);
  if (!response?.ok) throw new ApiError(0, { detail: "the coordinator did not send the example" });
  return { text: await response.text(), format: "yaml" };
}

export async function readFile(file) {
  const refusal = (reason) => new ApiError(400, { detail: `the file ${file.name} ${reason}` });
  if (file.size > MOST_MEGABYTES * 2 ** 20) throw refusal(`is larger than ${MOST_MEGABYTES} MB`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  // Some Windows programs write UTF-16, and say so in the first two bytes.
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  const format = FORMATS.find((name) => file.name.toLowerCase().endsWith(`.${name}`)) ?? "yaml";
  try {
    return { text: new TextDecoder(encoding ?? "utf-8", { fatal: true }).decode(bytes), format };
  } catch {
    throw refusal("is not text in UTF-8");
  }
}

// Beginnings that a text of each format cannot have.
const NOT_THE_FORMAT = { json: /^\s*[^\s{]/, toml: /^(\s|#.*\n)*[\w"-]+\s*:/ };
export const looksLike = (format, text) => !NOT_THE_FORMAT[format]?.test(text);

export const readDraft = () => JSON.parse(sessionStorage.getItem(DRAFT));

export function keepDraft(draft) {
  if (draft.text.length > LONGEST_DRAFT) sessionStorage.removeItem(DRAFT);
  else sessionStorage.setItem(DRAFT, JSON.stringify(draft));
}
