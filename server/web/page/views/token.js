/** Asks for a token, when the server wants one. */
import { hasToken, setToken } from '../api.js';
import { el } from '../element.js';
import { banner, note } from '../parts/basics.js';

/** @param {{done: () => void}} props */
export function Token({ done }) {
  /** @param {SubmitEvent & {currentTarget: HTMLFormElement}} event */
  function onSubmit(event) {
    event.preventDefault();
    setToken(String(new FormData(event.currentTarget).get('token')).trim());
    done();
  }
  return banner('quiet', 'This server needs a token',
    hasToken() && el('p.failure', { role: 'alert' }, 'The last one was refused.'),
    el('form.action', { onSubmit },
      el('input', { 'name': 'token', 'type': 'password', 'required': true, 'pattern': '\\s*[!-~]+\\s*',
        'autocomplete': 'off', 'placeholder': 'Token', 'aria-label': 'Token' }),
      el('button', 'Sign in')),
    note('It is kept in this tab, until the tab is closed.'));
}
