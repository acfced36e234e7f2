// Makes and finds elements. Content is only ever given as text, so no id or name can become markup.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(tag, className = '', ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function find(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return element;
}

/** @param {string} id */
export const part = id => find(id, HTMLElement);

/** @param {Element} button @param {boolean} on */
export const press = (button, on) => button.setAttribute('aria-pressed', String(on));

/** Makes a button switch something on and off. @param {string} id @param {(on: boolean) => void} changed */
export function toggle(id, changed) {
  const button = part(id);
  button.onclick = () => {
    const on = button.getAttribute('aria-pressed') !== 'true';
    press(button, on);
    changed(on);
  };
}

export const calm = matchMedia('(prefers-reduced-motion: reduce)').matches;
