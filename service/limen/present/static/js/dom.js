// Building the page. Strings only ever become text nodes, so users' text is never markup.

/** An element. Attributes named on… are listeners; false and null ones and children are left out. */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...nodes(children));
  return node;
}

/**
 * Make a node's children equal to these by touching only what differs, which keeps focus, scroll
 * and selected text. A kept element keeps its old listeners; `data-key` tells look-alikes apart.
 */
export function patch(parent, ...children) {
  const wanted = nodes(children);
  const old = [...parent.childNodes];
  const kept = wanted.map((node) => {
    const index = old.findIndex((other) => identity(other) === identity(node));
    return index < 0 ? node : revise(old.splice(index, 1)[0], node);
  });
  for (const node of old) node.remove();
  kept.forEach((node, index) => {
    if (parent.childNodes[index] !== node)
      parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function revise(node, model) {
  if (node.isEqualNode(model)) return node;
  if (node.nodeType === Node.TEXT_NODE) {
    node.data = model.data;
    return node;
  }
  for (const name of node.getAttributeNames()) {
    if (!model.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) node.setAttribute(name, value);
  patch(node, ...model.childNodes);
  return node;
}

const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;
const isPresent = (value) => value !== null && value !== undefined && value !== false;

function nodes(children) {
  return children
    .flat(Infinity)
    .filter(isPresent)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}
