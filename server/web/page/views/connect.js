/** How to connect a first agent. */
import { el } from '../element.js';
import { banner, note, section } from '../parts/basics.js';
import program from './first-agent.txt';

/** @param {string} text */
const code = (text) => el('pre.scroll', { tabIndex: 0 }, text);

/** @param {{status?: {listen?: string, servers?: {listen: string}[]}, empty?: boolean}} props */
export function Connect({ status, empty }) {
  const several = status?.servers?.map((server) => server.listen).join(',');
  const address = several || (status?.listen ?? '127.0.0.1:7411').replace(/^(0\.0\.0\.0|\[::\])/, location.hostname);
  return [
    banner('quiet', empty ? 'No agent has connected yet' : 'Connect an agent',
      el('p', `Agents reach ${several ? 'the servers' : 'this server'} at `, el('code', address),
        '. An application appears as soon as one does.')),
    section('1. Save this as hello.c', code(program)),
    section('2. Build and run it, in Stillpoint’s folder',
      code('cc hello.c -o hello -Iinclude -Lbuild/lib -Wl,-rpath,"$PWD/build/lib" -lstillpoint\n' +
        `STILLPOINT_SERVER='${address}' STILLPOINT_APPLICATION=hello ./hello`),
      note('docs/guide.md goes on to locks, totals and messages. An agent also needs credentials if this server ' +
        'asks for them.')),
    section('Or see a fault first', code('stillpoint demo deadlock --keep'),
      note('It runs a server of its own, and prints the address of its page.')),
  ];
}
