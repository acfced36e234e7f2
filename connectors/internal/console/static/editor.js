// The SQL box, and the answer below it.
import { askToken, execute, messageOf } from './api.js';
import { find, make, part } from './dom.js';
import { counted } from './format.js';
import { highlight, indexOf } from './highlight.js';
import { tablesOf } from './table.js';

/** @import { Reply } from './api.js' */

const mostRows = 500;
/** A longer text is shown without colours. */
const mostPainted = 50_000;

export class Editor {
  #box = find('sql', HTMLTextAreaElement);
  #button = find('run', HTMLButtonElement);
  #ran;

  /** @param {() => Record<string, string>} examples @param {(text: string) => void} ran is told of statements that succeeded */
  constructor(examples, ran) {
    this.#ran = ran;
    const menu = find('examples', HTMLSelectElement);
    menu.append(new Option('Examples', ''), ...Object.keys(examples()).map(title => new Option(title)));
    menu.onchange = () => {
      if (menu.value) this.write(examples()[menu.value]);
      menu.value = '';
    };
    this.#button.onclick = () => this.run();
    this.#box.oninput = () => this.#paint();
    this.#box.onkeydown = event => {
      if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      this.run();
    };
  }

  get text() {
    return this.#box.value;
  }

  /** @param {string} text */
  write(text) {
    this.#box.value = text;
    this.#paint();
    part('answer').replaceChildren();
  }

  async run() {
    if (this.#button.disabled) return;
    const { text } = this;
    this.#button.disabled = true;
    const reply = await execute(text).catch(error => ({ error: { message: messageOf(error) }, status: 0 }));
    this.#button.disabled = false;
    this.#show(text, reply);
    if (!reply.error) this.#ran(text);
  }

  /** @param {number} [errorAt] */
  #paint(errorAt) {
    part('painted').replaceChildren(this.text.length > mostPainted ? this.text : highlight(this.text, errorAt), '\n');
  }

  /** @param {string} text @param {Reply & {status: number}} reply */
  #show(text, { rows = [], warnings = [], accepted, rejected = [], error, status }) {
    const answer = part('answer'), notes = [...warnings, ...rejected.slice(0, 5).map(r => `Rejected: ${r.reason}`)];
    answer.replaceChildren(...tablesOf(rows.slice(0, mostRows)), ...notes.map(note => make('p', 'warning', note)));
    if (!error) {
      const size = rows.length > mostRows ? `The first ${mostRows} of ${counted(rows.length, 'row')}` : counted(rows.length, 'row');
      answer.append(make('p', 'note', accepted ? `${counted(accepted, 'row')} accepted` : rows.length > 0 ? size : 'Done, with no rows'));
      return this.#paint();
    }
    const { line, column = 1, message } = error;
    answer.append(make('p', 'error', line ? `Line ${line}, column ${column}: ${message}` : message));
    if (status === 403) answer.append(Object.assign(make('button', '', 'Use another token'), { onclick: () => askToken('Give one of --token.') }));
    if (!line || text !== this.text) return;
    const at = indexOf(text, line, column);
    this.#paint(at);
    this.#box.focus();
    this.#box.setSelectionRange(at, at);
  }
}
