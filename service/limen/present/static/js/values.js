// An input's value may be a number, a word, or the list of a vector or a field.

/** What a formula or a field's text stands for: a number if it spells one. */
export function typed(text) {
  const value = Number(text.replace("−", "-"));
  return text.trim() && Number.isFinite(value) ? value : text.trim();
}

/** The name of an input, a design variable or an output, with its unit. */
export function withUnit(name, { inputs = {}, design_variables: variables = {}, units = {} }) {
  const unit = inputs[name]?.unit ?? variables[name]?.unit ?? (Object.hasOwn(units, name) && units[name]);
  return unit ? `${name} [${unit}]` : name;
}
