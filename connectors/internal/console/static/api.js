// Talks to the server, and asks for a token when it wants one.
import { find, part } from './dom.js';

/** @typedef {Record<string, any>} Row */
/** @typedef {{message: string, line?: number, column?: number}} Failure */
/** @typedef {{rows?: Row[], warnings?: string[], accepted?: number, rejected?: {reason: string}[], error?: Failure}} Reply */

const tokenKey = 'gridlight-token';

/** @type {Promise<void> | null} */
let asking = null;

/** Shows the prompt, which all waiting requests share. @param {string} note */
export function askToken(note) {
  asking ??= new Promise(resolve => {
    const dialog = find('login', HTMLDialogElement), input = find('token', HTMLInputElement);
    part('login-note').textContent = note;
    dialog.onclose = () => {
      if (input.value && input.validity.valid) sessionStorage.setItem(tokenKey, input.value.trim());
      input.value = '';
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

/** Gives the options of fetch that carry the token. @returns {RequestInit} */
export function authority() {
  const token = sessionStorage.getItem(tokenKey);
  // With its own credentials allowed, the browser would answer a refusal with a prompt for a user name.
  return { credentials: 'omit', headers: token ? { Authorization: `Bearer ${token}` } : {} };
}

/** @param {string} path @param {RequestInit} [options] */
export async function request(path, options) {
  for (;;) {
    const sent = sessionStorage.getItem(tokenKey);
    const response = await fetch(path, { ...options, ...authority() });
    if (response.status !== 401) return response;
    if (sent === sessionStorage.getItem(tokenKey)) {
      await askToken(sent ? 'That token was refused. Try another.' : 'Give one of --token or --read-token. It is kept until this tab closes.');
    }
  }
}

/** Runs statements. A failed one is told in the reply. @param {string} text @returns {Promise<Reply & {status: number}>} */
export async function execute(text) {
  const response = await request('v1/sql', { method: 'POST', body: text });
  return { ...await response.json(), status: response.status };
}

/** Gives the rows of all the statements, end to end, or throws. @param {string[]} statements */
export async function select(...statements) {
  if (statements.length === 0) return [];
  const reply = await execute(statements.join(';\n'));
  if (reply.error) throw new Error(reply.error.message);
  return reply.rows ?? [];
}

/** @param {unknown} error */
export const messageOf = error => error instanceof TypeError ? 'The server does not answer' : error instanceof Error ? error.message : String(error);
