/** A button that asks the server for something, and says how that went. */
import { useState } from 'preact/hooks';
import { access } from '../api.js';
import { el } from '../element.js';
import { refresh } from '../live.js';

/** @param {{label: string, run: (input: string) => Promise<string | void>, field?: import('../types.js').Content,
 *   question?: string}} props `field` is a control named `input`. `question` must be confirmed first. */
export function Action({ label, run, field, question }) {
  const [outcome, setOutcome] = useState({ words: '', status: 200 });
  /** @param {SubmitEvent & {currentTarget: HTMLFormElement}} event */
  async function onSubmit(event) {
    event.preventDefault();
    const input = String(new FormData(event.currentTarget).get('input') ?? '');
    if (question && !confirm(question)) return;
    setOutcome(await run(input).then((words) => ({ words: words ?? '', status: 200 }),
      (error) => ({ words: `Failed: ${error.message}.`, status: error.status })));
    refresh();
  }
  return el('form.action', { onSubmit }, field, el('button', label),
    el(outcome.status === 200 ? 'span.note' : 'span.failure', { role: 'status' }, outcome.words),
    outcome.status === 403 && el('button',
      { type: 'button', onClick: () => access.dispatchEvent(new Event('refused')) }, 'Use another token'));
}
